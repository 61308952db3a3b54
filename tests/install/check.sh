#!/usr/bin/env bash
# Follows the tutorial outside the checkout. Usage: check.sh BUILD_DIR tree|package|git
# `git` builds the library again from the last commit, so it is not among the routine tests.
set -euo pipefail
build=$(realpath "$1")
source_dir=$(realpath "$(dirname "$0")/../..")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1
launch=(mpirun --timeout 300 --oversubscribe --bind-to none -n 2)

cp "$build"/tests/tutorial/{CMakeLists.txt,hospitals.cpp,readmissions.cpp} .
(($(wc -l <hospitals.cpp) <= 30))
prefix=$scratch/usr
command=$prefix/bin/shingle
case $2 in
  tree) cmake --install "$build" --prefix "$prefix" >/dev/null ;;
  package)
    cpack --config "$build/CPackConfig.cmake" -B packages >/dev/null
    dpkg-deb --field packages/shingle_*.deb Depends | grep libboost-serialization
    dpkg-deb --extract packages/shingle_*.deb .
    ;;
  git)
    fetch="include(FetchContent)\nFetchContent_Declare(shingle GIT_REPOSITORY file://$source_dir GIT_TAG main)"
    sed -i "s|^find_package.*|$fetch\nFetchContent_MakeAvailable(shingle)|" CMakeLists.txt
    command=build/_deps/shingle-build/bin/shingle
    ;;
esac

cmake -B build -G Ninja -DCMAKE_BUILD_TYPE=Release -DCMAKE_PREFIX_PATH="$prefix" >/dev/null
[[ $2 != git ]] || cmake --build build --parallel "$(nproc)" --target shingle_command
time cmake --build build --target hospitals
cmake --build build
"${launch[@]}" build/hospitals | grep 'met: every'
"${launch[@]}" "$command" run build/readmissions.so --data "$source_dir/docs/simulated-records.csv" \
  --out runs/plugin | grep 'met: every'
"${launch[@]}" "$command" run football --example --out runs/demo | grep 'Expected rank'
