#!/usr/bin/env bash
# Updates a stored run now, and again every week. Stop it with: scancel --name shingle-update
# Usage: sbatch update.sbatch DIR --data FILE... [OPTION...]
#SBATCH --job-name=shingle-update
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -u
# With Slurm's default fence, MPI_Init can crash on a rank that is slower than those on other nodes.
export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}

# The next turn is booked first, so that one bad download does not end the series.
left=$((${SHINGLE_REPEATS:-52} - 1))
if ((left > 0)); then
  SHINGLE_REPEATS=$left sbatch --begin="now+${SHINGLE_EVERY:-7days}" --ntasks="$SLURM_NTASKS" "$0" "$@"
fi

# Fetch the latest data here.
srun --mpi=pmix "${SHINGLE:-shingle}" update "$@"
