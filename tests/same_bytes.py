"""Shows whether two builds of myobeat write the same bytes, over a wide set of short runs.

    python3 tests/same_bytes.py record OLD_PROGRAM before.json
    python3 tests/same_bytes.py compare NEW_PROGRAM before.json [RUN...]

A run that differs is listed with its changed files and the largest relative change of its results. It needs Gmsh.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
SHORT = "beat.duration_ms=100 beat.frame_interval_ms=50"
BRIEF = "beat.duration_ms=24 beat.frame_interval_ms=12"
HUMAN = "--preset human beat.beats=2 beat.dt_ms=4 beat.frame_interval_ms=400"
WAVE = "beat.duration_ms=16 ep.size_mm=1"
BALL = "ball_mm=[25,0,-20,20]"
PRESSURE = "load.duration_ms=50 load.lv_pressure_mmhg=10 load.tension_kpa=20"

# The name of each run is its folder. A word with `=` is a setting.
RUNS = {
    "lv": "mesh ideal lv --size 12",
    "lv-fibers": "fibers lv",
    "lv-prestress": "prestress lv-fibers",
    "biv": "mesh import biv.msh",
    "biv-fibers": "fibers biv",
    "biv-prestress": "prestress biv-fibers mechanics.element=p1",
    "slab": "mesh ideal slab --size 1",
    "slab-fibers": "fibers slab",
    "hex": "mesh ideal slab --size 1.5 mesh.hexahedra=true",
    "hex-fibers": "fibers hex",
    "hex-prestress": "prestress hex-fibers mechanics.base.constraint=fixed",
    "hex-beat": f"beat hex-prestress {SHORT}",
    "beat": "beat lv-prestress beat.frame_interval_ms=100",
    "export": "export beat",
    "biv-beat": "beat biv-prestress beat.duration_ms=400 beat.frame_interval_ms=100",
    "biv-export": "export biv-beat",
    "two-threads": f"beat biv-prestress {SHORT} --threads 2",
    **{
        scheme: f"beat lv-prestress --scheme {scheme} {BRIEF}"
        for scheme in ["monolithic", "iterated", "implicit-split", "semi-implicit-split"]
    },
    "biv-monolithic": f"beat biv-prestress --scheme monolithic {BRIEF}",
    "monodomain": f"beat lv-prestress ep.model=monodomain {SHORT}",
    "sub-cycled": f"beat lv-prestress ep.scheme=rush-larsen ep.size_mm=5 {BRIEF}",
    "bidomain": f"beat lv-prestress ep.model=bidomain ep.size_mm=8 {BRIEF}",
    "closed-loop": "beat biv-prestress circulation.model=closed-loop beat.dt_ms=4 beat.frame_interval_ms=400",
    "windkessel": "beat lv-prestress circulation.model=windkessel beat.dt_ms=4 beat.frame_interval_ms=400",
    "prescribed": f"beat lv-prestress circulation.model=prescribed circulation.lv.pressure_curve_ms_mmhg=[[90,60]] {SHORT}",
    "human-prestress": "prestress lv-fibers --preset human",
    "human": f"beat human-prestress {HUMAN}",
    "human-export": "export human",
    "biv-human-prestress": "prestress biv-fibers --preset human mechanics.element=p1",
    "biv-human": f"beat biv-human-prestress {HUMAN}",
    **{method: f"prestress lv-fibers prestress.method={method}" for method in ["unload", "additive", "inflate"]},
    "biv-unload": "prestress biv-fibers prestress.method=unload mechanics.element=p1",
    "p2-prestress": "prestress lv-fibers mechanics.element=p2",
    "p2-beat": f"beat p2-prestress {BRIEF}",
    "multigrid": "prestress lv-fibers mechanics.linear_solver=multigrid",
    "scar-prestress": f"prestress lv-fibers mechanics.regions=[{{{BALL},stiffness_factor=5,contraction_factor=0.2}}]",
    "scar": f"beat scar-prestress ep.model=monodomain ep.zones=[{{{BALL},cell='bueno-orovio-m'}}] {SHORT}",
    "ep-eikonal": "ep biv-fibers ep.model=eikonal beat.duration_ms=100",
    "ep-monodomain": f"ep slab-fibers ep.model=monodomain ep.cell=ten-tusscher-epi {WAVE}",
    "ep-imex": f"ep slab-fibers ep.model=monodomain ep.scheme=ars222 {WAVE}",
    "ep-bidomain": f"ep slab-fibers ep.model=bidomain {WAVE}",
    "load-static": f"load lv-fibers {PRESSURE}",
    "load-dynamic": f"load lv-fibers load.stepping=dynamic {PRESSURE}",
    "flow": "flow beat flow.cells=1000 flow.dt_ms=10 flow.frame_interval_ms=400",
    "calibrate": "calibrate lv-prestress --target lv.ef_percent:55 beat.duration_ms=320 beat.dt_ms=4",
}


def arguments_of(line: str) -> Iterator[str]:
    for word in line.split():
        yield from ["--set", word] if "=" in word else [word.replace(":", "=")]


def with_upstream(name: str) -> list[str]:
    upstream = RUNS[name].split()[1]
    return [*with_upstream(upstream), name] if upstream in RUNS else [name]


def run_all(program: Path, biventricle: Path, names: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(biventricle, Path(folder) / "biv.msh")
        for name in dict.fromkeys(needed for wanted in names for needed in with_upstream(wanted)):
            threads = [] if "--threads" in RUNS[name] else ["--threads", "1"]
            command = [str(program.resolve()), *arguments_of(RUNS[name]), "-o", name, "--quiet", *threads]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            if done.returncode:
                sys.exit(f"{name}: {done.stderr}")
            manifest = json.loads(done.stdout)
            # A checkpoint names the manifests upstream, which hold their times.
            files = {role: file["sha256"] for role, file in manifest["files"].items() if role != "checkpoint"}
            yield name, {"files": files, "results": manifest["results"], "warnings": manifest["warnings"]}


def leaves(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, f"{path}.{key}".lstrip("."))
    else:
        yield path, tree


def differences(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    old, new = dict(leaves(before)), dict(leaves(after))
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    numbers = [key for key in changed if isinstance(old.get(key), float) and isinstance(new.get(key), float)]
    shares = [(abs(new[key] - old[key]) / max(abs(old[key]), abs(new[key])), key) for key in numbers]
    largest = [f"{key} by {share:.1e}" for share, key in sorted(shares, reverse=True)[:2]]
    return [key for key in changed if key not in numbers][:8] + largest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("program", type=Path)
    parser.add_argument("record", type=Path)
    parser.add_argument("runs", nargs="*", help="only these, with the stages that they need")
    given = parser.parse_args()
    # Gmsh does not make the same mesh twice, so it is kept beside the record.
    biventricle = given.record.with_suffix(".msh")
    if not biventricle.exists():
        gmsh = ["gmsh", "-3", str(PROJECT / "meshes/biv.geo"), "-clscale", "3", "-o", str(biventricle)]
        subprocess.run(gmsh, check=True, capture_output=True)
    runs = dict(run_all(given.program, biventricle, given.runs or list(RUNS)))
    if given.action == "record":
        given.record.write_text(json.dumps(runs, indent=1), "utf-8")
        return
    recorded = json.loads(given.record.read_text("utf-8"))
    changes = {name: found for name, run in runs.items() if (found := differences(recorded[name], run))}
    for name, found in changes.items():
        print(f"{name}: {', '.join(found)}")
    print(f"{len(runs) - len(changes)} of {len(runs)} runs are the same")
    sys.exit(bool(changes))


if __name__ == "__main__":
    main()
