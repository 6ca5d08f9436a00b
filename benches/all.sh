#!/usr/bin/env bash
# Reruns every benchmark, which takes about an hour: all.sh [DATA].
# DATA is the folder of public hearts and peers' scripts. PYTHON names an interpreter that has NumPy, and any of the peers.
set -euo pipefail
data=$(realpath "${1:-${MYOBEAT_TEST_DATA:-.}}")
cd "$(dirname "${BASH_SOURCE[0]}")/.."
python=${PYTHON:-python3}
myobeat=target/release/myobeat
heart=$data/geometry/biv-anatomical/mesh.msh

# Gives the peers' folder if this module is installed.
peer() {
    if [[ -d $data/benchmarks ]] && "$python" -c "import $1" 2>/dev/null; then echo "$data/benchmarks"; fi
}

cargo build --release
cargo bench --bench pipeline --bench schemes
"$python" benches/speed.py "$myobeat" beat scaling multigrid large flow
cbcbeat=$(peer cbcbeat) pulse=$(peer pulse)
"$python" benches/slab_against_cbcbeat.py "$myobeat" ${cbcbeat:+"$cbcbeat"}
"$python" benches/land_against_pulse.py "$myobeat" ${pulse:+"$pulse"}
if [[ -f $heart ]]; then
    "$python" benches/speed.py "$myobeat" "$heart"
    if [[ $(peer ldrb) ]]; then
        "$myobeat" mesh import "$heart" --quiet -o target/heart >/dev/null
        "$python" benches/fibers_against_ldrb.py "$myobeat" target/heart
    fi
fi
if command -v mpirun >/dev/null && pkg-config PETSc; then
    cargo build --release --features mpi
    "$python" benches/speed.py "$myobeat" ranks
fi
