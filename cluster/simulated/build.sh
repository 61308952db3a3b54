#!/usr/bin/env bash
# Builds build/simulated/workloads for SimGrid's smpirun, from the engine's objects in build/. Debian's
# Boost.MPI is tied to Open MPI, so that is compiled again from Debian's source package.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
mkdir -p "$root/build/simulated"
cd "$root/build/simulated"

# Boost takes this for an Intel MPI that lacks MPI_Mprobe, as SimGrid does.
flags=(-std=c++20 -O2 -w -DNDEBUG -DI_MPI_NUMVERSION=0)

if [[ ! -e boost.a ]]; then
  mkdir -p lists/partial
  # shellcheck disable=SC2016  # apt expands these
  apt-get indextargets --format 'deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $(REPO_URI) $(RELEASE) main' \
    'Origin: Debian' 'Codename: bookworm' | sort -u >sources.list
  private=(-qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o "APT::Sandbox::User=$(id -un)")
  apt-get "${private[@]}" update
  apt-get "${private[@]}" source --download-only boost1.74
  tar -xf boost1.74_*.orig.tar.* --wildcards --strip-components=4 '*/libs/mpi/src/*.cpp'
  printf '%s\n' ./*.cpp | xargs -P "$(nproc)" -n 1 smpicxx "${flags[@]}" -c
  ar rcs boost.a ./*.o
fi

mkdir -p own
cd own
printf '%s\n' "$root"/src/mpi/{connect,run}.cpp "$root"/cluster/simulated/*.cpp "$root"/tests/truths/costly.cpp |
  xargs -P "$(nproc)" -n 1 smpicxx "${flags[@]}" -I"$root/include" -I"$root/src" -I"$root/tests" -I/usr/include/eigen3 -c
mapfile -t engine < <(find "$root/build/src/CMakeFiles/shingle_engine.dir" -name '*.o')
smpicxx -o ../workloads ./*.o "${engine[@]}" ../boost.a -Wl,-Bsymbolic-functions \
  -lboost_serialization -lsqlite3 -lz -lfmt -lhwy
