"""The HSPs of DNA without seeds, for --exact.

Smith-Waterman finds the best alignment in each region that the scan reported, and then the best in
the four regions around that one, until none reaches the threshold. Each round costs the area of its
regions.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, run_starts
from bioseq_cli.core.search.hsps import Hsp, SearchSpace
from bioseq_cli.core.search.scan import Candidates, ScoreThresholds, max_target_span

# Most alignments start within so many letters before the column where they reach their threshold.
# Those that do not are aligned again in a wider region. Chosen ad hoc.
_MARGIN = 256


class _Region(NamedTuple):
    """A rectangle of the search space that may hold an HSP of at least `threshold`.

    `spans` is [span, (start, stop)]: the columns of the pair in which alignments can lie.
    """

    bounds: tuple[int, int, int, int]
    spans: Integers
    threshold: int


def _earliest_starts(space: SearchSpace, candidates: Candidates) -> Integers:
    """Return for each candidate a column before which its best alignment cannot start."""
    queries, targets, starts, stops, upper_bounds = candidates
    regions = space.whole_pairs(queries, targets)
    origins = regions[:, 1].copy()
    regions[:, 1], regions[:, 3] = np.maximum(origins, starts - _MARGIN), stops
    farthest = starts - max_target_span(space.query.lengths[queries], space.scoring)
    enough = space.scores(regions) >= upper_bounds
    return np.where(enough, regions[:, 1], np.maximum(origins, farthest))


def _trimmed(
    bounds: tuple[int, int, int, int], spans: Integers, threshold: int
) -> Iterator[_Region]:
    """Yield the parts of a region that lie in runs of overlapping spans, sorted by start."""
    row, column, end_row, end_column = bounds
    spans = spans[(spans[:, 1] > column) & (spans[:, 0] < end_column)]
    if row == end_row or column == end_column or not len(spans):
        return
    stops = np.maximum.accumulate(spans[:, 1])
    edges = [0, *(np.flatnonzero(spans[1:, 0] >= stops[:-1]) + 1).tolist(), len(spans)]
    for first, last in pairwise(edges):
        left, right = max(column, int(spans[first, 0])), min(end_column, int(stops[last - 1]))
        yield _Region((row, left, end_row, right), spans[first:last], threshold)


def exact_hsps(
    space: SearchSpace, candidates: Candidates, thresholds: ScoreThresholds
) -> list[Hsp]:
    """Return the HSPs that end in the candidates of a gapped scan and reach their thresholds.

    After each HSP, the search goes on to its left and its right, and above and below it.
    """
    spans = np.column_stack([_earliest_starts(space, candidates), candidates.stops])
    spans = spans[np.lexsort([spans[:, 0], candidates.targets, candidates.queries])]
    firsts = run_starts(candidates.queries, candidates.targets)
    pairs = candidates.queries[firsts], candidates.targets[firsts]
    waiting: list[_Region] = []
    for bounds, threshold, own in zip(
        space.whole_pairs(*pairs).tolist(),
        thresholds.of(*pairs).tolist(),
        np.split(spans, firsts[1:]),
        strict=False,
    ):
        waiting += _trimmed(bounds, own, threshold)
    found = []
    while waiting:
        regions = np.array([region.bounds for region in waiting])
        reached = space.scores(regions) >= [region.threshold for region in waiting]
        hit, waiting = [region for region, kept in zip(waiting, reached, strict=True) if kept], []
        for region, hsp in zip(hit, space.hsps(regions[reached]), strict=True):
            found.append(hsp)
            top, left, bottom, right = region.bounds
            (row, column), (end_row, end_column) = hsp.start, hsp.end
            for bounds in [
                (top, left, bottom, column),
                (top, end_column, bottom, right),
                (top, column, row, end_column),
                (end_row, column, bottom, end_column),
            ]:
                waiting += _trimmed(bounds, region.spans, region.threshold)
    return found
