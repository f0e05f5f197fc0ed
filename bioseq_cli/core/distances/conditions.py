"""Tests whether distances are a metric, ultrametric (three-point) and additive (four-point).

The search is exhaustive, in O(n^3) time for triples and O(n^4) for quartets.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bioseq_cli.core.distances.all_pairs import require_defined
from bioseq_cli.core.distances.kernels.tuples import (
    worst_quartet,
    worst_three_point,
    worst_triangle,
)
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job

# A violation up to this proportion of the largest distance passes, because files round their
# numbers. Chosen ad hoc.
_TOLERANCE = 1e-5
# With more taxa, only the O(n^3) quartets that have the first are searched, which may halve the
# excess that is found. Chosen ad hoc: 400 taxa have a thousand million quartets.
ALL_QUARTETS_UP_TO = 400

# By how much a condition is violated, and by which taxa.
Case = tuple[float, tuple[int, ...]]


class Verdict(NamedTuple):
    """Whether a condition holds. If not, `taxa` violate it most, by the distance `excess`."""

    condition: str
    holds: bool
    excess: float
    taxa: tuple[int, ...]


def check(job: Job, matrix: DistanceMatrix, model: str | None = None) -> list[Verdict]:
    """Return the verdicts on the metric, three-point and four-point conditions.

    Every distance must be finite. `model` is only for the message if one is not.
    """
    require_defined(matrix, model, "--check")
    if matrix.triangle.max(initial=0) == math.inf:
        pair = matrix.pair_name(int(matrix.triangle.argmax()))
        raise DataError(f"{model} is saturated for {pair}, and --check needs every distance")
    square, size = matrix.square(), len(matrix.names)

    def worst(label: str, search: Callable[[int], Case], pieces: int) -> Case:
        best: Case = (0.0, ())
        with job.progress(f"checking {label}", pieces) as advance:
            for case in job.map(search, range(pieces)):
                best = case if case[0] > best[0] else best
                advance(1)
        return best

    metric = worst("triangles", partial(worst_triangle, square), size)
    three = worst("triples", partial(worst_three_point, square), size)
    if size > ALL_QUARTETS_UP_TO:
        job.note(
            "checking only the quartets that have the first taxon: if they pass exactly then all "
            "do, and no other has more than twice their excess"
        )
    starts = size if size > ALL_QUARTETS_UP_TO else size**2  # pairs of first and second taxa
    four = worst("quartets", lambda at: worst_quartet(square, at // size, at % size), starts)
    # A quartet that repeats a taxon is a triangle.
    four = four if four[0] >= metric[0] else metric
    tolerance = _TOLERANCE * float(square.max())
    cases = {"metric": metric, "three-point": three, "four-point": four}
    return [
        Verdict(name, excess <= tolerance, excess, taxa if excess > tolerance else ())
        for name, (excess, taxa) in cases.items()
    ]
