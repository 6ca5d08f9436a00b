"""Times the program as a user runs it: speed.py MYOBEAT [beat] [human] [scaling] [multigrid] [large] [flow] [ranks] [MESH...].

`beat` takes the built-in ventricle, and each MESH that heart. `human` runs that preset on the built-in shapes, from the mesh
to the report. `scaling` compares meshes of 14,000 and 120,000 vertices, `multigrid` counts iterations from 9,000 to a million
unknowns, and `large` runs the first 73 ms of Dede 2020 at that paper's size. `flow` takes 30,000 and 125,000 cells of blood.
`ranks` needs the feature mpi. `earlier=PROGRAM` times a `human` run and the large mesh beside an earlier release, and
`labels=IMAGE` a whole heart from TotalSegmentator's labels to its report. It needs NumPy.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

DEDE = Path(__file__).parents[1] / "pipelines" / "cases" / "dede-2020-heartbeat.toml"
CONVERGED = ("beat.dt_ms=0.25", "beat.tolerance_mm_per_ms=1e-5", "beat.duration_ms=280")
# What that case sets, without the keys that release 0.1 lacks.
DEDE_IN_ANY_RELEASE = (
    "ep.model=monodomain",
    "prestress.method=additive",
    "mechanics.pressure_load=dead",
    "mechanics.base.normal_spring_kpa_per_mm=10",
    "mechanics.base.normal_dashpot_kpa_ms_per_mm=10",
    "activation.diffusion_mm2=1",
    "beat.dt_ms=0.5",
    "beat.substeps=10",
)
PROGRAM = sys.argv[1]
scratch = tempfile.TemporaryDirectory()


def stage(command: list[str], *settings: str, launcher: tuple[str, ...] = (), program: str = PROGRAM) -> Any:
    """The manifest, with the seconds on the clock, the peak memory of the largest process, and the summary."""
    line = [*launcher, program, *command, "--force", "-o", f"{scratch.name}/{command[0]}"]
    line += [f"--set={setting}" for setting in settings]
    with tempfile.TemporaryFile("w+") as log, subprocess.Popen(line, stdout=subprocess.PIPE, stderr=log) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        summary = log.read()
    if status != 0:
        sys.exit(summary)
    manifest = json.loads(printed)
    return manifest | {"s": manifest["timing"]["wall_s"], "mb": usage.ru_maxrss / 1024, "summary": summary}


def fibers_of(*source: str, program: str = PROGRAM) -> str:
    return str(stage(["fibers", stage(["mesh", *source], program=program)["dir"]], program=program)["dir"])


def bandwidth(threads: int) -> float:
    """In bytes a second. It is measured in another process, or every later one would start with that one's peak memory."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(reading_rate, threads).result()


def reading_rate(threads: int) -> float:
    """Of arrays that no cache holds."""
    arrays = [np.ones(40_000_000, dtype=np.uint64) for _ in range(threads)]
    seconds = []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(5):
            start = time.perf_counter()
            list(pool.map(np.max, arrays))
            seconds.append(time.perf_counter() - start)
    return sum(array.nbytes for array in arrays) / min(seconds)


def streaming(beat: Any) -> str:
    solves = beat["timing"]["parts"]["mechanics.triangular_solves"]
    rate = solves["bytes"] / solves["wall_s"]
    return f"solves read {rate / 1e9:.0f} GB/s, {rate / bandwidth(2):.0%} of the memory's bandwidth"


def heart(source: list[str], repeats: int) -> None:
    fibers = fibers_of(*source)
    start = stage(["prestress", fibers, "--threads=2"])
    rounds = [[stage(["beat", start["dir"], f"--threads={count}"]) for count in (1, 2)] for _ in range(repeats)]
    one, two = (min(runs, key=lambda run: run["s"]) for runs in zip(*rounds, strict=True))
    found, exact = (run["results"]["cavities"]["lv"] for run in (two, stage(["beat", start["dir"]], *CONVERGED)))
    errors = [found[key] - exact[key] for key in ("ef_percent", "peak_pressure_mmhg")]
    print(f"{source[-1]}: prestress {start['s']:.1f} s, beat {two['s']:.1f} s, {max(start['mb'], two['mb']):.0f} MB")
    print(f"  off by {errors[0]:+.2f} points of EF and {errors[1]:+.2f} mmHg; {two['results']['solver']['steps']} steps")
    gain = one["s"] / two["s"]
    print(f"  two threads are {gain:.2f} times as fast as one, a serial share of {2 / gain - 1:.0%} by Amdahl's law")
    print(f"  {streaming(two)}")
    start = stage(["prestress", fibers, "--preset=human"])
    human_s = min(stage(["beat", start["dir"], "--threads=2"], "beat.beats=1")["s"] for _ in range(repeats))
    print(f"  a human beat takes {human_s:.1f} s, {human_s / two['s']:.1f} times as long")


def human() -> None:
    for shape in ("lv", "biv"):
        start = time.perf_counter()
        export = stage(["run", "--preset=human", f"--shape={shape}", "--threads=2"])
        seconds = time.perf_counter() - start
        beats = json.loads(Path(export["dir"]).with_name("beat").joinpath("manifest.json").read_text())["results"]["beats"]
        print(f"human {shape}: {seconds:.1f} s and {export['mb']:.0f} MB for {beats} beats")


def whole_heart(labels: str) -> None:
    seconds = []
    for source in (["--shape=biv"], ["--shape=heart"], [f"--mesh={labels}", "--labels=totalsegmentator"]):
        start = time.perf_counter()
        export = stage(["run", "--preset=human", "--threads=2", *source])
        seconds.append(time.perf_counter() - start)
        print(f"human {source[0]}: {seconds[-1]:.0f} s, {seconds[-1] / seconds[0]:.1f} times the biventricle, {export['mb']:.0f} MB")


def first_steps(fibers: str, solver: str) -> Any:
    start = stage(["prestress", fibers], "circulation.lv.end_diastolic_pressure_mmhg=0", f"mechanics.linear_solver={solver}")
    return stage(["beat", start["dir"], "--threads=2"], "beat.duration_ms=30")


def scaling() -> None:
    for size_mm in (2.5, 1.13):
        fibers = fibers_of("ideal", "lv", f"--size={size_mm}")
        for solver in ("direct", "multigrid"):
            beat = first_steps(fibers, solver)
            counts, parts = beat["results"]["solver"], beat["timing"]["parts"]
            setup = parts["mechanics.factorisations"]
            stepping = sum(part["wall_s"] for name, part in parts.items() if "." not in name) - setup["wall_s"]
            print(
                f"{beat['results']['ep']['vertices']} vertices, {solver}: {stepping / counts['steps']:.3f} s a step, "
                f"{setup['wall_s'] / setup['calls']:.2f} s a set-up, {beat['mb']:.0f} MB; "
                + streaming(beat)
            )


def multigrid() -> None:
    for size_mm in (4.2, 1.9, 1.18, 0.79):
        beat = first_steps(fibers_of("ideal", "lv", f"--size={size_mm}"), "multigrid")
        cycles = beat["results"]["solver"]["iterations"]["multigrid"]
        solves = beat["timing"]["parts"]["mechanics.triangular_solves"]["calls"]
        print(f"{3 * beat['results']['ep']['vertices']} unknowns: {cycles} iterations in {solves} solves, {beat['mb']:.0f} MB")


def large() -> None:
    start = stage(["prestress", fibers_of("ideal", "lv", "--size=1.11"), "--threads=2", f"--case={DEDE}"])
    print(f"prestress {start['s']:.0f} s and {start['mb']:.0f} MB")
    beat = stage(["beat", start["dir"], "--threads=2"], "beat.duration_ms=73")
    print(f"{beat['results']['ep']['vertices']} vertices: beat {beat['s']:.0f} s and {beat['mb']:.0f} MB; {beat['results']['solver']}")


def flow() -> None:
    beat = stage(["beat", stage(["prestress", fibers_of("ideal", "lv"), "--preset=human"])["dir"]])
    for cells, dt_ms in ((30_000, 2), (30_000, 1), (125_000, 1)):
        run = stage(["flow", beat["dir"], "--threads=2"], f"flow.cells={cells}", f"flow.dt_ms={dt_ms}")
        results = run["results"]
        print(f"flow on {results['mesh']['cells']} cells at {dt_ms} ms: {run['s']:.0f} s, {run['mb']:.0f} MB, {results['solver']}")
        print("  ", {key: results[key] for key in ("peak_kinetic_energy_mj", "dissipated_mj", "volume_error_percent")})
    one_way = stage(["flow", beat["dir"], "--threads=2"])
    coupled = stage(["beat", f"{scratch.name}/prestress", "--threads=2"], "beat.blood=flow", "beat.beats=1")
    results = coupled["results"]
    print(f"a beat with its blood: {coupled['s']:.0f} s, {coupled['s'] / one_way['s']:.1f} times the flow alone, {coupled['mb']:.0f} MB")
    print("  ", results["flow"]["solver"], results["energy"], f"volume error {results['flow']['volume_error_percent']:.2f} %")


def ranks() -> None:
    start = stage(["prestress", fibers_of("ideal", "lv", "--size=1.11")], "circulation.lv.end_diastolic_pressure_mmhg=0")
    threads = stage(["beat", start["dir"], "--threads=2"], "beat.duration_ms=30")
    shared = stage(["beat", start["dir"]], "beat.duration_ms=30", launcher=("mpirun", "-n", "2"))
    print(f"{threads['results']['ep']['vertices']} vertices: two ranks take {shared['s'] / threads['s']:.2f} times as long as two threads")
    for name, beat in (("threads", threads), ("ranks", shared)):
        print(f"  {name}: {beat['s']:.1f} s, {beat['mb']:.0f} MB a process, {beat['results']['solver']['iterations']}")


def beside(earlier: str) -> None:
    def human_run(program: str) -> float:
        start = time.perf_counter()
        export = stage(["run", "--preset=human", "--shape=biv", "--threads=2"], program=program)
        seconds = time.perf_counter() - start
        beat = json.loads(Path(export["dir"]).with_name("beat").joinpath("manifest.json").read_text())["results"]
        print(f"  {program}: {seconds:.1f} s, {beat['beats']} beats, EF {beat['cavities']['lv']['ef_percent']:.1f} %")
        return seconds

    def large_run(program: str) -> float:
        start = stage(["prestress", fibers, "--threads=2"], *DEDE_IN_ANY_RELEASE, program=program)
        beat = stage(["beat", start["dir"], "--threads=2"], "beat.duration_ms=73", program=program)
        peak = beat["results"]["cavities"]["lv"]["peak_pressure_mmhg"]
        print(f"  {program}: {start['s']:.0f} s and {beat['s']:.0f} s, {max(start['mb'], beat['mb']):.0f} MB, {peak:.1f} mmHg")
        return float(start["s"] + beat["s"])

    print(f"human biv: {human_run(earlier) / human_run(PROGRAM):.1f} times as fast", flush=True)
    fibers = fibers_of("ideal", "lv", "--size=1.11", program=earlier)
    print(f"prestress and 73 ms on the large mesh: {large_run(earlier) / large_run(PROGRAM):.1f} times as fast")


def main() -> None:
    benchmarks = {
        "beat": lambda: heart(["ideal", "lv"], 3),
        "human": human,
        "scaling": scaling,
        "multigrid": multigrid,
        "large": large,
        "flow": flow,
        "ranks": ranks,
    }
    for name in sys.argv[2:]:
        if name in benchmarks:
            benchmarks[name]()
        elif name.startswith("labels="):
            whole_heart(name.removeprefix("labels="))
        elif name.startswith("earlier="):
            beside(name.removeprefix("earlier="))
        else:
            heart(["import", name], 1)


if __name__ == "__main__":
    with scratch:
        main()
