#!/usr/bin/env bash
# Fuzzes each parser under AddressSanitizer and UBSan. What it finds is left in build/fuzz.
# Usage: run.sh [SECONDS [PARSER...]], after `./dev build`.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
mkdir -p "$root/build/fuzz"
cd "$root/build/fuzz"
seconds=${1:-600}
parsers=("${@:2}")
((${#parsers[@]})) || parsers=(tables dates events covers)

# Only the parsers are instrumented. The rest comes from the library.
printf '#include "%s"\n' "$root"/src/{base/*,io/tables/*,frontends/command/values,cover/grid,model/events}.cpp \
  "$root"/apps/models/{football/{league,matches,seasons},volatility/prices}.cpp \
  "$root/tests/fuzz/parsers.cpp" >all.cpp
clang++-16 -std=c++20 -O1 -g1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -D_GLIBCXX_ASSERTIONS -I"$root/include" -I"$root/src" -I"$root/apps" -I/usr/include/eigen3 all.cpp -o fuzzer \
  -L../lib -Wl,-rpath,"$root/build/lib" -lshingle -lfmt -lutf8proc

seed() {
  mkdir -p "$1"
  local count=0 text
  for text in "${@:2}"; do
    count=$((count + 1))
    printf '%b' "$text" >"$1/seed-$count"
  done
}
seed tables 'Date,Home,Score,Away\n2020-08-07,A,(4) 1-1 (3),É\nSat Aug 8 2020(P),é,,B\n' \
  'Season;Date;HomeTeam;AwayTeam;FTHG;FTAG\n1;13/08/05;A;B;1;2\n2;13/08/06;B;A;0;0\n' \
  'Price,Close\nTicker,X\nDate,\n44200,1.5\n44201,.\n44202,"1,600.5"\nTotal,3\n\fDate,Close\n1609943400,9\n' \
  'title\n\ny\tnote\n1\ta\n2*\tb\ny\tnote\n3\tc\n4\td\n\t10\n' '\xFF\xFEy\0\n\0001\0,\0005\0'
seed dates 2020-03-14T12:00:00 'Sat Mar 14th 2020 (P)' 14/03/20 44200.5 1609943400000 "1'234,5 €" 7d
seed events '0<x[1]<=2 and a>1e-3 or rank[Rock and Roll,1]>a' 'a >= inf' 'or<1e'
seed covers 'x[1]=-inf:3.55,3.45:inf\na=-inf:0,0:1,1:inf' quantiles:4 modes

printf '%s\n' "${parsers[@]}" | xargs -P "$(nproc)" -I{} sh -c \
  "SHINGLE_PARSER={} ./fuzzer {} -max_total_time=$seconds -timeout=10 -artifact_prefix={}- 2>{}.log;
   code=\$?; echo {}: \$(tail -n 1 {}.log); exit \$code"
