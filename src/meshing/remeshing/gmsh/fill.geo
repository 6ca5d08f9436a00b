// Fills the closed surface in surface.msh with tetrahedra. A line that sets `size` goes before this text.
General.NumThreads = 1;
Merge "surface.msh";
Surface Loop(1) = Surface{:};
Volume(1) = {1};

Mesh.Algorithm3D = 1; // Delaunay
Mesh.CharacteristicLengthMax = size;
Mesh.Optimize = 1;
Mesh.OptimizeThreshold = 0.4;
Mesh 3;

Mesh.MshFileVersion = 2.2;
Mesh.Binary = 1;
Mesh.SaveAll = 1;
Save "volume.msh";
