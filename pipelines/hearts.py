"""Runs every public heart from its raw file, and prints the manual's tables of how far its figures depend on the mesh.

DATA holds the folders geometry, patients and whole-hearts. Each heart is run with linear elements, with quadratic ones, and
with linear ones of half the size. Finished runs in OUT are not repeated. Set MYOBEAT to choose the program.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

# Words with a slash are files under DATA.
HEARTS = {
    "built-in lv": "--shape lv",
    "built-in biv": "--shape biv",
    "lv-patient": "--mesh geometry/lv-patient/mesh.msh",
    "lv-ideal-medit": "--mesh geometry/lv-ideal-medit/idealized.mesh",
    "lv-two-valves": "--mesh geometry/lv-two-valves/heart_model.vtu",
    "lv-label-image": "--mesh geometry/lv-label-image/DOXO1_LV.mha",
    "fibrosis-lv": "--mesh patients/fibrosis-lv/DOXO2_LV.mha",
    "biv-generic-xdmf": "--mesh geometry/biv-generic-xdmf/*.xdmf",
    "biv-ideal-stl": "--mesh geometry/biv-ideal-stl/heart-new.stl",
    "biv-anatomical": "--mesh geometry/biv-anatomical/mesh.msh",
    "biv-atlas-surface": "--mesh geometry/biv-atlas-surface/heart.vtp",
    "biv-patient-patches": "--mesh geometry/biv-patient-patches/*.ply",
    "mri-biv": "--mesh patients/mri-biv/wall_00.obj",
    "ecg-biv": "--mesh patients/ecg-biv/wall.obj",
    "kit-four-chamber": "--region 30,31 --mesh whole-hearts/kit-four-chamber/heartT4.node",
}
VARIANTS = {
    "p1": "--set mechanics.element=p1",
    "p2": "--set mechanics.element=p2",
    "half size": "--set mechanics.element=p1 --refine 1",
}
# Under `minimal`, ejection is over by 300 ms, and the rest of the beat changes no figure in the table.
PRESETS = {"minimal": "--set beat.duration_ms=300", "human": ""}
FEW_FRAMES = "--set beat.frame_interval_ms=50"
NOT_RUN = "–"


class Run(NamedTuple):
    """The `results` of three stages."""

    mesh: dict[str, Any]
    prestress: dict[str, Any]
    beat: dict[str, Any]


def simulate(data: Path, out: Path, heart: str, preset: str, variant: str) -> Run | None:
    """Returns nothing for a run that gave up."""
    words = f"{HEARTS[heart]} --preset {preset} {PRESETS[preset]} {VARIANTS[variant]} {FEW_FRAMES}".split()
    arguments = [str(part) for word in words for part in (sorted(data.glob(word)) if "/" in word else [word])]
    folder = out / heart.replace(" ", "-") / preset / variant.replace(" ", "-")
    command = [os.environ.get("MYOBEAT", "myobeat"), "run", "--threads", "1", "--quiet", "-o", str(folder), *arguments]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    if outcome.returncode != 0:
        print(f"{heart}, {preset}, {variant}: {outcome.stderr}", file=sys.stderr)
        return None
    return Run(*(json.loads((folder / stage / "manifest.json").read_text("utf-8"))["results"] for stage in Run._fields))


def each_side(run: Run, figures: dict[str, Any], key: str) -> list[float]:
    """Of the ventricles that the mesh has."""
    return [figures["cavities"][side][key] for side in run.mesh["cavities"]]


def listed(values: list[float], form: str) -> str:
    return " / ".join(format(value, form) for value in values)


def row(heart: str, preset: str, runs: dict[str, Run | None]) -> list[str]:
    fractions = {variant: each_side(run, run.beat, "ef_percent") for variant, run in runs.items() if run}
    cells = [listed(fractions[v], ".1f") if v in fractions else "failed" if v in runs else NOT_RUN for v in VARIANTS]
    spreads = [max(side) - min(side) for side in zip(*fractions.values(), strict=True)]
    cells.append(listed(spreads, ".1f") if len(fractions) > 1 else NOT_RUN)
    first = runs["p1"]
    if first is None:
        return [heart, NOT_RUN, *cells, *[NOT_RUN] * 4]
    volumes = zip(each_side(first, first.beat, "edv_ml"), each_side(first, first.mesh, "volume_ml"), strict=True)
    last = listed([100 * (found / imaged - 1) for found, imaged in volumes], "+.1f")
    if preset == "minimal":
        last = listed([run.beat["qrs_ms"] for run in (first, runs.get("half size")) if run], ".0f")
    state = first.prestress
    figures = [f"{state['mean_fiber_stretch']:.3f}", f"{state['additive_percent']:.1f}", f"{state['reload_error_mm']:.3f}"]
    return [heart, f"{first.mesh['vertices']:,}", *cells, *figures, last]


def table(preset: str, rows: list[list[str]]) -> str:
    last = "QRS, ms" if preset == "minimal" else "EDV off, %"
    fractions = ["EF, `p1`", "`p2`", "half size", "Spread"]
    headings = [f"`{preset}`", "Vertices", *fractions, "Stretch", "Added, %", "Reload, mm", last]
    lines = [f"| {' | '.join(cells)} |" for cells in [headings, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(headings), *lines[1:]])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--hearts", nargs="+", choices=HEARTS, default=list(HEARTS))
    parser.add_argument("--presets", nargs="+", choices=PRESETS, default=list(PRESETS))
    parser.add_argument("--most-vertices", type=int, help="a larger mesh is run only with linear elements, as it is")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="hearts at a time")
    given = parser.parse_args()

    def study(heart: str, preset: str) -> dict[str, Run | None]:
        first = simulate(given.data, given.out, heart, preset, "p1")
        is_small = first and (given.most_vertices is None or first.mesh["vertices"] <= given.most_vertices)
        others = [variant for variant in VARIANTS if variant != "p1" and is_small]
        return {"p1": first} | {variant: simulate(given.data, given.out, heart, preset, variant) for variant in others}

    has_failed = False
    with ThreadPoolExecutor(given.jobs) as pool:
        for preset in given.presets:
            studies = list(pool.map(study, given.hearts, [preset] * len(given.hearts)))
            print(table(preset, [row(heart, preset, runs) for heart, runs in zip(given.hearts, studies, strict=True)]) + "\n")
            has_failed |= any(None in runs.values() for runs in studies)
    return 3 if has_failed else 0


if __name__ == "__main__":
    sys.exit(main())
