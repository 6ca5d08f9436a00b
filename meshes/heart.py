"""Makes heart.vtk.gz, the built-in four-chamber heart: `python3 heart.py`, with myobeat and gmsh on the PATH.

The pools of blood and the left ventricle's muscle are drawn as a label image, from which `mesh import` grows the rest.
Lengths are mm. The long axis is z, with the apex below and the mitral and tricuspid valves at z = 0. The right ventricle lies
towards +x and the arteries towards +y, so the anatomy is right-handed. The ventricles are full, and the atria have just emptied.
"""

import gzip
import subprocess
import tempfile
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.float64]
Vector = tuple[float, float, float]

LOW = (-60, -65, -100)
HIGH = (95, 80, 65)
LABELS = "lv=1,myocardium=2,rv=3,la=4,ra=5,aorta=6,pulmonary-artery=7,veins=8"

# With x running fastest.
PLACES = np.moveaxis(np.mgrid[LOW[2] : HIGH[2], LOW[1] : HIGH[1], LOW[0] : HIGH[0]][::-1], 0, -1) + 0.5


def egg(centre: Vector, radii: Vector, upper_radius: float | None = None) -> Field:
    """About the distance into an ellipsoid, whose upper half may have another height."""
    offset = PLACES - centre
    axes = np.where((offset > 0) & [False, False, True], upper_radius or radii[2], radii)
    level = np.linalg.norm(offset / axes, axis=-1) + 1e-9
    return np.asarray((1 - level) * level / (np.linalg.norm(offset / axes**2, axis=-1) + 1e-9))


def tube(start: Vector, end: Vector, radius: float) -> Field:
    """The distance into a cylinder with round ends."""
    axis = np.subtract(end, start)
    share = np.clip((PLACES - start) @ axis / (axis @ axis), 0, 1)
    return np.asarray(radius - np.linalg.norm(PLACES - start - share[..., None] * axis, axis=-1))


def beyond(point: Vector, normal: Vector) -> Field:
    return np.asarray((PLACES - point) @ normal / np.linalg.norm(normal))


def blend(*shapes: Field, fillet: float = 2.0) -> Field:
    """The union, with rounded creases."""
    return np.asarray(fillet * np.logaddexp.reduce([shape / fillet for shape in shapes]))


def draw() -> NDArray[np.uint8]:
    above_inlets = beyond((0, 0, 0), (0, 0, 1))
    past_aortic_valve = beyond((11, 18, 1), (0.3, 0.3, 0.9))
    past_pulmonary_valve = beyond((12, 47, 6), (-0.35, 0.25, 0.9))

    mitral = tube((-1, -7, -15), (0, -10, 10), 15)
    left_outflow = tube((4, 9, -20), (19, 26, 25), 10.5)
    left_body = egg((0, 0, -26), (26.2, 26.2, 57), 22)
    left = blend(left_body, mitral, left_outflow)
    is_outflow = left_outflow > mitral
    past_left_valves = np.where(is_outflow, past_aortic_valve, above_inlets)
    myocardium = blend(egg((0, 0, -26), (36.7, 36.7, 65), 29), mitral + 5, left_outflow + 4)

    tricuspid = tube((44, -8, -16), (40, -9, 10), 16.5)
    right_outflow = blend(tube((38, 22, -26), (16, 44, -5), 11.5), tube((16, 44, -5), (3, 53, 28), 11), fillet=0.5)
    right_body = np.minimum(egg((24, 1, -22), (44.5, 39, 53), 19), beyond((8, 0, 0), (1, 0, 0)))
    right = blend(right_body, tricuspid, right_outflow)
    is_right_outflow = right_outflow > tricuspid
    past_right_valves = np.where(is_right_outflow, past_pulmonary_valve, above_inlets)

    septum = beyond((22, 0, 0), (1, 0.1, 0))
    appendage = tube((-20, -2, 17), (-29, 17, 15), 6.5)
    left_atrium = blend(egg((-2, -14, 18), (28, 19.5, 17)), mitral, appendage)
    right_atrium = blend(egg((42, -10, 19), (23, 23, 18.5)), tricuspid)
    veins = [
        tube((-14, -5, 26), (-35, 6, 49), 6),
        tube((-17, -23, 22), (-41, -41, 37), 6),
        tube((7, -7, 26), (14, 2, 56), 6),
        tube((7, -22, 24), (14, -41, 48), 6),
        tube((43, 1, 25), (45, 28, 48), 9),
        tube((43, -20, 22), (44, -52, 40), 10),
    ]

    # Each covers those before it.
    regions = [
        (8, np.maximum.reduce(veins) > 0),
        (4, (left_atrium > 0) & (above_inlets > 0) & (septum < -1)),
        (5, (right_atrium > 0) & (above_inlets > 0) & (septum > 1)),
        (3, (right > 0) & (past_right_valves < 0)),
        (7, (right_outflow > 0) & (past_pulmonary_valve > 0)),
        (2, (myocardium > 0) & (past_left_valves < 0) & (left_atrium < 0) | (myocardium > 0) & (above_inlets < 0)),
        (1, (left > 0) & (past_left_valves < 0)),
        (6, (left_outflow > 0) & (past_aortic_valve > 0)),
    ]
    labels = np.zeros(PLACES.shape[:3], np.uint8)
    for label, region in regions:
        labels[region] = label
    return labels


def write_nrrd(path: Path, labels: NDArray[np.uint8]) -> None:
    header = [
        "NRRD0004",
        "type: uint8",
        "dimension: 3",
        "space: left-posterior-superior",
        "sizes: {} {} {}".format(*labels.shape[::-1]),
        "space directions: (1,0,0) (0,1,0) (0,0,1)",
        "space origin: ({},{},{})".format(*PLACES[0, 0, 0]),
        "encoding: raw",
    ]
    path.write_bytes("\n".join([*header, "", ""]).encode() + labels.tobytes())


def write_vtk(path: Path, mesh: meshio.Mesh) -> None:
    """Text with two decimals, which compresses better than the numbers themselves."""
    cells, parts = mesh.cells[0].data, mesh.cell_data["heart_part"][0].ravel()
    order = np.lexsort((cells.min(axis=1), parts))
    lines = [
        "# vtk DataFile Version 3.0\nThe built-in heart of myobeat\nASCII\nDATASET UNSTRUCTURED_GRID",
        f"POINTS {len(mesh.points)} double",
        *("{:.2f} {:.2f} {:.2f}".format(*point) for point in mesh.points),
        f"CELLS {len(cells)} {5 * len(cells)}",
        *("4 {} {} {} {}".format(*cell) for cell in cells[order]),
        f"CELL_TYPES {len(cells)}",
        *["10"] * len(cells),
        f"CELL_DATA {len(cells)}\nSCALARS heart_part int 1\nLOOKUP_TABLE default",
        *map(str, parts[order]),
    ]
    path.write_bytes(gzip.compress("\n".join([*lines, ""]).encode(), mtime=0))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_nrrd(Path(scratch, "heart.nrrd"), draw())
        command = ["myobeat", "mesh", "import", "heart.nrrd", "--labels", LABELS, "-o", "mesh"]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        write_vtk(Path(__file__).with_name("heart.vtk.gz"), meshio.read(Path(scratch, "mesh", "mesh.vtu")))


if __name__ == "__main__":
    main()
