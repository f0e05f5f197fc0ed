"""High-scoring segment pairs (HSPs), and the search space of queries by targets in which they lie.

The alignments come from `core.align`, at a cost of the area of each region.
"""

from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.aligned_rows import add_end_gaps
from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Integers, weighted_slices
from bioseq_cli.core.sequences.texts import Text

# A row and a column of the search space.
Point = tuple[int, int]
# Points through which an alignment runs, from its start to its end.
Waypoints = list[Point]
# The letters of the regions that are traced together. It bounds memory, and was chosen ad hoc.
_LETTERS_AT_ONCE = 1 << 22


class Hsp(NamedTuple):
    """A local alignment, with its raw score and its edit operations: M, I or D for each column.

    The start is 0-based and the end exclusive, in the two whole texts of the search space.
    """

    score: int
    start: Point
    end: Point
    operations: bytes


class SearchSpace(NamedTuple):
    """The matrix whose rows are a text of queries, and whose columns are a text of targets.

    The codes index the table of `scoring`. A region is a rectangle within one pair of records, and
    an array of regions is [region, (row, column, end row, end column)], with exclusive ends.
    """

    query: Text
    query_codes: Bytes
    target: Text
    target_codes: Bytes
    scoring: Scoring

    def whole_pairs(self, queries: Integers, targets: Integers) -> Integers:
        """Return the region of each pair of a query and a target, given by record numbers."""
        starts = np.column_stack([self.query.starts[queries], self.target.starts[targets]])
        sizes = np.column_stack([self.query.lengths[queries], self.target.lengths[targets]])
        return np.column_stack([starts, starts + sizes])

    def widened(self, regions: Integers, flank: int) -> Integers:
        """Return the regions with so many more letters on each side, as far as their records go."""
        whole = self.whole_pairs(*self.records_of(regions))
        starts = np.maximum(regions[:, :2] - flank, whole[:, :2])
        return np.column_stack([starts, np.minimum(regions[:, 2:] + flank, whole[:, 2:])])

    def records_of(self, regions: Integers) -> tuple[Integers, Integers]:
        """Return the numbers of the query and of the target in which each region lies."""
        return self.query.records_at(regions[:, 0]), self.target.records_at(regions[:, 1])

    def _sides(self, regions: Integers) -> tuple[Side, Side]:
        rows, columns, end_rows, end_columns = np.ascontiguousarray(regions.T)
        queries = Side(self.query_codes, rows, end_rows - rows)
        return queries, Side(self.target_codes, columns, end_columns - columns)

    def scores(self, regions: Integers) -> Integers:
        """Return the Smith-Waterman score of each region."""
        return find_scores(*self._sides(regions), self.scoring, Mode.LOCAL)

    def hsps(self, regions: Integers, mode: Mode = Mode.LOCAL) -> list[Hsp]:
        """Return the best alignment of each region: Smith-Waterman's, unless `mode` is global."""
        found = []
        for part in weighted_slices(
            (regions[:, 2:] - regions[:, :2]).sum(axis=1), _LETTERS_AT_ONCE
        ):
            queries, targets = self._sides(regions[part])
            paths = find_paths(queries, targets, self.scoring, mode)
            if mode == Mode.GLOBAL:
                add_end_gaps(paths, queries.lengths, targets.lengths, True)
            results = np.asarray(paths.results)
            results[:, 1:5] += np.tile(regions[part, :2], 2)
            for result, stop in zip(results.tolist(), paths.ends.tolist(), strict=True):
                score, row, column, end_row, end_column, length = result
                path = paths.operations[stop - length : stop].tobytes()
                found.append(Hsp(score, (row, column), (end_row, end_column), path))
        return found

    def hsps_through(self, paths: Sequence[Waypoints]) -> list[Hsp]:
        """Return the best alignment through each path. A single point gives an empty one."""
        regions = [(*a, *b) for points in paths for a, b in pairwise(points)]
        pieces = iter(self.hsps(np.array(regions, np.int64).reshape(-1, 4), Mode.GLOBAL))
        found = []
        for points in paths:
            own = list(islice(pieces, len(points) - 1))
            score, operations = sum(x.score for x in own), b"".join(x.operations for x in own)
            found.append(Hsp(score, points[0], points[-1], operations))
        return found


def extents_of(hsps: Sequence[Hsp]) -> Integers:
    """Return the region that each HSP spans, as [HSP, 4]."""
    return np.array([hsp.start + hsp.end for hsp in hsps], np.int64).reshape(-1, 4)


def distinct(hsps: Sequence[Hsp], order: Sequence[int]) -> list[int]:
    """Return the indices in `order`, less the HSPs that start or end as an earlier one does."""
    starts, ends, kept = set(), set(), []
    for at in order:
        start, end = hsps[at].start, hsps[at].end
        if start not in starts and end not in ends:
            kept.append(at)
        starts.add(start)
        ends.add(end)
    return kept
