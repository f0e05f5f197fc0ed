"""Asks a measure for all n (n - 1) / 2 pairs, in parallel, and explains those it cannot give."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairs import pairs_in
from bioseq_cli.core.distances.doubts import PairWarnings, cause_of
from bioseq_cli.core.distances.matrix import (
    LACKS_A_BASE,
    SATURATION_CAP,
    Comparison,
    DistanceMatrix,
    Doubt,
    Estimates,
    Measure,
    PairByPair,
    new_triangle,
    pair_index,
    row_start,
)
from bioseq_cli.core.runtime.arrays import (
    Flags,
    Floats,
    Integers,
    distinct_values,
    offsets_of,
    slices,
)
from bioseq_cli.core.runtime.errors import DataError, counted, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory

# Unrelated pairs stand this many times as far apart as the farthest homologous one. More would
# distort a tree, and 1 would tie with it. Chosen ad hoc.
_BEYOND = 1.1


class Piece(NamedTuple):
    """The estimates for the pairs of taxa (first[i], second[i])."""

    first: Integers
    second: Integers
    estimates: Estimates


def _stand_in_for_unrelated(job: Job, matrix: DistanceMatrix, pairs: Flags, far: float) -> None:
    """Give these pairs a distance beyond that of every related pair, so that a tree can be built.

    Two members of one family, such as fragments that do not overlap, go only just beyond, since
    more would distort the tree. They are known by a chain of related pairs between them.
    """
    triangle, families = matrix.triangle, np.arange(len(matrix.names))
    rows = [slice(row_start(row), row_start(row + 1)) for row in range(len(families))]
    for row, own in enumerate(rows):
        families[np.isin(families, families[:row][np.isfinite(triangle[own])])] = row
    beyond = _BEYOND * float(triangle.max(where=np.isfinite(triangle), initial=0))
    far = max(far, beyond)
    near = far if (triangle == np.inf).any() else beyond
    for row, own in enumerate(rows):
        stand_ins = np.where(families[:row] == families[row], near, far)
        np.copyto(triangle[own], stand_ins, where=pairs[own])
    values = " or ".join(f"{value:.6g}" for value in distinct_values(triangle[pairs]))
    job.warn(
        f"pairs with no evidence of homology are set to {values}, beyond all related pairs; "
        "that is no estimate, and -f long of bsq distance gives NA"
    )


def _matrix_with_doubts(job: Job, measure: Measure, farthest: float | None) -> DistanceMatrix:
    matrix = DistanceMatrix(measure.names, new_triangle(len(measure.names)))
    unrelated = np.zeros(len(matrix.triangle), bool)
    for first, second, estimates in stream_pairs(job, Comparison(measure), variances=False):
        places = pair_index(first, second)
        matrix.triangle[places] = estimates.distances
        unrelated[places] = estimates.doubts == Doubt.UNRELATED
    if farthest and unrelated.any():
        _stand_in_for_unrelated(job, matrix, unrelated, farthest)
    return matrix


def matrix_of(job: Job, measure: Measure) -> DistanceMatrix:
    """Compute the matrix of all distances.

    Pairs in doubt get warnings, and unaligned pairs with no evidence of homology get a stand-in.
    Other undefined distances are left to the caller.
    """
    if isinstance(measure, DistanceMatrix):
        return measure
    if isinstance(measure, PairByPair):
        return _matrix_with_doubts(job, measure, measure.farthest)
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


def warn_of_undefined(job: Job, matrix: DistanceMatrix, model: str | None) -> None:
    """Warn of the undefined distances, unless they were read, when `model` is None."""
    warnings, rows = PairWarnings(job, matrix.names, model), np.arange(len(matrix.names))
    for part in slices(len(matrix.triangle) if model else 0, 1 << 20):
        if not np.isfinite(distances := matrix.triangle[part]).all():
            later, earlier = pairs_in(np.zeros_like(rows), offsets_of(rows), part)
            warnings.check(earlier, later, Estimates(distances))
    warnings.finish()


def stream_pairs(job: Job, comparison: Comparison, variances: bool) -> Iterator[Piece]:
    """Yield the comparison's pairs that fall to this shard, in input order, holding no matrix.

    It warns of doubtful pairs as they pass and, if the comparison names a model, of undefined ones.
    """
    measure, model, queries = comparison
    names, warnings = measure.names, PairWarnings(job, measure.names, model)
    firsts = np.arange(1, len(names)) if queries is None else np.full(queries, queries)
    stops, size = np.full(len(firsts), len(names)), measure.pairs_at_once
    ends = offsets_of(stops - firsts)
    lengths = measure.lengths if isinstance(measure, PairByPair) else None
    weights = np.ones(len(names), int) if lengths is None else lengths
    own = job.shard.pairs(firsts, stops, (weights[: len(firsts)], weights))

    def work(start: int) -> Piece:
        # A piece is never cut for a shard, because rounding could depend on that.
        first, second = pairs_in(firsts, ends, slice(start, min(start + size, int(ends[-1]))))
        kept = slice(max(own.start - start, 0), own.stop - start)
        found = (x if x is None else x[kept] for x in measure.between(first, second, variances))
        return Piece(first[kept], second[kept], Estimates._make(found))

    starts = range(own.start // size * size, own.stop, size) if own.start < own.stop else ()
    with job.progress("comparing", own.stop - own.start) as advance:
        for piece in job.spread(work, starts):
            warnings.check(*piece)
            yield piece
            advance(len(piece.first))
    warnings.finish()


def query_table(job: Job, measure: Measure, model: str | None, queries: int) -> Floats:
    """Return the distances [query, target] from the first `queries` taxa to the others."""
    shape = queries, len(measure.names) - queries
    require_memory(8 * shape[0] * shape[1], "this table of distances", "use -f long, which streams")
    table = np.empty(shape)
    for first, second, estimates in stream_pairs(job, Comparison(measure, model, queries), False):
        table[first, second - queries] = estimates.distances
    return table


def require_defined(matrix: DistanceMatrix, model: str | None, what: str, advice: str = "") -> None:
    """Refuse undefined distances, other than saturated ones, because `what` needs them all."""
    if not (least := matrix.triangle.min(initial=0)) > LACKS_A_BASE:
        pair = matrix.pair_name(int(matrix.triangle.argmin()))
        cause = cause_of(least, model) if model else "have the distance NA"
        counts = np.zeros(len(matrix.names), np.int64)
        for row in range(len(counts)):
            undefined = ~(matrix.triangle[row_start(row) : row_start(row + 1)] > LACKS_A_BASE)
            counts[:row] += undefined
            counts[row] += undefined.sum()
        name, most = shown(matrix.names[int(counts.argmax())]), counts.max()
        worst = f"{name}, which lacks {most:,} of them" if most > 1 else "one"
        raise DataError(f"{pair} {cause}, and {what} needs every distance; remove {worst}{advice}")


def cap_saturated(matrix: DistanceMatrix, model: str | None) -> str | None:
    """Make a matrix fit for building a tree, by capping its saturated distances in place.

    Returns a warning if any was capped. Other undefined distances are an error.
    """
    advice = "" if model else ", or give tree the sequences, whose saturated distances it caps"
    require_defined(matrix, model, "a tree", advice)
    triangle = matrix.triangle
    if triangle.max(initial=0) < np.inf:
        return None
    saturated = triangle == np.inf
    first = matrix.pair_name(int(saturated.argmax()))
    cap = float(triangle.max(where=~saturated, initial=SATURATION_CAP))
    triangle[saturated] = cap
    return (
        f"{model} is saturated for {counted(int(saturated.sum()), 'pair')}, such as {first}; "
        f"such distances are capped at {cap:.6g}"
    )
