"""Meshes as meshio and VTK see them.

other_programs.py read FILE...      prints what meshio finds in each file, as JSON
other_programs.py vtk FILE...       the same for VTK; a .vtp must follow the volume that its numbers refer to
other_programs.py write MSH FOLDER  saves a Gmsh mesh in the formats of other solvers
"""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

import meshio
import numpy as np


def describe(path: str) -> dict[str, object]:
    mesh = meshio.read(path)
    cells = mesh.get_cells_type("tetra")
    patches = {}
    for name in {"patch", "gmsh:physical"} & set(mesh.cell_data):
        numbers, counts = np.unique(mesh.get_cell_data(name, "triangle"), return_counts=True)
        patches = dict(zip(map(str, numbers), counts.tolist()))
    edges = mesh.points[cells[:, 1:]] - mesh.points[cells[:, :1]] if len(cells) else np.zeros((0, 3, 3))
    return {
        "volume_ml": float(np.linalg.det(edges).sum() / 6000),
        "patches": patches,
        "point_arrays": list(mesh.point_data),
    }


def describe_with_vtk(paths: list[str]) -> list[dict[str, object]]:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    found: list[dict[str, object]] = []
    cells = np.zeros((0, 4), int)
    for path in paths:
        reader = vtkUnstructuredGridReader() if path.endswith(".vtk") else vtkXMLGenericDataObjectReader()
        reader.SetFileName(path)
        reader.Update()
        grid = reader.GetOutput()
        data = grid.GetCellData()
        if path.endswith(".vtp"):
            nodes = vtk_to_numpy(grid.GetPointData().GetArray("GlobalNodeID")) - 1
            faces = nodes[vtk_to_numpy(grid.GetPolys().GetConnectivityArray()).reshape(-1, 3)]
            owners = cells[vtk_to_numpy(data.GetArray("GlobalElementID")) - 1]
            found.append({"faces_of_their_elements": sum(set(face) < set(cell) for face, cell in zip(faces, owners))})
            continue
        count = sum(grid.GetCellType(cell) == 10 for cell in range(grid.GetNumberOfCells()))
        cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray())[: 4 * count].reshape(-1, 4)
        points = vtk_to_numpy(grid.GetPoints().GetData())
        volume_ml = float(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]).sum() / 6000)
        names = [data.GetArrayName(index) for index in range(data.GetNumberOfArrays())]
        found.append({"tetrahedra": count, "volume_ml": volume_ml, "cell_arrays": names})
    return found


def write_exodus(vtu: Path, path: Path) -> None:
    from vtkmodules.vtkIOExodus import vtkExodusIIWriter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(vtu))
    writer = vtkExodusIIWriter()
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName(str(path))
    writer.SetStoreDoubles(1)
    writer.Write()


def write(source: str, folder: Path) -> None:
    given = meshio.read(source)
    tags = [block.astype(np.int32) for block in given.cell_data["gmsh:physical"]]
    tagged = meshio.Mesh(given.points, given.cells, cell_data={"tag": tags})
    tagged.write(folder / "packed.xdmf", compression="gzip")
    tagged.write(folder / "plain.xdmf", compression=None)
    tagged.write(folder / "inline.xdmf", data_format="XML")
    tagged.write(folder / "text.mesh")
    tagged.write(folder / "binary.meshb")
    solid = meshio.Mesh(given.points, [("tetra", given.get_cells_type("tetra"))])
    for name in ["dolfin.xml", "tetgen.node", "abaqus.inp", "solid.vtu", "meshio.med"]:
        solid.write(folder / name)
    solid.write(folder / "text.cas", "ansys", binary=False)
    solid.write(folder / "binary.cas", "ansys", binary=True)
    write_exodus(folder / "solid.vtu", folder / "vtk.exo")


if __name__ == "__main__":
    # meshio prints its remarks on standard output.
    with redirect_stdout(sys.stderr):
        found = []
        if sys.argv[1] == "read":
            found = [describe(path) for path in sys.argv[2:]]
        elif sys.argv[1] == "vtk":
            found = describe_with_vtk(sys.argv[2:])
        else:
            write(sys.argv[2], Path(sys.argv[3]))
    print(json.dumps(found))
