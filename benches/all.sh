#!/usr/bin/env bash
# Reruns every benchmark, which takes about two hours: all.sh [DATA].
# DATA is the folder of public hearts and peers' scripts. PYTHON names an interpreter that has NumPy and meshio, and perhaps the FEniCSx packages.
set -euo pipefail
data=$(realpath "${1:-${MYOBEAT_TEST_DATA:-.}}")
cd "$(dirname "${BASH_SOURCE[0]}")/.."
python=${PYTHON:-python3}
myobeat=target/release/myobeat
heart=$data/geometry/biv-anatomical/mesh.msh
labels=$data/whole-hearts/rodero-01-labels/labels.nii.gz

cargo build --release
cargo bench --bench pipeline --bench schemes
"$python" benches/speed.py "$myobeat" beat human scaling multigrid large flow
if [[ -f $heart ]]; then
    "$python" benches/speed.py "$myobeat" "$heart"
fi
if [[ -f $labels ]]; then
    "$python" benches/speed.py "$myobeat" "labels=$labels"
fi
if [[ -d $data/patients ]]; then
    "$python" benches/fits.py "$myobeat" "$data" weak strains uniform late coverage pacing mri ecg
fi
if [[ -d $data/benchmarks/fenicsx ]] && "$python" -c "import beat, ldrb, pulse" 2>/dev/null; then
    "$python" benches/peers.py "$myobeat" "$data"
fi
if command -v mpirun >/dev/null && pkg-config PETSc; then
    cargo build --release --features mpi
    "$python" benches/speed.py "$myobeat" ranks
fi
