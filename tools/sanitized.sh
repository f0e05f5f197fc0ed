#!/usr/bin/env bash
# Runs Python, with these arguments, on a copy of bsq built under AddressSanitizer and UBSan.
# With no arguments it only builds. Needs GCC, and the environment that `make test` makes.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
copy=$checkout/build/sanitized
python=$checkout/.venv/bin/python

if [ $# = 0 ]; then
    mkdir -p "$copy"
    tar -C "$checkout" -c --exclude '*.so' --exclude __pycache__ \
        bioseq_cli benchmarks tests data docs man setup.py pyproject.toml README.md LICENSE | tar -C "$copy" -x
    cd "$copy"
    # Python's own flags make signed overflow wrap, which would hide it from UBSan.
    CFLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-wrapv -DNDEBUG" \
        LDFLAGS="-fsanitize=address,undefined" "$python" setup.py --quiet build_ext --inplace
    exit
fi

cd "$copy"
# Python's small-object allocator would hide overruns, and Python itself never frees everything.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=0 \
    exec "$python" "$@"
