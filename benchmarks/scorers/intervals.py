"""Recall, precision and F1 of predicted intervals against an annotation, base by base.

Both must describe one sequence: its name is ignored, since annotations and genomes often name it
differently. Time and memory are linear in the number of bases that the intervals cover.
"""

from collections.abc import Iterable
from typing import NamedTuple


class Interval(NamedTuple):
    """The bases from `start` up to but not including `stop`, counted from 0."""

    start: int
    stop: int
    strand: str = "."


class Agreement(NamedTuple):
    """The fractions of the true and of the predicted bases in both, and their harmonic mean."""

    recall: float
    precision: float
    f1: float


def _rows(text: str) -> list[list[str]]:
    return [line.split("\t") for line in text.splitlines() if "\t" in line and line[0] != "#"]


def bed_intervals(text: str) -> list[Interval]:
    """Return the intervals of a BED file, with their strands if it has a sixth column."""
    return [
        Interval(int(row[1]), int(row[2]), row[5] if len(row) > 5 else ".") for row in _rows(text)
    ]


def gff_cds(text: str) -> list[Interval]:
    """Return the coding sequences (CDS) of a GFF file."""
    return [
        Interval(int(row[3]) - 1, int(row[4]), row[6]) for row in _rows(text) if row[2] == "CDS"
    ]


def _bases(intervals: Iterable[Interval], by_strand: bool) -> set[int]:
    """Number the covered bases: by strand, position p is 2p on the plus and 2p + 1 on the minus."""
    bases: set[int] = set()
    for start, stop, strand in intervals:
        offset = 1 if by_strand and strand == "-" else 0
        bases.update(range(2 * start + offset, 2 * stop, 2))
    return bases


def agreement(
    predicted: Iterable[Interval], truth: Iterable[Interval], *, by_strand: bool
) -> Agreement:
    """Compare the bases that two sets of intervals cover; overlaps within a set count once.

    With `by_strand`, a base that is predicted on the wrong strand is both missed and false.
    """
    predicted_bases, true_bases = _bases(predicted, by_strand), _bases(truth, by_strand)
    shared = len(predicted_bases & true_bases)
    if not shared:
        return Agreement(0, 0, 0)
    recall, precision = shared / len(true_bases), shared / len(predicted_bases)
    return Agreement(recall, precision, 2 * recall * precision / (recall + precision))
