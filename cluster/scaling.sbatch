#!/usr/bin/env bash
# The scaling benchmark, on 1, 2, 4 and so on up to the job's tasks. Submit it from the checkout,
# after `./dev peers`. Usage: sbatch cluster/scaling.sbatch DIR [OPTION...]
#SBATCH --job-name=shingle-scaling
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=2
#SBATCH --time=02:00:00
set -euo pipefail
# With Slurm's default fence, MPI_Init can crash on a rank that is slower than those on other nodes.
export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}

# Some releases of Slurm leave SLURM_NTASKS unset under --ntasks-per-node.
tasks=${SLURM_NTASKS:-$(scontrol show job "$SLURM_JOB_ID" | grep -oP 'NumTasks=\K\d+')}
counts=()
for ((ranks = 1; ranks <= tasks; ranks *= 2)); do counts+=("$ranks"); done
build/peers/bin/python cluster/scaling.py "$1" --launcher 'srun --mpi=pmix' \
  --ranks "${counts[@]}" "${@:2}"
