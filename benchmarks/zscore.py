"""Scoring every word of E. coli."""

import gzip
import sys
from pathlib import Path

from benchmarks.harness import BSQ, LARGE_DATA, Cost, existing, measure, show_speedup

# R'MES 3.1.0 is not packaged. Its seconds were measured once, on a machine of the kind named in
# docs/benchmarks.md, where importing click and numpy took 0.14 to 0.20 s.
WORK = [(8, 2, 0.48, 1.5), (10, 3, 4.0, 5), (11, 5, 29, 10)]


def run(scratch: Path) -> None:
    genome, table = scratch / "ecoli.fa", scratch / "scores.tsv"
    packed = existing(LARGE_DATA / "genomes" / "ecoli_NC_000913.3.fna.gz")
    genome.write_bytes(gzip.decompress(packed.read_bytes()))
    for length, order, seconds, least in WORK:
        ours, start = measure(
            [BSQ, "zscore", "-j", "1", "-k", str(length), "-m", str(order), genome, "-o", table],
            [sys.executable, "-c", "import click, numpy"],
            rounds=7,
            fresh=[table],
        )
        work = f"zscore -k {length} -m {order} -j 1 (Python starts in {start.seconds:.2f} s)"
        show_speedup(work, ours, "R'MES's recorded time", Cost(seconds, 0), least)
