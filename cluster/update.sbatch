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

job=$(scontrol show job "$SLURM_JOB_ID")
field() { grep -oP "(^|\s)$1=\K\S+" <<<"$job" | head -n 1; }

book_next() {
  # A job that was requeued may have booked it already.
  local waiting pair value options=(--job-name="$SLURM_JOB_NAME" --dependency="afterany:$SLURM_JOB_ID")
  waiting=$(squeue --me --noheader --format %E) && [[ -n $job ]] || return 1
  ! grep -qw "afterany:$SLURM_JOB_ID" <<<"$waiting" || return 0

  # sbatch inherits no options, so they are read back from this job.
  for pair in account:Account partition:Partition qos:QOS reservation:Reservation time:TimeLimit \
    nodes:NumNodes ntasks:NumTasks cpus-per-task:CPUs/Task constraint:Features licenses:Licenses \
    exclude:ExcNodeList nodelist:ReqNodeList mem:MinMemoryNode mem-per-cpu:MinMemoryCPU \
    gres:TresPerNode mail-user:MailUser mail-type:MailType output:StdOut error:StdErr; do
    value=$(field "${pair#*:}")
    case $pair in
      output:* | error:*) value=$(grep -oP "^\s*${pair#*:}=\K.*" <<<"$job" | sed "s/\(.*\)$SLURM_JOB_ID/\1%j/") ;;
      gres:*) value=${value//gres[:\/]/} ;;
    esac
    [[ $value =~ ^(|0|\(null\))$ ]] || options+=("--${pair%%:*}=$value")
  done

  # It would export this job's own variables, and srun would take those for requests.
  for value in "${!SLURM_@}"; do
    [[ $value == SLURM_@(CONF*|PMIX_FENCE) ]] || unset "$value"
  done
  SHINGLE_REPEATS=$left sbatch --begin="now+${SHINGLE_EVERY:-7days}" "${options[@]}" "$0" "$@"
}

# The next turn is booked first, so that one bad download does not end the series.
left=$((${SHINGLE_REPEATS:-52} - 1))
booked=0
((left <= 0)) || (book_next "$@") || booked=$?

# Fetch the latest data here.
srun --mpi=pmix "${SHINGLE:-shingle}" update "$@"
code=$?

if ((booked != 0)); then
  echo "update.sbatch: the next turn could not be booked, so the series ends here." \
    "SHINGLE_EVERY takes whole words, such as 7days" >&2
  exit 1
fi
exit "$code"
