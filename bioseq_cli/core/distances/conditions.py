"""Whether distances are a metric, and whether a tree, with or without a clock, could give them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bioseq_cli.core.distances.kernels.tuples import (
    worst_quartet,
    worst_three_point,
    worst_triangle,
)
from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.job import Job

# Of the largest distance. Files round their numbers.
_TOLERANCE = 1e-5
ALL_QUARTETS_UP_TO = 400

Case = tuple[float, tuple[int, ...]]


class Verdict(NamedTuple):
    """`taxa` are the case that misses the condition by most, which is by `excess`."""

    condition: str
    holds: bool
    excess: float
    taxa: tuple[int, ...]


def check(job: Job, matrix: DistanceMatrix) -> list[Verdict]:
    square, size = matrix.square(), len(matrix.names)

    def worst(label: str, search: Callable[[int], Case], pieces: int) -> Case:
        best: Case = (0.0, ())
        with job.progress(f"checking {label}", pieces) as advance:
            for case in job.map(search, range(pieces)):
                best = case if case[0] > best[0] else best
                advance(1)
        return best

    def quartets(piece: int) -> Case:
        return worst_quartet(square, *divmod(piece, size))

    metric = worst("triangles", partial(worst_triangle, square), size)
    three = worst("triples", partial(worst_three_point, square), size)
    if size > ALL_QUARTETS_UP_TO:
        job.note(
            "checking only the quartets that have the first taxon: if they pass exactly then all "
            "do, and no other has more than twice their excess"
        )
    four = worst("quartets", quartets, size * (1 if size > ALL_QUARTETS_UP_TO else size))
    # A quartet that repeats a taxon is a triangle.
    four = four if four[0] >= metric[0] else metric
    tolerance = _TOLERANCE * float(square.max())
    return [
        Verdict(name, excess <= tolerance, excess, taxa if excess > tolerance else ())
        for name, (excess, taxa) in (
            ("metric", metric),
            ("three-point", three),
            ("four-point", four),
        )
    ]
