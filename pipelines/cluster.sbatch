#!/usr/bin/env bash
# A heart that is too large for one machine, under Slurm:
#
#     sbatch pipelines/cluster.sbatch heart.msh w
#
# Submitted again after its time has run out, it goes on from its checkpoint, with any number of tasks.
#SBATCH --job-name=myobeat
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=02:00:00
#SBATCH --signal=TERM@120
set -euo pipefail
mesh=$1 out=$2

myobeat mesh import "$mesh" -o "$out/mesh" >/dev/null
myobeat fibers "$out/mesh" -o "$out/fibers" >/dev/null
srun --mpi=pmix myobeat prestress "$out/fibers" -o "$out/prestress" >/dev/null
srun --mpi=pmix myobeat beat "$out/prestress" -o "$out/beat" --resume >/dev/null
myobeat export "$out/beat" -o "$out/export" >/dev/null
