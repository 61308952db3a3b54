#!/usr/bin/env bash
# How the runs in this folder were made, on simulated data: format 1 by commit c1cbe78, and format 2
# by e0c86cc. A run that is here already is never made again: it stands for those that users hold.
# For a later release, add lines with new names. ../../python/stored/make.py has those of Python.
# Usage: make.sh SHINGLE PLUGIN_FOLDER
#
# Four more come from format 1, each with --chains 4 --n-min 400 --seed 1:
#   cover       gamma --cover 'x[1]=0:5,3:inf' --accuracy 0.15
#   modes       mixture of 0.3 N(-6, 1) and 0.7 N(6, 2), --cover modes --accuracy 0.15
#   football    football on a small league, --from 5 --every 1 --accuracy 0.04
#   volatility  volatility --example --until 2024-02-01 --from 26 --every 2 --accuracy 0.05
set -euo pipefail
shingle=$(realpath "$1")
here=$(realpath "$(dirname "$0")")
# A run records the paths of its plug-in and data, so they should say nothing about the machine.
scratch=/tmp/shingle-stored
mkdir "$scratch"
trap 'rm -rf "$scratch"' EXIT
cp "$2"/{faulty,periodic,readmissions,stan_like}.so "$here/../../../apps/examples/periodic-simulated.csv" "$scratch"
cd "$scratch"

start() {
  rm -rf run
  "${launcher[@]}" "$shingle" run "$@" --n-min 400 --seed 1 --quiet --out run >/dev/null 2>&1 || true
}
launcher=()

# Whether a jq condition holds of the stored state, with the chains' states and the summary added.
holds() {
  [[ -f run/run.sqlite ]] && sqlite3 run/run.sqlite "SELECT json_set(value,
    '$.chains', json((SELECT json_group_array(json(state)) FROM chains)),
    '$.summary', json((SELECT value FROM run WHERE key = 'summary'))) FROM run WHERE key = 'state'" |
    jq -e "$1" >/dev/null
}

# store NAME CONDITION ARGUMENT...
store() {
  [[ ! -e $here/$1.sqlite ]] || return 0
  start "${@:3}"
  holds "$2" || { echo "$1 is not in the state wanted" >&2 && return 1; }
  cp run/run.sqlite "$here/$1.sqlite"
  # A killed run has its figures only in this file.
  holds '.summary != null' || cp run/summary.json "$here/$1.json"
}

# interrupt NAME SIGNAL CONDITION ARGUMENT... signals later and later, until the condition holds.
interrupt() {
  local delay launcher
  for delay in $(seq 0.01 0.002 0.6); do
    launcher=(timeout --foreground --signal "$2" "$delay")
    if store "$1" "$3" "${@:4}" --checkpoint-every 0.01 2>/dev/null; then return; fi
  done
  echo "$1 was never caught in the state wanted" >&2
  return 1
}

met='.summary.status == "met"'
# shellcheck disable=SC2016  # jq expands this
in_window='(.parts[0].goal.window | .tune + .probe) as $steps | .parts[0].warmth == 1 and
  any(.chains[]; 0 < .window_steps and .window_steps < $steps)'
in_block='any(.chains[]; .open.log_weights != [])'
gamma=(gamma --chains 4 --accuracy 0.15)
two_modes=(mixture --config '{"weights":[0.3,0.7],"means":[[-20],[20]],"covariances":[[[1]],[[1]]]}')
# Its warm-up is slow enough for a signal to fall inside.
ridge=(mixture --config '{"weights":[1],"means":[[1,2]],"covariances":[[[1,0.999],[0.999,1]]]}')
periodic=(./periodic.so --data periodic-simulated.csv --cover modes --prob 'frequency<0.5'
  --prob 'frequency<1' --accuracy 0.03)
echo '{"y": [1, 2, 0, 1], "columns": 2}' >data.json

store format1-plain "$met" "${gamma[@]}"
store format1-masses "$met" "${gamma[@]}" --cover 'x[1]=0:4,4:inf' \
  --masses 0.566529879633291,0.433470120366709
store format1-bridge "$met" "${gamma[@]}" --cover 'x[1]=0:4,4:inf' --bridge
store format1-quantiles "$met" "${gamma[@]}" --cover quantiles:2
store format1-tail "$met" "${gamma[@]}" --cover tail --prob 'x[1]>10' --relative-accuracy 0.3
store format1-dormant "$met and any(.parts[]; .dormant)" "${periodic[@]}" --from 40 --every 20
store format1-stan "$met" ./stan_like.so --data data.json --chains 2 --accuracy 0.15
store format1-unreliable '.summary.status == "unreliable" and .parts[0].fault != ""' \
  "${two_modes[@]}" --init=-25:25 --accuracy 0.15
store format1-budget '.summary.status == "stopped" and .summary.counters.samples > 0' \
  gamma --chains 4 --accuracy 0.04 --max-steps 4000

interrupt format1-warm-up USR1 "$in_window" "${ridge[@]}" --chains 4 --accuracy 0.1
interrupt format1-mid-round USR1 "$in_block" "${gamma[@]}" --thin 100
interrupt format1-pilot USR1 ".pilot and .cuts != [] and $in_block" "${gamma[@]}" --thin 10 \
  --cover tail --prob 'x[1]>12' --relative-accuracy 0.3
# It would be ten times as large if it were finished.
interrupt format1-dealt USR1 ".setup.firsts != [] and $in_block" gamma --chains 16 --thin 10 \
  --cover 'x[1]=0:9,8:inf' --accuracy 0.03
interrupt format1-killed KILL '.summary == null and .setup.generation > 1 and (.settled | not)' \
  "${periodic[@]}" --from 40 --every 4

# shellcheck disable=SC2016  # jq expands this
in_window='(.control.parts[0].goal.window | .adapt + .probe) as $steps |
  any(.chains[]; 0 < .window_steps and .window_steps < $steps)'
stopped='.summary.status == "stopped"'
patients() {
  echo hospital,readmitted
  seq "$1" | awk '{ print $1 % 4 + 1 "," ($1 % 7 == 0) }'
}
patients 40 >first.csv
patients 60 >more.csv
hospitals=(./readmissions.so --data first.csv --chains 4 --accuracy 0.02)

store format2-plain "$met" "${gamma[@]}"
store format2-mended "$met and .setup.partition.added != []" "${gamma[@]}" \
  --cover 'x[1]=0:3.52,3.48:inf'
store format2-modes "$met and (.summary.parts | length) == 2" "${two_modes[@]}" --accuracy 0.3
store format2-fitted "$met" "${gamma[@]}" --kernel fitted
store format2-rare "$met and .summary.rare_events != []" "${gamma[@]}" --kernel fitted \
  --prob 'x[1]>20' --relative-accuracy 0.2
store format2-stan "$met" ./stan_like.so --data data.json --chains 2 --accuracy 0.15
store format2-football "$met" football --example --until 2020-10-01 --from 2020-09-15 --chains 4 \
  --accuracy 0.04
store format2-nan "$met" ./faulty.so --config '{"nan": 1, "above": 0.5}' --chains 4 --accuracy 0.1
store format2-fitting "$stopped and .summary.counters.samples == 0" "${hospitals[@]}" --max-steps 500
store format2-budget "$stopped and .summary.counters.samples > 0" \
  gamma --kernel fitted --chains 4 --accuracy 0.02 --max-steps 5000
interrupt format2-warm-up USR1 "$in_window" "${ridge[@]}" --kernel random-walk --chains 4 \
  --accuracy 0.1
interrupt format2-killed KILL '.summary == null and .setup.generation > 1 and .phase != 4' \
  "${periodic[@]}" --from 40 --every 4

# Its second file repeats 40 rows of the first, which then grows by 10 more of them.
if [[ ! -e $here/format2-repeats.sqlite ]]; then
  start "${hospitals[@]}"
  "$shingle" update run --data more.csv --quiet >/dev/null
  patients 50 >first.csv
  "$shingle" update run --data first.csv --quiet >/dev/null
  cp run/run.sqlite "$here/format2-repeats.sqlite"
fi
