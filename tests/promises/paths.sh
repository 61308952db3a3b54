#!/usr/bin/env bash
# Every path that a released manual names in a command still leads to its file.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$root"

fail() {
  echo "$1" >&2
  exit 1
}

for file in cluster/peers/{football,ibis,modes,volatility}.py cluster/peers/nuts_efficiency.R \
  cluster/studies/scaling.py cluster/{run,update,replicates,scaling}.sbatch \
  cluster/hostfile.example apps/examples/periodic-simulated.csv docs/simulated-records.csv; do
  [[ -f $file ]] || fail "$file is gone"
done
for file in dev cluster/{local-cluster,simulated/build}.sh \
  cluster/studies/{replay-speed,volatility-covers}.sh; do
  [[ -x $file ]] || fail "$file cannot be run"
done
# These are looked for beside the path that a script was called by.
for file in cluster/peers/{common.py,league.py,football.stan,football_stan.R,classics.stan}; do
  [[ -f $file ]] || fail "$file is gone"
done

# The benchmarks take minutes, so a stand-in for mpirun notes the program and ends them.
cat >"$scratch/mpirun" <<'SCRIPT'
#!/bin/sh
realpath -m "$3" >"$(dirname "$0")/program"
exit 1
SCRIPT
# GNU time and matplotlib come only with `./dev peers`.
printf '#!/bin/sh\nshift 4\nexec "$@"\n' >"$scratch/time"
chmod +x "$scratch"/{mpirun,time}
mkdir "$scratch/matplotlib"
echo 'Figure = None' >"$scratch/matplotlib/figure.py"

expect_to_launch_shingle() {
  rm -f "$scratch/program"
  PATH=$scratch:$PATH PYTHONPATH=$scratch "$@" >"$scratch/log" 2>&1 || true
  [[ $(cat "$scratch/program") == "$(realpath -m build/bin/shingle)" ]] ||
    fail "$* does not find the build: $(cat "$scratch/log")"
}
expect_to_launch_shingle cluster/studies/replay-speed.sh season.csv
expect_to_launch_shingle cluster/studies/volatility-covers.sh prices.csv
expect_to_launch_shingle python3 cluster/studies/scaling.py "$scratch/scaling"
