// A glass rod of radius 0.5 in air, inside a frame that is to absorb waves. The unit is the micron.
// Mesh it with: gmsh -2 scattering.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.5};
Rectangle(2) = {-1.5, -1.5, 0, 3, 3};
Rectangle(3) = {-2.25, -2.25, 0, 4.5, 4.5};
// Join the parts, so that they share the nodes between them.
BooleanFragments{ Surface{1, 2, 3}; Delete; }{}

Physical Curve("rim", 1) = Abs(Boundary{ Surface{1}; });
Physical Curve("outer", 2) = Abs(CombinedBoundary{ Surface{:}; });
Physical Surface("glass", 1) = {1};
Physical Surface("air", 2) = {2, 3};

MeshSize{ Point{:} } = 0.28;
MeshSize{ PointsOf{ Surface{1}; } } = 0.18;
