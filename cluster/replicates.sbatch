#!/usr/bin/env bash
# The same run under several seeds, into DIR/SEED.
# Usage: sbatch replicates.sbatch DIR MODEL [OPTION...]
#SBATCH --job-name=shingle-replicates
#SBATCH --array=1-20
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
set -u
out=$1
shift
srun --mpi=pmix "${SHINGLE:-shingle}" run "$@" --seed "$SLURM_ARRAY_TASK_ID" \
  --out "$out/$SLURM_ARRAY_TASK_ID" --resume
