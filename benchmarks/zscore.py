"""Scoring every word (k-mer) of E. coli, beside the recorded times of R'MES."""

import sys
from pathlib import Path

from benchmarks.datasets import dataset_path, unpacked
from benchmarks.harness import BSQ, Cost, measure, show_speedup

# R'MES 3.1.0 is not packaged. Its seconds were measured once, on a machine of the kind named in
# docs/benchmarks.md, where importing click and numpy took 0.14 to 0.20 s.
# Each case has the word length, the Markov order, those seconds, and the target for the speed-up.
WORK = [(8, 2, 0.48, 1.5), (10, 3, 4.0, 5), (11, 5, 29, 10)]


def run(scratch: Path) -> None:
    genome, table = scratch / "ecoli.fa", scratch / "scores.tsv"
    genome.write_bytes(unpacked(dataset_path("genomes/ecoli_NC_000913.3.fna.gz")))
    for length, order, seconds, least in WORK:
        ours, start = measure(
            [BSQ, "zscore", "-j", "1", "-k", str(length), "-m", str(order), genome, "-o", table],
            [sys.executable, "-c", "import click, numpy"],
            rounds=7,
            fresh=[table],
        )
        work = f"zscore -k {length} -m {order} -j 1 (Python starts in {start.seconds:.2f} s)"
        show_speedup(work, ours, "R'MES's recorded time", Cost(seconds, 0), least)
