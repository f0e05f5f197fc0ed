"""Needleman-Wunsch and Smith-Waterman alignment beside parasail and Opal, and on long pairs."""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.align import FAMILIES, write_family
from benchmarks.datasets import dataset_path, unpacked
from benchmarks.harness import (
    BSQ,
    Cost,
    measure,
    peer,
    read_sequences,
    require_same,
    run_parts,
    show,
    show_speedup,
)
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.pairwise import AlignSettings, align
from bioseq_cli.core.align.scoring import Mode, make_scoring
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

_YEAST = "homology/swissprot_yeast.fa.gz"
# The peers take only whole gap costs.
OPENING, EXTENSION = 10, 1
_GAPS = ["--gap-open", str(OPENING), "--gap-extend", str(EXTENSION)]
_PARASAIL_PAIR = f"""
import sys, parasail
a, b = ("".join(open(path).read().split("\\n")[1:]).upper() for path in sys.argv[1:])
parasail.nw_trace_scan_32(a, b, {OPENING}, {EXTENSION}, parasail.nuc44).cigar.decode
"""


def _texts(sequences: Sequences) -> list[str]:
    return [sequences[record].tobytes().decode() for record in range(len(sequences))]


def _timed(work: Callable[[], list[float]]) -> tuple[Cost, list[float]]:
    """Return the best time of three runs within this process, and the scores."""
    seconds = []
    for _ in range(3):
        began, scores = time.perf_counter(), work()
        seconds.append(time.perf_counter() - began)
    return Cost(min(seconds), 0), scores


def _ours(queries: Sequences, targets: Sequences, mode: Mode, score_only: bool) -> list[float]:
    scoring = make_scoring(matrix_for(queries.alphabet), queries.alphabet, OPENING, EXTENSION)
    found = align(Job(), queries, targets, AlignSettings(scoring, mode, score_only=score_only))
    return [score for each in found for score in each.scores.tolist()]


def _parasail(kernel: str, query: str, targets: list[str], protein: bool) -> list[float]:
    parasail = peer("parasail")
    profile = parasail.profile_create_16(query, parasail.blosum62 if protein else parasail.nuc44)
    results = (getattr(parasail, kernel)(profile, target, OPENING, EXTENSION) for target in targets)
    return [result.score for result in results if result.cigar]


def _beside_parasail(scratch: Path) -> None:
    for kind, letters in FAMILIES.items():
        query, targets = map(read_sequences, write_family(scratch, letters, 400, 6000))
        for mode, prefix in ((Mode.OVERLAP, "sg"), (Mode.LOCAL, "sw")):
            ours, scores = _timed(partial(_ours, query, targets, mode, False))
            kernels = (f"{prefix}_trace_{shape}_profile_16" for shape in ("striped", "scan"))
            texts = _texts(query)[0], _texts(targets), kind == "protein"
            theirs, expected = min(_timed(partial(_parasail, name, *texts)) for name in kernels)
            require_same(
                "scores", [a >= b for a, b in zip(scores, expected, strict=True)], [True] * 6000
            )
            show_speedup(
                f"{mode.name.lower()} {kind} traceback, in process", ours, "parasail", theirs, 1.5
            )


def _beside_opal(scratch: Path) -> None:
    pyopal, targets = peer("pyopal"), read_sequences(dataset_path(_YEAST))
    queries = targets.take(np.arange(20) * (len(targets) // 20))
    database = pyopal.Database(_texts(targets))
    aligner = pyopal.Aligner("BLOSUM62", OPENING, EXTENSION)

    def opal() -> list[float]:
        return [
            hit.score
            for query in _texts(queries)
            for hit in aligner.align(query, database, algorithm="sw")
        ]

    ours, scores = _timed(partial(_ours, queries, targets, Mode.LOCAL, True))
    theirs, expected = _timed(opal)
    require_same("scores", scores, expected)
    show_speedup("local scores, 20 proteins against yeast, in process", ours, "Opal", theirs, 1.2)


def _long_pairs(scratch: Path) -> None:
    query, target = write_family(scratch, "ACGT", 100_000, 1)
    [cost] = measure([BSQ, "align", "-j", "1", query, target], rounds=1)
    figure = f"{cost.megabytes:.0f} MB, in {cost.seconds:.1f} s"
    show("two sequences of 100 kb", figure, "under 500 MB", cost.megabytes < 500)
    peer("parasail")
    pair = [dataset_path(f"pairs/MT-{name}.fa") for name in ("human", "orang")]
    ours, theirs = measure(
        [BSQ, "align", "-j", "1", *_GAPS, *pair], [sys.executable, "-c", _PARASAIL_PAIR, *pair]
    )
    show_speedup("two mitochondria", ours, "parasail", theirs, 1)
    figure = f"{ours.megabytes:.0f} MB to {theirs.megabytes:.0f} MB"
    show("their peak memory", figure, "a quarter", 4 * ours.megabytes <= theirs.megabytes)


def _threads(scratch: Path) -> None:
    yeast = unpacked(dataset_path(_YEAST))
    (proteins := scratch / "proteins.fa").write_bytes(b"\n>".join(yeast.split(b"\n>")[:1000]))
    one, two = measure(*([BSQ, "align", "-j", j, str(proteins)] for j in "12"), rounds=1)
    show_speedup("all pairs of 1,000 proteins, -j 2", two, "-j 1", one, 1.8)


def run(scratch: Path) -> None:
    run_parts(scratch, _beside_parasail, _beside_opal, _long_pairs, _threads)
