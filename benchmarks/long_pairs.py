"""Long pairs: close ones beside WFA2, and what a distant one loses to a look for shared k-mers."""

import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.align import FAMILIES, mutated, random_letters
from benchmarks.aligners import EXTENSION, OPENING
from benchmarks.datasets import dataset_path
from benchmarks.harness import (
    BSQ,
    measure,
    measure_calls,
    peer,
    require_same,
    run_parts,
    show,
    show_slowdown,
    show_speedup,
)
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.pairwise import AlignSettings, align
from bioseq_cli.core.align.scoring import Mode, Scoring, identity_matrix, make_scoring
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.core.sequences.records import sequences_from

# The match, the mismatch, and the costs of a gap's first letter and of each further one.
_SCORES = {
    "our default scores": (5, -4, 10, 0.5),
    "WFA2's default scores": (0, -4, 8, 2),
    "blastn's scores": (2, -3, 7, 2),
}
_PARASAIL_PAIR = f"""
import sys, parasail
a, b = ("".join(open(path).read().split("\\n")[1:]).upper() for path in sys.argv[1:])
parasail.nw_trace_scan_32(a, b, {OPENING}, {EXTENSION}, parasail.nuc44).cigar.decode
"""


def _close_pair(length: int, indels: float) -> tuple[str, str]:
    random = np.random.default_rng(1)
    query = random_letters(random, "ACGT", length)
    return query, mutated(random, query, 0.01, indels)


def _ours(pair: tuple[str, str], scoring: Scoring, mode: Mode, score_only: bool = False) -> float:
    query, target = (sequences_from(["x"], [text.encode()], scoring.alphabet) for text in pair)
    [found] = align(Job(), query, target, AlignSettings(scoring, mode, score_only=score_only))
    return float(found.scores[0])


def _wfa(pair: tuple[str, str], scores: tuple[float, ...], scale: int) -> float:
    match, mismatch, opening, extension = (round(scale * value) for value in scores)
    aligner = peer("pywfa").WavefrontAligner(
        pair[0],
        span="end-to-end",
        heuristic=None,
        match=-match,
        mismatch=-mismatch,
        gap_opening=opening - extension,
        gap_extension=extension,
    )
    aligner.wavefront_align(pair[1])
    assert aligner.cigarstring
    return float(aligner.score / scale)


def _beside_wfa(scratch: Path) -> None:
    peer("pywfa")
    for name, scores in _SCORES.items():
        scoring = make_scoring(identity_matrix(DNA, *scores[:2]), DNA, *scores[2:])
        for indels in (0, 0.1, 2 / 3):
            pair = _close_pair(100_000, indels)
            works = (
                partial(_ours, pair, scoring, Mode.GLOBAL),
                partial(_wfa, pair, scores, scoring.scale),
            )
            (ours, score), (theirs, expected) = measure_calls(*works, rounds=5)
            require_same("the score", score, expected)
            work = f"100 kb, 1% apart, {indels:.0%} of that indels, {name}"
            show_speedup(work, ours, "WFA2", theirs, 1)


def _megabase(scratch: Path) -> None:
    paths = scratch / "a.fa", scratch / "b.fa"
    for path, text in zip(paths, _close_pair(1_000_000, 0.1), strict=True):
        path.write_text(f">{path.stem}\n{text}\n")
    for mode in ("global", "overlap", "local"):
        [cost] = measure([BSQ, "align", "-j", "1", "--mode", mode, *paths], rounds=1)
        figure = f"{cost.seconds:.1f} s and {cost.megabytes:.0f} MB"
        met = cost.seconds < 60 and cost.megabytes < 500
        show(f"1 Mb, 1% apart, {mode}", figure, "under 60 s and 500 MB", met)


def _without_a_look(pair: tuple[str, str], scoring: Scoring, mode: Mode, alone: bool) -> float:
    with patch("bioseq_cli.core.align.close_pairs.waypoints", lambda *_: None):
        return _ours(pair, scoring, mode, alone)


def _distant(scratch: Path) -> None:
    """Time the pairs that gain least: unrelated ones, and those with one small part in common."""
    random = np.random.default_rng(1)
    for alphabet, length in ((DNA, 4200), (PROTEIN, 4200), (DNA, 30_000), (PROTEIN, 30_000)):
        scoring, ratios = make_scoring(matrix_for(alphabet), alphabet), []
        query, other = (random_letters(random, FAMILIES[alphabet.kind], length) for _ in range(2))
        for shared in (0, length // 20, 2200):
            pair = query, query[:shared] + other[shared:]
            for case in ((mode, alone) for mode in Mode for alone in (False, True)):
                works = (partial(way, pair, scoring, *case) for way in (_ours, _without_a_look))
                (ours, score), (plain, expected) = measure_calls(
                    *works, rounds=100_000 // length + 2
                )
                require_same("the score", score, expected)
                ratios.append((ours.seconds / plain.seconds, ours, plain))
        _, ours, plain = max(ratios)
        work = f"distant {alphabet} of {length:,} letters, the worst of {len(ratios)} cases"
        show_slowdown(work, ours, "with no look for shared k-mers", plain, 1.1)


def _mitochondria(scratch: Path) -> None:
    peer("parasail")
    pair = [dataset_path(f"pairs/MT-{name}.fa") for name in ("human", "orang")]
    gaps = ["--gap-open", str(OPENING), "--gap-extend", str(EXTENSION)]
    ours, theirs = measure(
        [BSQ, "align", "-j", "1", *gaps, *pair], [sys.executable, "-c", _PARASAIL_PAIR, *pair]
    )
    show_speedup("two mitochondria", ours, "parasail", theirs, 1)
    figure = f"{ours.megabytes:.0f} MB to {theirs.megabytes:.0f} MB"
    show("their peak memory", figure, "a quarter", 4 * ours.megabytes <= theirs.megabytes)


def _unrelated(scratch: Path) -> None:
    random, paths = np.random.default_rng(1), (scratch / "a.fa", scratch / "b.fa")
    for path in paths:
        path.write_text(f">{path.stem}\n{random_letters(random, 'ACGT', 100_000)}\n")
    [cost] = measure([BSQ, "align", "-j", "1", *paths], rounds=1)
    figure = f"{cost.megabytes:.0f} MB, in {cost.seconds:.1f} s"
    show("two unrelated sequences of 100 kb", figure, "under 500 MB", cost.megabytes < 500)


def run(scratch: Path) -> None:
    run_parts(scratch, _beside_wfa, _megabase, _mitochondria, _unrelated, _distant)
