// Two unit cubes with overlapping, unnamed and interior groups. The files beside this one hold
// their one mesh, saved in different ways:
//
// gmsh -3 boxes.geo -o boxes.msh
// gmsh -3 boxes.geo -o boxes-2.2-binary-parametric.msh -format msh22 -bin -save_parametric
// gmsh -3 boxes.geo -o boxes-2.2-partitioned.msh -format msh22 -part 3 -setnumber Mesh.PartitionOldStyleMsh2 0
// gmsh -3 boxes.geo -o boxes-4.0-save-all.msh -format msh40 -save_all
// gmsh -3 boxes.geo -o boxes-4.1-binary-ghosts.msh -bin -part 3 -part_ghosts
// gmsh -3 boxes.geo -o boxes-4.1-second-order.msh -order 2 -save_parametric
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
Coherence;
Physical Surface("inlet", 1) = {1};
Physical Surface(2) = {1, -3};
Physical Surface("between", 3) = {2};
Physical Volume("first half", 1) = {1};
Physical Volume("both", 2) = {1, 2};
Transfinite Curve{:} = 2;
Mesh.MeshSizeMin = 2;
