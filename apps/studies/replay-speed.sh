#!/usr/bin/env bash
# The weekly Premier League replay against the paper's 14.23 million steps coded plainly, and on two
# ranks against one. Needs GNU time. Usage: replay-speed.sh SEASON_FILE...   (2005/06 to 2012/13)
set -euo pipefail
bin=$(dirname "$0")/../../build/bin
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# Prints the wall seconds, the processor seconds and the largest process's megabytes.
measure() {
  rm -rf "$scratch/run"
  command time -o "$scratch/time" -f '%e %U %S %M' "$@" >/dev/null
  awk '{ print $1, $2 + $3, $4 / 1000 }' "$scratch/time"
}
replay=("$bin/shingle" run football --data "$@" --from 2010-07-01 --every 7d --until 2012-07-01
  --seed 1 --quiet --out "$scratch/run")

read -r one _ < <(measure mpirun -n 1 "${replay[@]}" --accuracy 0.007)
read -r two _ < <(measure mpirun -n 2 "${replay[@]}" --accuracy 0.007)
echo "At a bound of 0.007: $one s on one rank, $two s on two; $(jq -n "$one / $two") times as fast"
read -r _ ours memory < <(measure mpirun -n 2 "${replay[@]}")
echo "Replay on two ranks: $ours processor seconds, $memory MB a rank"
read -r _ plain _ < <(measure "$bin/shingle-plain-paper" 14230000 2012-07-01 "$@")
echo "Plain sampler: $plain processor seconds; $(jq -n "$plain / $ours") times the replay's"
