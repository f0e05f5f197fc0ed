#!/usr/bin/env bash
# Builds an sdist, installs it outside the checkout, and runs the demo with that bsq.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1
cd "$scratch"
pip install --quiet build
python -m build --sdist --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
pip install --quiet dist/*.tar.gz

# No extra is installed, so this shows that the commands need none, and that --plot says what it lacks.
bsq --version
test -f venv/share/man/man1/bsq.1
python -c 'import bioseq_cli, sys; sys.exit(not bioseq_cli.__file__.startswith(sys.prefix))'
bash "$checkout/tools/demo.sh" >/dev/null
if bsq count -k 1 --plot spectrum.png "$checkout/data/lambda.fa" 2>plot.log; then
    echo "A plain install should not bring matplotlib." >&2
    exit 1
fi
grep -qF 'bioseq-cli[plot]' plot.log
echo "bsq runs from an installed sdist."
