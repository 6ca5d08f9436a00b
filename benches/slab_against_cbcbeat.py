"""Times the slab of Niederer 2011 in myobeat and cbcbeat: slab_against_cbcbeat.py MYOBEAT [BENCHMARKS].

Run it with a Python that has cbcbeat. BENCHMARKS holds the peer's peers/slab.py; without it, only myobeat runs.
Both programs take 0.2 mm and 0.05 ms on one thread, and stop when the far corner is activated.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CASE = Path(__file__).parents[1] / "pipelines" / "cases" / "niederer-2011.toml"
CONVERGED_MS = 42.8
program = sys.argv[1]


def printed(*command: str | Path) -> tuple[Any, int]:
    """What a command prints, and its peak memory in bytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        # The peer's form compiler prints lines of its own first.
        text = process.stdout.read().decode()
        return json.loads(text[text.index("{") :]), 1024 * os.wait4(process.pid, 0)[2].ru_maxrss


def ep(scratch: str, *settings: str) -> tuple[Any, int]:
    flags = [f"--set={setting}" for setting in settings]
    return printed(program, "ep", f"{scratch}/fibers", "-o", f"{scratch}/ep", "--force", "--threads", "1", "-q", *flags)


def show(name: str, seconds: float, far_corner_ms: float, peer_s: float | None) -> None:
    ratio = f", ratio {peer_s / seconds:.0f}" if peer_s else ""
    print(f"{name}: {seconds:.1f} s{ratio}, far corner {far_corner_ms:.1f} ms ({100 * (far_corner_ms / CONVERGED_MS - 1):+.1f} %)")


peer_s = None
if len(sys.argv) > 2:
    options = ("--dx", "0.2", "--splitting", "godunov", "--preconditioner", "icc")
    peer, _ = printed(sys.executable, Path(sys.argv[2], "peers", "slab.py"), *options)
    peer_s = peer["setup"]["cpu_s"] + peer["solve"]["cpu_s"]
    show("cbcbeat", peer_s, peer["activation_ms"]["20,7,3"], None)

with tempfile.TemporaryDirectory() as scratch:
    printed(program, "mesh", "ideal", "slab", "--case", CASE, "-o", f"{scratch}/mesh", "-q")
    printed(program, "fibers", f"{scratch}/mesh", "-o", f"{scratch}/fibers", "-q")
    for name, settings in [("myobeat", []), ("every cell at every step", ["ep.max_dt_ms=0.05"])]:
        arrival_ms = ep(scratch, *settings)[0]["results"]["ep"]["probes"][0]["activation_ms"]
        manifest, _ = ep(scratch, *settings, f"beat.duration_ms={math.ceil(arrival_ms)}")
        show(name, manifest["timing"]["cpu_s"], arrival_ms, peer_s)
    for size_mm in (0.2, 0.1):
        manifest, peak = ep(scratch, f"ep.size_mm={size_mm}", "beat.duration_ms=5")
        vertices = manifest["results"]["ep"]["vertices"]
        print(f"{vertices} vertices: {peak / 1e6:.0f} MB at most, or {peak / vertices:.0f} bytes each")
