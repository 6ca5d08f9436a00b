"""A function for each command that computes. All take the program's settings as a dict, with dotted keys or nested."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._mesh import Mesh, write
from ._process import call
from ._result import Result, Sweep

if TYPE_CHECKING:
    from typing_extensions import Unpack

FilePath = str | os.PathLike[str]
Settings = Mapping[str, Any] | None
Source = FilePath | Sequence[FilePath] | Mesh | tuple[ArrayLike, ArrayLike] | None


class Options(TypedDict, total=False):
    """What every function takes as keywords."""

    case: FilePath | None
    threads: int | None
    force: bool
    resume: bool
    progress: bool | None


def run(
    output: FilePath,
    mesh: Source = None,
    preset: str | None = None,
    settings: Settings = None,
    *,
    labels: str | None = None,
    **options: "Unpack[Options]",
) -> Result:
    """Runs all five stages into `output`, skipping those that are up to date, and returns the export.

    `mesh` is a file or several, a `Mesh`, or the pair `(points, cells)`. Without it the heart is the built-in shape `mesh.shape`.
    `labels` is the convention of a label image, such as `"totalsegmentator"`.
    """
    return stage(["run", *sources(mesh, output, "--mesh="), *flags(labels=labels)], output, preset, settings, options)


def mesh(
    output: FilePath,
    mesh: Source = None,
    preset: str | None = None,
    settings: Settings = None,
    *,
    labels: str | None = None,
    **options: "Unpack[Options]",
) -> Result:
    """Imports, checks and tags a mesh, or makes the built-in shape `mesh.shape`."""
    command = ["mesh", "ideal" if mesh is None else "import", *sources(mesh, output, ""), *flags(labels=labels)]
    return stage(command, output, preset, settings, options)


def fibers(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Computes the fiber, sheet and normal directions. `upstream` is the `Result` of the stage before, or its folder."""
    return stage(["fibers", absolute(upstream)], output, preset, settings, options)


def prestress(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Finds the stressed end-diastolic state."""
    return stage(["prestress", absolute(upstream)], output, preset, settings, options)


def beat(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Simulates heartbeats."""
    return stage(["beat", absolute(upstream)], output, preset, settings, options)


def export(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Writes the frames, the tables, the plots and the report."""
    return stage(["export", absolute(upstream)], output, preset, settings, options)


def ep(upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]") -> Result:
    """Simulates electrophysiology alone."""
    return stage(["ep", absolute(upstream)], output, preset, settings, options)


def load(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Loads the wall alone, with prescribed pressures and tension."""
    return stage(["load", absolute(upstream)], output, preset, settings, options)


def flow(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Simulates the blood in the left ventricle."""
    return stage(["flow", absolute(upstream)], output, preset, settings, options)


def calibrate(
    upstream: FilePath, output: FilePath, preset: str | None = None, settings: Settings = None, **options: "Unpack[Options]"
) -> Result:
    """Fits the model to the measurements in the settings under `calibrate`, such as `calibrate.lv.ef_percent` or `calibrate.curves`."""
    return stage(["calibrate", absolute(upstream)], output, preset, settings, options)


def sweep(
    output: FilePath,
    vary: Mapping[str, str | Iterable[Any]],
    mesh: Source = None,
    preset: str | None = None,
    settings: Settings = None,
    *,
    samples: int | None = None,
    sensitivity: str | None = None,
    seed: int | None = None,
    figures: Iterable[str] = (),
    **options: "Unpack[Options]",
) -> Sweep:
    """Runs the pipeline over the values in `vary`. Each key has a list of them, or a range such as `"40..80"`."""
    command = ["sweep", *sources(mesh, output, "--mesh="), *(f"--figure={figure}" for figure in figures)]
    for key, values in vary.items():
        command.append(f"--vary={key}={values if isinstance(values, str) else ','.join(map(as_text, values))}")
    command += flags(output=output, preset=preset, samples=samples, sensitivity=sensitivity, seed=seed)
    return Sweep(execute(command, settings, options))


def stage(command: list[str], output: FilePath, preset: str | None, settings: Settings, options: Options) -> Result:
    return Result(execute(command + flags(output=output, preset=preset), settings, options)["dir"])


def execute(command: list[str], settings: Settings, options: Options) -> Any:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"there is no option {min(unknown)!r}; the options are {', '.join(Options.__annotations__)}")
    others = {name: value for name, value in options.items() if name != "progress"}
    return call(command + assignments(settings or {}) + flags(**others), options.get("progress"))


def flags(**values: object) -> list[str]:
    given = {name: value for name, value in values.items() if value is not None and value is not False}
    text = {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in given.items()}
    return [f"--{name}" if value is True else f"--{name}={value}" for name, value in text.items()]


def assignments(settings: Mapping[str, Any]) -> list[str]:
    return [f"--set={key}={as_text(value)}" for key, value in settings.items()]


def as_text(value: Any) -> str:
    """A plain word needs no quotes, and so stays readable in a run's name."""
    if isinstance(value, str) and value.replace("-", "_").isidentifier():
        return value
    return json.dumps(value, ensure_ascii=False, default=plain)


def plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"{value!r} cannot be a setting", "use numbers, texts, paths, lists, dicts and arrays")


def sources(mesh: Source, output: FilePath, flag: str) -> list[str]:
    """The arguments that name the mesh. Arrays are kept in the output folder, since the manifest records its inputs."""
    if mesh is None:
        return []
    if isinstance(mesh, str | os.PathLike):
        return [flag + absolute(mesh)]
    if not isinstance(mesh, Mesh):
        paths = [flag + absolute(item) for item in mesh if isinstance(item, str | os.PathLike)]
        if paths and len(paths) == len(mesh):
            return paths
        if len(mesh) != 2:
            raise InputError("the mesh is neither files nor a pair of arrays", "give paths, (points, cells) or a myobeat.Mesh")
        mesh = Mesh(np.asarray(mesh[0]), np.asarray(mesh[1]))
    path = Path(output, "arrays.vtu")
    return [flag + absolute(path), *assignments(write(mesh, path))]


def absolute(path: FilePath) -> str:
    """No such path can be taken for a flag."""
    return os.path.abspath(path)
