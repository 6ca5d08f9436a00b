"""What a stage or a sweep has written, read when it is asked for."""

import csv
import html
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, overload
from xml.etree import ElementTree

import meshio
import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._mesh import Mesh

Table = dict[str, NDArray[Any]]


def read_table(path: Path) -> Table:
    """A column of numbers has NaN in its gaps. Any other is text."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    return {name: column(name, cells) for name, *cells in zip(*rows)}


def column(name: str, cells: list[str]) -> NDArray[Any]:
    if name not in ("name", "warnings", "error"):
        try:
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            pass
    return np.array(cells)


@dataclass(frozen=True)
class Frame:
    """The fields at one time. `frame["displacement"]` is an array with a row for each point."""

    time_ms: float
    points: NDArray[np.floating]
    cells: NDArray[np.integer]
    point_data: dict[str, NDArray[Any]]
    parts: NDArray[np.integer] | None = None
    """The number of each cell's part in a whole heart."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.point_data[name]


class Frames(Sequence[Frame]):
    """A series, whose frames are read one at a time."""

    def __init__(self, series: Path) -> None:
        entries = [entry.attrib for entry in ElementTree.parse(series).iter("DataSet")]
        self.times_ms = np.array([float(entry["timestep"]) for entry in entries])
        self._paths = [series.parent / entry["file"] for entry in entries]

    def __len__(self) -> int:
        return len(self._paths)

    @overload
    def __getitem__(self, index: int) -> Frame: ...

    @overload
    def __getitem__(self, index: slice) -> list[Frame]: ...

    def __getitem__(self, index: int | slice) -> Frame | list[Frame]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        grid = meshio.read(self._paths[index])
        parts = grid.cell_data.get("heart_part", [None])[0]
        return Frame(float(self.times_ms[index]), grid.points, grid.cells[0].data, grid.point_data, parts)


class Result:
    """A finished stage. `Result(folder)` opens one that was computed earlier, or the export of a study."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        candidates = [Path(folder, "manifest.json"), Path(folder, "export", "manifest.json")]
        path = next((path for path in candidates if path.is_file()), None)
        if path is None:
            raise InputError(f"{candidates[0]} does not exist", "name the folder of a finished stage or study")
        self.dir = path.parent.resolve()
        self.manifest: dict[str, Any] = json.loads(path.read_text("utf-8"))
        self.stage: str = self.manifest["stage"]
        self.results: dict[str, Any] = self.manifest["results"]
        self.settings: dict[str, Any] = self.manifest["settings"]
        self.warnings: list[str] = self.manifest["warnings"]
        self.files = {role: self.dir / file["path"] for role, file in self.manifest["files"].items()}

    def __fspath__(self) -> str:
        return str(self.dir)

    def __repr__(self) -> str:
        return f"Result({str(self.dir)!r})"

    @cached_property
    def table(self) -> Table:
        """The columns of `pv.csv`, or of the table of `load`. `pandas.DataFrame` takes them as they are."""
        return read_table(self._file("a table", "pv_table", "table"))

    @cached_property
    def tables(self) -> dict[str, Table]:
        """All its tables by their files' names, such as `pv`, `segments` and `ecg`."""
        return {path.stem: read_table(path) for path in self.files.values() if path.suffix == ".csv"}

    @cached_property
    def frames(self) -> Frames:
        return Frames(self._file("frames", "series"))

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh of `mesh`, with the directions of `fibers` or the maps of `ep`, `beat` and `export`."""
        grid = meshio.read(self._file("a mesh", "mesh", "fibers", "maps"))
        cell_data = {name: blocks[0] for name, blocks in grid.cell_data.items()}
        return Mesh(grid.points, grid.cells[0].data, point_data=grid.point_data, cell_data=cell_data)

    def _file(self, what: str, *roles: str) -> Path:
        for role in roles:
            if role in self.files:
                return self.files[role]
        raise AttributeError(f"the {self.stage} stage in {self.dir} has not written {what}; myobeat.export writes those of a beat")

    def _repr_html_(self) -> str:
        """The report runs in a frame of its own, so that its style and script stay out of the notebook's."""
        if "report" not in self.files:
            return f"<b>{html.escape(repr(self))}</b><pre>{html.escape(json.dumps(self.results, indent=2))}</pre>"
        page = html.escape(self.files["report"].read_text("utf-8"))
        return f'<iframe srcdoc="{page}" sandbox="allow-scripts" style="width: 100%; height: 900px; border: 0"></iframe>'


class Sweep:
    """A finished sweep. `table` has a row for each run, and `influence` the ranking of any ranges."""

    def __init__(self, printed: dict[str, Any]) -> None:
        self.files = {path.name: path for path in map(Path, printed["files"])}
        self.table = read_table(self.files["compare.csv"])
        self.influence = read_table(self.files["influence.csv"]) if "influence.csv" in self.files else {}
        self._dirs: dict[str, str | None] = {run["name"]: run["dir"] for run in printed["runs"]}

    @cached_property
    def runs(self) -> dict[str, Result]:
        """The last stage of each run that has finished, by its name in the table."""
        return {name: Result(folder) for name, folder in self._dirs.items() if folder is not None}

    def _repr_html_(self) -> str:
        names = ("figures.svg", "influence.svg", "loops.svg")
        return "".join(self.files[name].read_text("utf-8") for name in names if name in self.files)
