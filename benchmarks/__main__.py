"""Runs the groups of benchmarks named on the command line, or all but the slow ones.

A group is a module of this package with a function `run(scratch)`, which is given an empty folder.
"""

import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import BSQ, run_parts

GROUPS = ["startup", "reading", "count", "zscore", "calibration", "align", "emboss", "aligners"]
GROUPS += ["long_pairs", "hmm", "annotation", "hmm_calibration", "trees", "distance_calibration"]
GROUPS += ["unaligned", "likelihood", "conserve_calibration", "pair_hmm", "msa"]
GROUPS += ["msa_large", "search", "cluster"]
# Run only when named.
SLOW_GROUPS = ["likelihood_slow", "scaling"]


def main(names: list[str]) -> None:
    """Run these groups in turn, each under a line with its name."""
    known = GROUPS + SLOW_GROUPS
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark is called {unknown.pop()}; choose from {', '.join(known)}.")
    subprocess.run([BSQ, "--version"], check=True)
    for name in names:
        print(f"== {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            run_parts(Path(scratch), import_module(f"benchmarks.{name}").run)


if __name__ == "__main__":
    main(sys.argv[1:] or GROUPS)
