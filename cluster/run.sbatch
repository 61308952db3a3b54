#!/usr/bin/env bash
# A run on several nodes that checkpoints before its time limit and requeues itself.
# Usage: sbatch run.sbatch DIR MODEL [OPTION...]
#SBATCH --job-name=shingle
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=2
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
# With Slurm's default fence, MPI_Init can crash on a rank that is slower than those on other nodes.
export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}
out=$1
shift

# Only srun passes Slurm's warning signal to every rank; mpirun would lose it on the first node.
srun --mpi=pmix "${SHINGLE:-shingle}" run "$@" --out "$out" --resume
code=$?

# Exit 3 also means a spent budget or an unreliable estimate, which another turn would not mend.
if ((code == 3)) && grep -q '"stopped by a signal"' "$out/summary.json" &&
  ((${SLURM_RESTART_COUNT:-0} < ${SHINGLE_RESTARTS:-20})); then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
