"""Distances from unaligned sequences: their bias, their test of homology, and their time."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import BSQ, measure, show, show_slowdown
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.scoring import make_scoring
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import Doubt, Estimates
from bioseq_cli.core.distances.unaligned import UnalignedRows
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import GAP, reverse_complement
from bioseq_cli.core.sequences.records import sequences_from
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import Indels, simulate_with_indels
from bioseq_cli.core.trees.tree import Tree

_PAIRS, _UNRELATED_PAIRS = 300, 2000
_INDELS = Indels(0.03, 0.03, 3)


class Case(NamedTuple):
    """The true process, the distance that estimates it, and the length of the ancestor."""

    spelling: str
    model: str
    shape: float | None
    length: int


_DNA = Case("K80{3}", "k80", None, 900)
_GTR = Case("GTR{1.5,4,0.7,1.2,6}+F{0.35,0.15,0.2,0.3}+G32{1}", "gtr", 1, 900)
_PROTEIN = Case("LG", "lg", None, 400)
_DISTANCES = {
    _DNA: (0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6),
    Case("JC", "jc69", None, 900): (0.6,),
    _GTR: (0.15, 0.6),
    _PROTEIN: (0.1, 0.3, 0.5, 1, 1.5, 2, 2.5),
    Case("WAG+G4{1}", "wag", 1, 400): (0.5, 2.5),
}


def _star(case: Case, tips: int, distance: float, seed: int) -> list[bytes]:
    """Return sequences without gaps, each at this distance from the others."""
    lengths = np.append(np.nan, np.full(tips, distance / 2))
    tree = Tree(np.append(-1, np.zeros(tips, np.int64)), lengths, [""] * (tips + 1))
    rows = simulate_with_indels(tree, model_named(case.spelling), case.length, _INDELS, seed)
    return [row[row != GAP].tobytes() for _, row in rows]


def _estimates(case: Case, pairs: Sequence[Sequence[bytes]]) -> Estimates:
    alphabet, rows = model_named(case.spelling).alphabet, [row for pair in pairs for row in pair]
    unaligned = UnalignedRows(
        sequences_from([""] * len(rows), rows, alphabet),
        make_scoring(matrix_for(alphabet), alphabet),
        Estimator(case.model, alphabet, case.shape),
    )
    halves = np.array_split(np.arange(0, len(rows), 2), 2)
    parts = Job(2).map(lambda first: unaligned.between(first, first + 1, True), halves)
    return Estimates._make(map(np.concatenate, zip(*parts, strict=True)))


def _show_bias(work: str, found: Estimates, truth: float) -> None:
    assert found.variances is not None
    known = np.isfinite(found.distances)
    distances: Floats = found.distances[known]
    bias, ratio = distances.mean() / truth - 1, found.variances[known].mean() / distances.var()
    figure = f"mean {bias:+.1%}, variance {ratio:.2f} times the spread, {1 - known.mean():.1%} NA"
    show(f"{work} at {truth:g}", figure, "within 5%", abs(bias) < 0.05)


def _damaged(case: Case, distance: float) -> None:
    """Try pairs as sequencing gives them: partial, with unknown letters, or on the other strand."""
    pairs = [_star(case, 2, distance, seed) for seed in range(_PAIRS)]
    third, unknown = case.length // 3, b"N" if case is _DNA else b"X"
    forms = {
        "a fragment": [(a[third:-third], b) for a, b in pairs],
        "an overlap": [(a[:-third], b[third:]) for a, b in pairs],
        "unknown letters": [(a[:third] + unknown * third + a[2 * third :], b) for a, b in pairs],
        "unrelated flanks": [
            (a, pairs[at - 1][0][:third] + b[third:]) for at, (a, b) in enumerate(pairs)
        ],
    }
    if case is _DNA:
        forms["opposite strands"] = [(a, reverse_complement(b)) for a, b in pairs]
    for form, own in forms.items():
        _show_bias(f"{case.model} with {form}", _estimates(case, own), distance)


def _unrelated(case: Case, length: int) -> None:
    model, random = model_named(case.spelling), np.random.default_rng(1)
    letters = np.frombuffer(model.alphabet.letters.encode(), np.uint8)
    drawn = random.choice(letters, (_UNRELATED_PAIRS, 2, length), p=model.stationary)
    found = _estimates(case, [(a.tobytes(), b.tobytes()) for a, b in drawn])
    missed = found.distances[found.doubts != Doubt.UNRELATED]
    figure = f"{len(missed) / _UNRELATED_PAIRS:.2%} get a distance"
    figure += f", the least {missed.min():.2f}" if len(missed) else ""
    met = len(missed) < 0.01 * _UNRELATED_PAIRS
    show(f"{case.model}, unrelated pairs of {length} letters", figure, "under 1%", met)


def _time(scratch: Path, case: Case, tips: int, distance: float) -> None:
    path, rows = scratch / "genes.fa", _star(case, tips, distance, 1)
    path.write_bytes(b"".join(b">s%d\n%b\n" % each for each in enumerate(rows)))
    ours, scored = measure([BSQ, "distance", "-j", "1", path], [BSQ, "align", "-j", "1", path])
    work = f"distance on {tips} sequences of {case.length} letters at {distance:g}"
    if distance < 0.1:
        show_slowdown(work, ours, "align", scored, 2)
    else:
        print(f"       {work}: {ours.seconds:.2f} s, and align {scored.seconds:.2f} s")


def run(scratch: Path) -> None:
    for case, distances in _DISTANCES.items():
        for distance in distances:
            pairs = [_star(case, 2, distance, seed) for seed in range(_PAIRS)]
            _show_bias(f"{case.model} under {case.spelling}", _estimates(case, pairs), distance)
    for case, distance in ((_DNA, 0.08), (_DNA, 0.4), (_PROTEIN, 0.2), (_PROTEIN, 1)):
        _damaged(case, distance)
    for case in (_DNA, _GTR, _PROTEIN):
        for length in (30, 300):
            _unrelated(case, length)
    _time(scratch, _DNA, 200, 0.085)
    _time(scratch, _DNA, 50, 0.5)
    _time(scratch, _PROTEIN, 50, 1.5)
