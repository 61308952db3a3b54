#!/usr/bin/env bash
# Builds build/simulated/workloads for SimGrid's smpirun, from the engine's objects in build/.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
mkdir -p "$root/build/simulated/own"
cd "$root/build/simulated/own"

flags=(-std=c++20 -O2 -w -DNDEBUG)
printf '%s\n' "$root"/src/{comm/mpi/connect,frontends/library/run}.cpp "$root"/cluster/simulated/*.cpp "$root"/tests/truths/costly.cpp |
  xargs -P "$(nproc)" -n 1 smpicxx "${flags[@]}" -I"$root/include" -I"$root/src" -I"$root/tests" -I/usr/include/eigen3 -c
mapfile -t engine < <(find "$root/build/src/CMakeFiles/shingle_engine.dir" -name '*.o')
# The stand-ins come first, and so win.
smpicxx -o ../workloads ./*.o "${engine[@]}" -Wl,-Bsymbolic-functions,--allow-multiple-definition \
  -lboost_serialization -lsqlite3 -lz -lfmt -lhwy -lutf8proc
