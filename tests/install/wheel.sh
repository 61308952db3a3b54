#!/usr/bin/env bash
# Builds the Python package from the last commit, as pip does from a git URL, and repairs its wheel
# into DIR. Each must then work in a new environment. Needs auditwheel. Usage: wheel.sh DIR
set -euo pipefail
source_dir=$(realpath "$(dirname "$0")/../..")
wheels=$(realpath -m "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Pinned to a commit, pip leaves its wheel in the cache, which spares a second build.
url=git+file://$source_dir@$(git -C "$source_dir" rev-parse HEAD)
export PIP_CACHE_DIR=$scratch/cache PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1
unset PIP_NO_CACHE_DIR PYTHONPATH
CMAKE_BUILD_PARALLEL_LEVEL=$(nproc)
export CMAKE_BUILD_PARALLEL_LEVEL
python3 -m venv from-git
from-git/bin/pip install "$url"
plain=$(find cache -name 'shingle-*.whl')
auditwheel repair --wheel-dir repaired "$plain" 2>auditwheel.log || { cat auditwheel.log; exit 1; }
python3 -m venv from-wheel
from-wheel/bin/pip install repaired/shingle-*.whl

sed -n '/^# fit.py$/,/^```$/p' "$source_dir/README.md" | sed '$d' >fit.py
for way in from-git from-wheel; do
  "$way/bin/python" fit.py >"$way.txt"
  "$way/bin/shingle" run gamma --quiet --out "$way.run" | grep 'met: every'
  "$way/bin/shingle" export "$way.run" "$way.nc"
done
grep 'met: every' from-git.txt
cmp from-git.txt from-wheel.txt

# Outside itself, the wheel may need only what every Linux has.
ldd from-wheel/lib/*/site-packages/shingle/_engine.*.so >libraries
if grep -v -E 'shingle\.libs/|linux-vdso|ld-linux|lib(c|m|z|dl|pthread|resolv|gcc_s|stdc\+\+)\.so' libraries; then
  exit 1
fi
mkdir -p "$wheels"
cp --verbose repaired/shingle-*.whl "$wheels"
