#!/usr/bin/env bash
# Submits the shipped job scripts to a local Slurm of 4 hosts. Usage: slurm.sh BUILD_DIR
set -euo pipefail
scripts=$(realpath "$(dirname "$0")/../../cluster")
build=$(realpath "$1")
PATH=$build/bin:$PATH
scratch=$(mktemp -d)
cd "$scratch"
finish() {
  local code=$?
  ((code == 0 || code == 77)) || tail -n 8 cluster/{head,node1}.log ./*.out || true
  "$scripts/local-cluster.sh" down "$scratch/cluster"
  rm -rf "$scratch"
}
trap finish EXIT

if ! reason=$("$scripts/local-cluster.sh" check 2>&1); then
  echo "SKIPPED: $reason"
  exit 77
fi
"$scripts/local-cluster.sh" up cluster
inside() { "$scripts/local-cluster.sh" exec cluster "$@"; }
await() {
  for _ in $(seq 1200); do
    if "$@"; then return; fi
    sleep 0.2
  done
  echo "gave up waiting for: $*"
  return 1
}
in_state() { [[ $(inside squeue --noheader --jobs "$1" --format %T 2>/dev/null) == "$2" ]]; }
queue_is_empty() {
  local jobs
  jobs=$(inside squeue --noheader) && [[ -z $jobs ]]
}
same() {
  diff <(jq 'del(.timing)' "$1/summary.json") <(jq 'del(.timing)' "$2/summary.json") | head -n 12
}

echo "A run on 4 hosts is signalled, requeues itself, and ends as on one rank."
job=(football --example --from 2023-07-01 --until 2024-11-01 --seed 1)
id=$(inside sbatch --parsable "$scripts/run.sbatch" spread "${job[@]}")
await test -s spread/history.jsonl
inside scancel --signal=USR1 "$id"
await in_state "$id" PENDING
[[ $(jq -r .status spread/summary.json) == stopped ]]
# This skips Slurm's wait of two minutes. Not all of it: a node refuses to start a job again within
# the second in which it revoked the job's credential.
inside scontrol update JobId="$id" StartTime=now+2seconds
shingle run "${job[@]}" --out alone >/dev/null
await queue_is_empty
same spread alone
cp -r alone first
[[ $(jq .timing.ranks spread/summary.json) == 8 ]]

echo "An update takes in more data, and books the next with its own options."
cat >gated <<'SCRIPT'
#!/bin/sh
[ -e hold ] || exec shingle "$@"
touch "held.$SLURM_PROCID"
exec sleep 600
SCRIPT
chmod +x gated
inside env SHINGLE="$scratch/gated" SHINGLE_REPEATS=3 sbatch --job-name weekly --time 33 --nodes 2 \
  --mem 4G --account lab --mail-type FAIL --mail-user root "$scripts/update.sbatch" spread --until none
shingle update alone --until none >/dev/null
only_the_next_is_left() { [[ $(inside squeue --noheader --format '%T %r') == 'PENDING BeginTime' ]]; }
await only_the_next_is_left
same spread alone
next=$(inside squeue --noheader --format %i)
inside scontrol show job "$next" >next.txt
for kept in JobName=weekly TimeLimit=00:33:00 NumNodes=2 NumTasks=4 MinMemoryNode=4G Account=lab \
  MailUser=root MailType=FAIL "slurm-$next.out"; do
  grep -qF "$kept" next.txt || { echo "the next turn lost $kept" && exit 1; }
done

echo "That turn works too, and books only one more though it is requeued."
# Its ranks are held, since Slurm's PMIx can fail to launch a step again that it killed amid its start.
touch hold
inside scontrol update JobId="$next" StartTime=now
for rank in 0 1 2 3; do await test -e "held.$rank"; done
rm hold
grep 'Submitted batch job' "slurm-$next.out"
inside scontrol requeue "$next"
await in_state "$next" PENDING
inside scontrol update JobId="$next" StartTime=now+2seconds
await only_the_next_is_left
inside scontrol show job "$next" | grep -o JobState=COMPLETED
inside scancel --name weekly

echo "A series that cannot go on fails."
id=$(inside env SHINGLE_EVERY=7d sbatch --parsable "$scripts/update.sbatch" spread)
await queue_is_empty
inside scontrol show job "$id" | grep -o JobState=FAILED
grep 'could not be booked' "slurm-$id.out"

echo "A job array runs one replicate for each seed."
id=$(inside sbatch --parsable --array=1-2 "$scripts/replicates.sbatch" replicates "${job[@]::6}")
await test -s replicates/1/history.jsonl
inside scancel --signal=USR1 "${id}_1"
await in_state "${id}_1" PENDING
inside scontrol update JobId="${id}_1" StartTime=now+2seconds
await queue_is_empty
same replicates/1 first
[[ $(jq -c '[.seed, .status]' replicates/2/summary.json) == '[2,"met"]' ]]

echo "A rank that is late in MPI_Init does not crash."
printf '#!/bin/sh\nLD_PRELOAD=%q exec shingle "$@"\n' "$build/lib/liblate_rank.so" >late
chmod +x late
shingle run gamma --seed 2 --out second >/dev/null
inside env SHINGLE="$scratch/late" sbatch "$scripts/run.sbatch" delayed gamma --seed 2
await queue_is_empty
same delayed second

echo "Only rank 0 needs the data and the folder."
mkdir here elsewhere
cp alone/example/simulated-league.csv here/league.csv
fit=(shingle run football --data league.csv --seed 1 --out run)
"$scripts/local-cluster.sh" mpirun cluster -n 1 --wdir "$scratch/here" "${fit[@]}" : \
  -n 3 --wdir "$scratch/elsewhere" "${fit[@]}" >/dev/null
[[ $(jq -r .status here/run/summary.json) == met && -z $(ls elsewhere) ]]

echo "srun without PMIx gets the remedy."
inside srun --nodes 2 shingle run gamma --out never 2>mistake.txt && exit 1
grep 'srun --mpi=pmix' mistake.txt
