// A block with a bore through it: steel on the left, copper on the right.
// Mesh it with: gmsh -3 housing.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1.25, 1, 0.6};
Cylinder(2) = {0.6, 0.5, 0, 0, 0, 0.6, 0.25};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Box(4) = {1.25, 0, 0, 0.75, 1, 0.6};
// Join the two parts, so that they share the nodes between them.
BooleanFragments{ Volume{3, 4}; Delete; }{}

e = 1e-3;
inlet() = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1};
outlet() = Surface In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, 1};
bore() = Surface In BoundingBox{0.3, 0.2, -e, 0.9, 0.8, 1};
walls() = Abs(CombinedBoundary{ Volume{3, 4}; });
walls() -= {inlet(), outlet(), bore()};
Physical Surface("inlet", 1) = inlet();
Physical Surface("outlet", 2) = outlet();
Physical Surface("bore", 3) = bore();
Physical Surface("walls", 4) = walls();
Physical Volume("steel", 1) = {3};
Physical Volume("copper", 2) = {4};

Mesh.MeshSizeMin = 0.22;
Mesh.MeshSizeMax = 0.22;
