"""Needleman-Wunsch and Smith-Waterman alignment beside parasail and Opal."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.align import FAMILIES, mutated, random_letters, write_family
from benchmarks.datasets import dataset_path, unpacked
from benchmarks.harness import (
    BSQ,
    Command,
    measure,
    measure_calls,
    peer,
    read_sequences,
    require_same,
    run_parts,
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
_PARASAIL_LOOP = f"""
import sys, parasail
first, second = (open(path).read().split()[1::2] for path in sys.argv[1:3])
kernel = getattr(parasail, sys.argv[3])
with open(sys.argv[4], "w") as table:
    for a, b in zip(first, second):
        result = kernel(a, b, {OPENING}, {EXTENSION}, parasail.nuc44)
        table.write(f"{{result.score}} {{result.cigar.decode}}\\n")
"""


def _texts(sequences: Sequences) -> list[str]:
    return [sequences[record].tobytes().decode() for record in range(len(sequences))]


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
            kernels = (f"{prefix}_trace_{shape}_profile_16" for shape in ("striped", "scan"))
            texts = _texts(query)[0], _texts(targets), kind == "protein"
            (ours, scores), *peers = measure_calls(
                partial(_ours, query, targets, mode, False),
                *(partial(_parasail, name, *texts) for name in kernels),
            )
            theirs, expected = min(peers)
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

    ours_only = partial(_ours, queries, targets, Mode.LOCAL, True)
    (ours, scores), (theirs, expected) = measure_calls(ours_only, opal)
    require_same("scores", scores, expected)
    show_speedup("local scores, 20 proteins against yeast, in process", ours, "Opal", theirs, 1.2)


def _paired(scratch: Path) -> None:
    peer("parasail")
    random, paths = np.random.default_rng(1), (scratch / "a.fa", scratch / "b.fa")
    reads = [random_letters(random, "ACGT", 150) for _ in range(100_000)]
    others = [mutated(random, read, 0.05, 0.2) for read in reads]
    for path, own in zip(paths, (reads, others), strict=True):
        path.write_text("".join(f">read{at}\n{read}\n" for at, read in enumerate(own)))
    tables = [scratch / f"{name}.tsv" for name in ("bsq", "striped", "scan")]
    for mode, prefix in (("global", "nw"), ("overlap", "sg"), ("local", "sw")):
        loops: list[Command] = [
            [sys.executable, "-c", _PARASAIL_LOOP, *paths, f"{prefix}_trace_{x.stem}_16", x]
            for x in tables[1:]
        ]
        arguments = ["--paired", "--mode", mode, "-j", "1", *_GAPS]
        ours, *theirs = measure([BSQ, "align", *arguments, *paths, "-o", tables[0]], *loops)
        scores = [np.loadtxt(tables[0], usecols=2, skiprows=1), np.loadtxt(tables[2], usecols=0)]
        require_same("scores", *(each.tolist() for each in scores))
        show_speedup(f"{mode}, 100,000 paired reads", ours, "a parasail loop", min(theirs), 3)


def _threads(scratch: Path) -> None:
    yeast = unpacked(dataset_path(_YEAST))
    (proteins := scratch / "proteins.fa").write_bytes(b"\n>".join(yeast.split(b"\n>")[:1000]))
    one, two = measure(*([BSQ, "align", "-j", j, str(proteins)] for j in "12"), rounds=1)
    show_speedup("all pairs of 1,000 proteins, -j 2", two, "-j 1", one, 1.8)


def run(scratch: Path) -> None:
    run_parts(scratch, _beside_parasail, _beside_opal, _paired, _threads)
