#!/usr/bin/env bash
# Measures runs with very many quantities, the price of --isolate, and data of over 2 GiB.
# Usage: limits.sh [quantities [COUNT...] | signals | isolation | data], after `./dev test`.
set -euo pipefail
build=$(realpath "$(dirname "$0")/../../build")
PATH=$build/bin:$PATH
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

values() { awk -v n="$1" 'BEGIN { print "y"; for (i = 0; i < n; ++i) print i % 2 ? 1 : -1 }' >y.csv; }
measure() { /usr/bin/time -f "  $1: %e s, %M kB" "${@:2}" >/dev/null; }
wide() { echo "{\"count\": $1}" >config.json; }
start=(shingle run "$build/lib/pointwise.so" --data y.csv --config config.json --seed 1 --out run --quiet)

quantities() {
  for count in "$@"; do
    echo "$count quantities"
    rm -rf run
    values 100
    wide "$count"
    measure run "${start[@]}"
    jq -c '{samples: .counters.samples, coordinator_seconds: .timing.coordinator_seconds}' run/summary.json
    values 110
    measure update shingle update run --data y.csv --quiet
    measure netCDF shingle export run draws.nc
    measure CSV shingle export run draws.csv
    measure report shingle report run
    rm draws.*
  done
}

# Each command is given longer than the last, until one ends by itself.
signals() {
  values 100
  wide 50000
  local delay=0.5 code=3 since
  while ((code == 3)); do
    "${start[@]}" --resume >/dev/null 2>&1 &
    sleep "$delay"
    since=$EPOCHREALTIME
    kill -TERM $! 2>/dev/null || true
    code=0
    wait $! || code=$?
    awk -v d="$delay" -v c=$code "BEGIN { printf \"SIGTERM after %.1f s: exit %d in %.2f s\n\", d, c, $EPOCHREALTIME - $since }"
    delay=$(awk "BEGIN { print 1.3 * $delay }")
  done
}

isolation() {
  for launcher in "" "mpirun -n 1" "mpirun -n 2"; do
    for option in "" --isolate; do
      rm -rf run
      $launcher shingle run gamma --accuracy 0.005 --seed 1 --out run --quiet $option >/dev/null
      jq -r --arg way "${launcher:-alone} $option" \
        '"\($way): \(1e7 * .timing.wall_seconds * .timing.ranks / .counters.evaluations | round / 10) µs a call"' \
        run/summary.json
    done
  done
}

data() {
  for file in 1 2 3; do
    python3 -c 'print("y,note", *(f"{(-1) ** i}," + "x" * 900_000 for i in range(800)), sep="\n")' >$file.csv
  done
  measure "2.16 GB on two ranks" mpirun -n 2 shingle run "$build/lib/pointwise.so" --data ./?.csv \
    --seed 1 --out run --quiet
  jq -c '[.status, .counters.observations]' run/summary.json
}

case "${1:-}" in
  quantities) if (($# > 1)); then quantities "${@:2}"; else quantities 5000 12500 25000 50000; fi ;;
  signals | isolation | data) "$1" ;;
  *) sed -n 2,3p "$0" && exit 2 ;;
esac
