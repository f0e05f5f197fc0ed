"""Exact DNA hits: the best alignment in each region that a scan found, and then the next best."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, run_starts
from bioseq_cli.core.search.scan import Events, Needs, reach
from bioseq_cli.core.search.traces import Grid, Trace

# Most alignments start within so many letters of where they reach their need.
_MARGIN = 256


class _Box(NamedTuple):
    """`spans` are the columns of the pair in which alignments can lie, as starts and stops."""

    corners: tuple[int, int, int, int]
    spans: Integers
    needed: int


def _starts(grid: Grid, events: Events) -> Integers:
    """For each event, a column before which its best alignment cannot start."""
    boxes = grid.whole_pairs(events.queries, events.targets)
    origins = boxes[:, 1].copy()
    boxes[:, 1], boxes[:, 3] = np.maximum(origins, events.starts - _MARGIN), events.stops
    farthest = events.starts - reach(grid.query.lengths[events.queries], grid.scoring)
    enough = grid.scores(boxes) >= events.ceilings
    return np.where(enough, boxes[:, 1], np.maximum(origins, farthest))


def _trimmed(corners: tuple[int, int, int, int], spans: Integers, needed: int) -> Iterator[_Box]:
    """The parts of a box that lie in runs of overlapping spans, which are in order of start."""
    row, column, end_row, end_column = corners
    spans = spans[(spans[:, 1] > column) & (spans[:, 0] < end_column)]
    if row == end_row or column == end_column or not len(spans):
        return
    stops = np.maximum.accumulate(spans[:, 1])
    edges = [0, *(np.flatnonzero(spans[1:, 0] >= stops[:-1]) + 1).tolist(), len(spans)]
    for first, last in pairwise(edges):
        left, right = max(column, int(spans[first, 0])), min(end_column, int(stops[last - 1]))
        yield _Box((row, left, end_row, right), spans[first:last], needed)


def exact_traces(grid: Grid, events: Events, needs: Needs) -> list[Trace]:
    """After a hit, the search goes on to its left and its right, and above and below it."""
    spans = np.column_stack([_starts(grid, events), events.stops])
    spans = spans[np.lexsort([spans[:, 0], events.targets, events.queries])]
    firsts = run_starts(events.queries, events.targets)
    pairs = events.queries[firsts], events.targets[firsts]
    waiting: list[_Box] = []
    for corners, needed, own in zip(
        grid.whole_pairs(*pairs).tolist(),
        needs.of(*pairs).tolist(),
        np.split(spans, firsts[1:]),
        strict=False,
    ):
        waiting += _trimmed(corners, own, needed)
    found = []
    while waiting:
        boxes = np.array([box.corners for box in waiting])
        reached = grid.scores(boxes) >= [box.needed for box in waiting]
        hit, waiting = [box for box, kept in zip(waiting, reached, strict=True) if kept], []
        for box, trace in zip(hit, grid.traces(boxes[reached]), strict=True):
            found.append(trace)
            top, left, bottom, right = box.corners
            for corners in [
                (top, left, bottom, trace.column),
                (top, trace.end_column, bottom, right),
                (top, trace.column, trace.row, trace.end_column),
                (trace.end_row, trace.column, bottom, trace.end_column),
            ]:
                waiting += _trimmed(corners, box.spans, box.needed)
    return found
