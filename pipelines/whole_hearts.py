"""Runs the preset `human` on the whole hearts, and prints the manual's table of their figures beside the normal ranges.

DATA holds the folder whole-hearts. Finished runs in OUT are not repeated. Set MYOBEAT to choose the program.
"""

import argparse
import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

from hearts import arguments_of
from normal_ranges import COLUMNS, Figures

HEARTS = {
    "built-in": "--shape heart",
    "rodero-01-labels": "--labels totalsegmentator --mesh whole-hearts/rodero-01-labels/labels.nii.gz",
    "rodero-01": "--mesh whole-hearts/rodero-01/rodero_01_fullheart_2.0mm.vtu",
    "kit-four-chamber": "--mesh whole-hearts/kit-four-chamber/heartT4.node",
}


def lesser_lobe(atrium: Figures) -> float:
    lobes = atrium["a_loop_mj"], atrium["v_loop_mj"]
    return float(100 * min(lobes) / max(lobes))


# A heading, the normal range, the decimals, and the value from the left ventricle's figures among the heart's.
ROWS: list[tuple[str, float, float, int, Callable[[Figures], float]]] = [
    ("LA emptying", 45, 75, 0, lambda it: it["cavities"]["la"]["ef_percent"]),
    ("RA emptying", 25, 65, 0, lambda it: it["cavities"]["ra"]["ef_percent"]),
    ("LA pressure", 4, 12, 1, lambda it: it["cavities"]["la"]["mean_pressure_mmhg"]),
    ("RA pressure", 1, 6, 1, lambda it: it["cavities"]["ra"]["mean_pressure_mmhg"]),
    ("LA lesser lobe", 1, 100, 0, lambda it: lesser_lobe(it["cavities"]["la"])),
    ("RA lesser lobe", 1, 100, 0, lambda it: lesser_lobe(it["cavities"]["ra"])),
    ("Atrial share, left", 15, 35, 0, lambda it: it["atrial_filling_percent"]),
    ("Atrial share, right", 15, 35, 0, lambda it: it["cavities"]["rv"]["atrial_filling_percent"]),
    ("Mitral descent", 10, 18, 1, lambda it: it["whole_heart"]["mitral_descent_mm"]),
    ("Apex", 0, 3, 1, lambda it: it["whole_heart"]["apex_motion_mm"]),
    ("Total volume", 0, 12, 1, lambda it: it["whole_heart"]["total_volume_change_percent"]),
    ("PR", 120, 200, 0, lambda it: it["pr_interval_ms"]),
    *COLUMNS,
]


def column(data: Path, out: Path, heart: str) -> list[str]:
    command = [os.environ.get("MYOBEAT", "myobeat"), "run", "--preset", "human", "-q", "-o", str(out / heart)]
    run = subprocess.run([*command, *arguments_of(HEARTS[heart], data)], stdout=subprocess.PIPE, check=True)
    results = json.loads(run.stdout)["results"]
    cells = []
    for _, least, most, decimals, value_of in ROWS:
        value = value_of(results | results["cavities"]["lv"])
        shown = "none" if value is None else f"{value:.{decimals}f}"
        cells.append(shown if value is not None and least <= value <= most else f"**{shown}**")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--hearts", nargs="+", choices=HEARTS, default=list(HEARTS))
    given = parser.parse_args()
    columns = [column(given.data, given.out, heart) for heart in given.hearts]
    headings = ["Figure", "Normal", *given.hearts]
    rows = [[name, f"{least:g} to {most:g}", *cells] for (name, least, most, *_), *cells in zip(ROWS, *columns, strict=True)]
    for cells in [headings, ["---"] * len(headings), *rows]:
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
