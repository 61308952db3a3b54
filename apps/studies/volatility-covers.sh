#!/usr/bin/env bash
# Hallgren and Koski's Table 2 on real ranks: the volatility model with and without their cover, each
# run to the same bound. Prints means over the seeds. Usage: volatility-covers.sh PRICE_FILE
set -euo pipefail
shingle=$(dirname "$0")/../../build/bin/shingle
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

row() {
  local title=$1 ranks=$2 cover=$3
  rm -rf "${scratch:?}"/*
  for seed in 1 2 3; do
    mpirun -n "$ranks" "$shingle" run volatility "${@:4}" --cover "$cover" --accuracy 0.005 \
      --seed "$seed" --quiet --out "$scratch/$seed" >/dev/null
  done
  jq -rs --arg start "| $title | $cover | $ranks" '
    def mean(f): map(f) | add / length;
    mean(.timing.wall_seconds) as $seconds | mean([.estimates[:4][].ess] | min) as $size |
    "\($start) | \(mean(.counters.evaluations) | round) | \($seconds * 10 | round / 10) | \($size | round) | \($size / $seconds | round) |"
  ' "$scratch"/*/summary.json
}

rows() {
  row "$1" 1 none "${@:2}"
  row "$1" 2 none "${@:2}"
  row "$1" 2 phi=0:0.56,0.54:1 "${@:2}"
}

echo '| Prices | Cover | Ranks | Filters | Seconds | Least effective size | Per second |'
rows Simulated --example
rows "$(basename "$1")" --data "$1"
