"""The start-up time of bsq, beside that of importing its two main libraries."""

import sys
from pathlib import Path

from benchmarks.harness import BSQ, measure, show_slowdown


def run(scratch: Path) -> None:
    tiny = scratch / "tiny.fa"
    tiny.write_text(">a\nACGTACGT\n")
    imports = [sys.executable, "-c", "import click, numpy"]
    ours, theirs = measure([BSQ, "count", "-k", "2", tiny], imports, rounds=31)
    show_slowdown("count -k 2, tiny input", ours, "importing click and numpy", theirs, 1.3)
