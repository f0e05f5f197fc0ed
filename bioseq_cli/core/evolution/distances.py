"""Asks a measure for many pairs, in parallel and in order, and explains those it cannot give."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairs import pairs_in
from bioseq_cli.core.arrays import Floats, Integers, offsets_of, slices
from bioseq_cli.core.errors import DataError, counted, shown
from bioseq_cli.core.evolution.matrix import (
    LACKS_A_BASE,
    DistanceMatrix,
    Estimates,
    Measure,
    new_triangle,
    row_start,
)
from bioseq_cli.core.evolution.measures import UnalignedRows
from bioseq_cli.core.job import Job
from bioseq_cli.core.resources import require_memory

# A saturated distance counts as this in a tree, unless a defined one is larger.
_CAP = 5.0
_PAIRS_NAMED = 5


class Piece(NamedTuple):
    first: Integers
    second: Integers
    estimates: Estimates


def _cause(value: float, model: str) -> str:
    if value == LACKS_A_BASE:
        return f"do not both have all four bases, which {model} needs"
    if model == "kmer":
        return "share too few words (saturated)" if value > 0 else "include one with no whole word"
    return f"differ too much for {model} (saturated)" if value > 0 else "have no site in common"


def matrix_of(job: Job, measure: Measure) -> DistanceMatrix:
    if isinstance(measure, DistanceMatrix):
        return measure
    triangle, rows = new_triangle(len(measure.names)), np.arange(len(measure.names))
    firsts, ends = np.zeros_like(rows), offsets_of(rows)

    def fill(part: slice) -> int:
        later, earlier = pairs_in(firsts, ends, part)
        triangle[part] = measure.between(earlier, later, False).distances
        return len(later)

    with job.progress("comparing", len(triangle)) as advance:
        for done in job.map(fill, slices(len(triangle), measure.pairs_at_once)):
            advance(done)
    return DistanceMatrix(measure.names, triangle)


class _Undefined:
    """Warns of the first few pairs that have no distance, and then of how many there were."""

    def __init__(self, job: Job, model: str | None) -> None:
        self._job, self._model, self._count = job, model, 0

    def check(self, distances: Floats, pair_name: Callable[[int], str]) -> None:
        if self._model:
            undefined = np.flatnonzero(~np.isfinite(distances))
            for index in undefined[: max(0, _PAIRS_NAMED - self._count)].tolist():
                cause = _cause(distances[index], self._model)
                self._job.warn(f"{pair_name(index)} {cause}, so their distance is NA")
            self._count += len(undefined)

    def finish(self) -> None:
        if self._count > _PAIRS_NAMED:
            self._job.warn(f"in all, the distance is NA for {counted(self._count, 'pair')}")


def warn_of_undefined(job: Job, matrix: DistanceMatrix, model: str | None) -> None:
    """`model` is None for distances that were read, and not estimated."""
    undefined = _Undefined(job, model)
    undefined.check(matrix.triangle, matrix.pair_name)
    undefined.finish()


def listed(
    job: Job, measure: Measure, model: str | None, queries: int | None, variances: bool
) -> Iterator[Piece]:
    """Each pair once, in input order; or each of the first `queries` taxa with all after those."""
    names, undefined = measure.names, _Undefined(job, model)
    firsts = np.arange(1, len(names)) if queries is None else np.full(queries, queries)

    stops, size = np.full(len(firsts), len(names)), measure.pairs_at_once
    ends = offsets_of(stops - firsts)
    weights = measure.lengths if isinstance(measure, UnalignedRows) else np.ones(len(names), int)
    own = job.shard.pairs(firsts, stops, (weights[: len(firsts)], weights))

    def work(start: int) -> Piece:
        # A piece is never cut for a shard, because rounding could depend on that.
        first, second = pairs_in(firsts, ends, slice(start, min(start + size, int(ends[-1]))))
        kept = slice(max(own.start - start, 0), own.stop - start)
        found = (x if x is None else x[kept] for x in measure.between(first, second, variances))
        return Piece(first[kept], second[kept], Estimates._make(found))

    def pair_name(at: int) -> str:
        return f"{shown(names[piece.first[at]])} and {shown(names[piece.second[at]])}"

    starts = range(own.start // size * size, own.stop, size) if own.start < own.stop else ()
    with job.progress("comparing", own.stop - own.start) as advance:
        for piece in job.spread(work, starts):
            undefined.check(piece.estimates.distances, pair_name)
            yield piece
            advance(len(piece.first))
    undefined.finish()


def rectangle(job: Job, measure: Measure, model: str | None, queries: int) -> Floats:
    """The distances from each of the first `queries` taxa to each of the others."""
    shape = queries, len(measure.names) - queries
    require_memory(8 * shape[0] * shape[1], "this table of distances", "use -f long, which streams")
    table = np.empty(shape)
    for first, second, estimates in listed(job, measure, model, queries, False):
        table[first, second - queries] = estimates.distances
    return table


def require_defined(matrix: DistanceMatrix, model: str | None, what: str, advice: str = "") -> None:
    """Saturated distances pass."""
    if not (least := matrix.triangle.min(initial=0)) > LACKS_A_BASE:
        pair = matrix.pair_name(int(matrix.triangle.argmin()))
        cause = _cause(least, model) if model else "have the distance NA"
        counts = np.zeros(len(matrix.names), np.int64)
        for row in range(len(counts)):
            undefined = ~(matrix.triangle[row_start(row) : row_start(row + 1)] > LACKS_A_BASE)
            counts[:row] += undefined
            counts[row] += undefined.sum()
        worst = "one"
        if counts.max() > 1:
            worst = (
                f"{shown(matrix.names[int(counts.argmax())])}, which lacks {counts.max():,} of them"
            )
        raise DataError(f"{pair} {cause}, and {what} needs every distance; remove {worst}{advice}")


def cap_saturated(matrix: DistanceMatrix, model: str | None) -> str | None:
    """Make a matrix fit for a tree, in place, and describe what had to be capped."""
    advice = "" if model else ", or give tree the sequences, whose saturated distances it caps"
    require_defined(matrix, model, "a tree", advice)
    triangle = matrix.triangle
    if triangle.max(initial=0) < np.inf:
        return None
    saturated = triangle == np.inf
    first = matrix.pair_name(int(saturated.argmax()))
    cap = float(triangle.max(where=~saturated, initial=_CAP))
    triangle[saturated] = cap
    return (
        f"{model} is saturated for {counted(int(saturated.sum()), 'pair')}, such as {first}; "
        f"such distances are capped at {cap:.6g}"
    )
