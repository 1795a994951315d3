// An angle bracket with two bolt holes and a fillet, in metres.
// Mesh it with: gmsh -2 loaded-bracket.geo
SetFactory("OpenCASCADE");
coarse = 0.012;
fine = 0.005;
Point(1) = {0, 0, 0, coarse};
Point(2) = {0.04, 0, 0, coarse};
Point(3) = {0.04, 0.07, 0, fine};
Point(4) = {0.06, 0.07, 0};   // the centre of the fillet
Point(5) = {0.06, 0.09, 0, fine};
Point(6) = {0.16, 0.09, 0, coarse};
Point(7) = {0.16, 0.12, 0, coarse};
Point(8) = {0.12, 0.12, 0, fine};
Point(9) = {0, 0.12, 0, coarse};
Line(1) = {1, 2};
Line(2) = {2, 3};
Circle(3) = {3, 4, 5};
Line(4) = {5, 6};
Line(5) = {6, 7};
Line(6) = {7, 8};
Line(7) = {8, 9};
Line(8) = {9, 1};
Circle(9) = {0.02, 0.015, 0, 0.006};
Circle(10) = {0.02, 0.05, 0, 0.006};
Curve Loop(1) = {1:8};
Curve Loop(2) = {9};
Curve Loop(3) = {10};
Plane Surface(1) = {1, 2, 3};
Transfinite Curve{9, 10} = 13;

Physical Curve("bolts", 1) = {9, 10};
Physical Curve("seat", 2) = {6};
Physical Curve("fillet", 3) = {3};
Physical Curve("edges", 4) = {1, 2, 4, 5, 7, 8};
Physical Surface("steel", 1) = {1};
