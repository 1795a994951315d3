// A plate with a hole: steel on the left, copper on the right.
// Mesh it with: gmsh -2 bracket.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1.25, 1};
Disk(2) = {0.6, 0.5, 0, 0.25};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Rectangle(4) = {1.25, 0, 0, 0.75, 1};
// Join the two parts, so that they share the nodes between them.
BooleanFragments{ Surface{3, 4}; Delete; }{}

e = 1e-3;
Physical Curve("inlet", 1) = Curve In BoundingBox{-e, -e, -e, e, 1 + e, e};
Physical Curve("outlet", 2) = Curve In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, e};
Physical Curve("hole", 3) = Curve In BoundingBox{0.3, 0.2, -e, 0.9, 0.8, e};
Physical Curve("walls", 4) = {
  Curve In BoundingBox{-e, -e, -e, 2 + e, e, e},
  Curve In BoundingBox{-e, 1 - e, -e, 2 + e, 1 + e, e}
};
Physical Surface("steel", 1) = {3};
Physical Surface("copper", 2) = {4};

Mesh.MeshSizeMin = 0.12;
Mesh.MeshSizeMax = 0.12;
