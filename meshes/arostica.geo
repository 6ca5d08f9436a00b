// The lone ventricle of Arostica 2025, in mm, meshed by the benchmark's recipe: a section is revolved in four quarters, and its
// edges shrink from 5 mm at the base to half of that at the apex. Gmsh 4.8.4 made arostica.msh.gz from it:
//
//     gmsh -3 arostica.geo && gzip -9 -n -f arostica.msh
//
// The long axis is x, with the apex at negative x.

size = 5;
short[] = {25, 35};
long[] = {90, 97};
cosine[] = {5 / 17, 5 / 20};

Point(1) = {0, 0, 0};
For side In {0 : 1}
  Point(10 + side) = {-long[side], 0, 0, size / 2};
  Point(20 + side) = {long[side] * cosine[side], short[side] * Sqrt(1 - cosine[side]^2), 0, size};
  Ellipse(1 + side) = {10 + side, 1, 10 + side, 20 + side};
EndFor
Line(3) = {20, 21};
Line(4) = {10, 11};
Curve Loop(1) = {1, 3, -2, -4};
Plane Surface(1) = {1};

section = 1;
For quarter In {0 : 3}
  swept[] = Extrude {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{section}; };
  section = swept[0];
  wall[quarter] = swept[1];
  endocardium[quarter] = swept[2];
  base[quarter] = swept[3];
  epicardium[quarter] = swept[4];
EndFor

Physical Surface("BASE", 1) = {base[]};
Physical Surface("EPI", 2) = {epicardium[]};
Physical Surface("ENDO_LV", 3) = {endocardium[]};
Physical Volume("MYOCARDIUM", 5) = {wall[]};
Mesh.MshFileVersion = 4.1;
