"""Runs the benchmarks named on the command line, or all but the slow ones."""

import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import BSQ, Skipped

NAMES = ["startup", "reading", "count", "zscore", "calibration", "align", "emboss", "aligners"]
NAMES += ["hmm", "annotation", "hmm_calibration", "trees", "distance_calibration", "unaligned"]
NAMES += ["likelihood", "conserve_calibration", "pair_hmm", "msa", "search", "cluster"]
# Run only when named.
SLOW = ["likelihood_slow", "scaling"]

if unknown := set(sys.argv[1:]) - {*NAMES, *SLOW}:
    sys.exit(f"No benchmark is called {unknown.pop()}; choose from {', '.join(NAMES + SLOW)}.")
subprocess.run([BSQ, "--version"], check=True)
for name in sys.argv[1:] or NAMES:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            import_module(f"benchmarks.{name}").run(Path(scratch))
        except Skipped as reason:
            print(f"skipped {name}: {reason}")
