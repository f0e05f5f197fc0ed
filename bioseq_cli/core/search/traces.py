"""Alignments between a text of queries and a text of targets, as the aligner's moves."""

from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.aligned_rows import add_end_gaps
from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Integers, weighted_slices
from bioseq_cli.core.sequences.texts import Text

# Points, as row and column, through which an alignment runs from its start to its end.
Chain = list[tuple[int, int]]
_LETTERS_AT_ONCE = 1 << 22


class Trace(NamedTuple):
    score: int
    row: int
    column: int
    end_row: int
    end_column: int
    moves: bytes


class Grid(NamedTuple):
    """Queries are its rows and targets its columns. A box is row, column, end row, end column."""

    query: Text
    query_codes: Bytes
    target: Text
    target_codes: Bytes
    scoring: Scoring

    def whole_pairs(self, queries: Integers, targets: Integers) -> Integers:
        starts = np.column_stack([self.query.starts[queries], self.target.starts[targets]])
        sizes = np.column_stack([self.query.lengths[queries], self.target.lengths[targets]])
        return np.column_stack([starts, starts + sizes])

    def widened(self, boxes: Integers, flank: int) -> Integers:
        """With so many more letters on each side, as far as their records go."""
        whole = self.whole_pairs(*self.records_of(boxes))
        starts = np.maximum(boxes[:, :2] - flank, whole[:, :2])
        return np.column_stack([starts, np.minimum(boxes[:, 2:] + flank, whole[:, 2:])])

    def records_of(self, boxes: Integers) -> tuple[Integers, Integers]:
        return self.query.records_at(boxes[:, 0]), self.target.records_at(boxes[:, 1])

    def _sides(self, boxes: Integers) -> tuple[Side, Side]:
        rows, columns, end_rows, end_columns = np.ascontiguousarray(boxes.T)
        queries = Side(self.query_codes, rows, end_rows - rows)
        return queries, Side(self.target_codes, columns, end_columns - columns)

    def scores(self, boxes: Integers) -> Integers:
        """The best local score in each box."""
        return find_scores(*self._sides(boxes), self.scoring, Mode.LOCAL)

    def traces(self, boxes: Integers, mode: Mode = Mode.LOCAL) -> list[Trace]:
        found = []
        for part in weighted_slices((boxes[:, 2:] - boxes[:, :2]).sum(axis=1), _LETTERS_AT_ONCE):
            queries, targets = self._sides(boxes[part])
            results, moves, ends = find_paths(queries, targets, self.scoring, mode)
            if mode == Mode.GLOBAL:
                add_end_gaps(results, moves, ends, queries.lengths, targets.lengths, True)
            results[:, 1:5] += np.tile(boxes[part, :2], 2)
            for row, end in zip(results.tolist(), ends.tolist(), strict=True):
                found.append(Trace._make([*row[:5], moves[end - row[5] : end].tobytes()]))
        return found

    def along(self, chains: Sequence[Chain]) -> list[Trace]:
        """The best alignment through the points of each chain. One point makes an empty one."""
        boxes = [(*a, *b) for chain in chains for a, b in pairwise(chain)]
        pieces = iter(self.traces(np.array(boxes, np.int64).reshape(-1, 4), Mode.GLOBAL))
        found = []
        for chain in chains:
            own = list(islice(pieces, len(chain) - 1))
            score, moves = sum(x.score for x in own), b"".join(x.moves for x in own)
            found.append(Trace(score, *chain[0], *chain[-1], moves))
        return found


def distinct(traces: Sequence[Trace], order: Sequence[int]) -> list[int]:
    """Go through them in this order, and leave out each that starts or ends as an earlier did."""
    starts, ends, kept = set(), set(), []
    for at in order:
        start, end = traces[at][1:3], traces[at][3:5]
        if start not in starts and end not in ends:
            kept.append(at)
        starts.add(start)
        ends.add(end)
    return kept
