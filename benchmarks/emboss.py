"""needle and water beside EMBOSS's own: the time, and how many alignments are the same."""

import re
from itertools import product
from pathlib import Path

from benchmarks.align import FAMILIES, write_family
from benchmarks.harness import BSQ, measure, program, show, show_speedup


def _blocks(report: Path) -> list[tuple[float, str]]:
    """Return the score and the text of each alignment in a report."""
    blocks = report.read_text().split("# Aligned_sequences")[1:]
    return [(float(re.findall(r"# Score: (\S+)", block)[0]), block) for block in blocks]


def run(scratch: Path) -> None:
    reports = scratch / "bsq.txt", scratch / "emboss.txt"
    for (kind, letters), name in product(FAMILIES.items(), ("needle", "water")):
        arguments = [*map(str, write_family(scratch, letters, 400, 6000)), "-auto", "-outfile"]
        ours, theirs = measure(
            [BSQ, name, "-j", "1", *arguments, reports[0]],
            [program(name), *arguments, reports[1]],
            fresh=reports,
        )
        show_speedup(f"{name}, {kind}, 400 letters against 6,000", ours, "EMBOSS", theirs, 50)
        pairs = list(zip(*map(_blocks, reports), strict=True))
        lower, same = sum(a[0] < b[0] for a, b in pairs), sum(a == b for a, b in pairs) / len(pairs)
        figure = f"{same:.2%} identical, and {lower} with a lower score"
        show("its alignments", figure, "97%, and none", same >= 0.97 and not lower)
