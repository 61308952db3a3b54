#!/usr/bin/env bash
# The same run under several seeds, into DIR/SEED.
# Usage: sbatch replicates.sbatch DIR MODEL [OPTION...]
#SBATCH --job-name=shingle-replicates
#SBATCH --array=1-20
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
# With Slurm's default fence, MPI_Init can crash on a rank that is slower than those on other nodes.
export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}
out=$1
shift
srun --mpi=pmix "${SHINGLE:-shingle}" run "$@" --seed "$SLURM_ARRAY_TASK_ID" \
  --out "$out/$SLURM_ARRAY_TASK_ID" --resume
code=$?

# As in run.sbatch. The plain job number of the last task would requeue the whole array.
if ((code == 3)) && grep -q '"stopped by a signal"' "$out/$SLURM_ARRAY_TASK_ID/summary.json" &&
  ((${SLURM_RESTART_COUNT:-0} < ${SHINGLE_RESTARTS:-20})); then
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$code"
