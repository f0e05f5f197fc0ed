"""Gotoh's algorithm for one pair of any length, in blocks of columns of the striped kernel.

A short pair is one block. For a long one, each block has only the rows that an optimal path may
cross (`kernels/align_cutoff.pyx`), which needs a score that some path is known to reach. If the
pair is close, `close_pairs` gives one. The time then follows the length times the differences, and
otherwise the product of the lengths.

The traceback keeps some columns as checkpoints, and works out the blocks between them again, last
first. By then the path's end in each is known, which leaves few rows alive.
"""

from math import isqrt
from typing import TYPE_CHECKING, NamedTuple

from bioseq_cli.core.align import kernels
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.buffers import ByteBuffer, scratch, zeros
from bioseq_cli.core.runtime.resources import require_memory

if TYPE_CHECKING:
    from bioseq_cli.core.align.kernels.align_stripes import StripedBlock

# None of these changes a result. They were chosen by benchmarks/long_pairs.py.
# The most cells of a pair that is taken as one block, without a look for shared k-mers.
SHORT_CELLS = 16 << 20
# The most columns of a block that is traced, and its most cells, which take a byte each. A smaller
# one stays in the cache, and a larger one needs fewer rounds of checkpoints.
_TRACED_COLUMNS, _TRACED_CELLS = 512, 16 << 20
# The memory for one round of checkpoints, and the fewest that are kept whatever their size.
_CHECKPOINT_BYTES, _FEWEST_CHECKPOINTS = 24 << 20, 8
# Laying out a row of a block takes as long as filling so many cells. A block that is too narrow
# spends its time on that, and one that is too wide on rows that died inside it.
_CELLS_PER_LAYOUT = 100
# The fewest columns of a block, and their number if no row can die.
_NARROWEST, _WIDEST = 256, 4096
_UNKNOWN_SCORE = -(1 << 62)

# The pair's progress is a row of `Paths.results`, and then the struct Walker of align_rules.pxd.
SCORE, QUERY_START, TARGET_START, QUERY_END, TARGET_END, LENGTH, _STATE, _SCORE_LEFT = range(8)


class Column(NamedTuple):
    """Some rows of a column, from row `top`: for each, its best score and its next ACROSS score."""

    number: int
    top: int
    cells: bytes  # of 64-bit integers

    def best(self, row: int) -> int:
        return memoryview(self.cells).cast("q")[2 * (row - self.top)]


class Block(NamedTuple):
    """The rows below `top` down to `bottom`, in the columns after `first` up to `last`.

    `entrance` has the cells of column `first`, or is empty for the whole matrix. `above` stands for
    the later scores in row `top`. The lanes have so many `bits`, and hold scores less `base`.
    """

    top: int
    bottom: int
    first: int
    last: int
    base: int
    above: int
    entrance: bytes
    bits: int


class Goal(NamedTuple):
    """A cell in which every optimal path has at least this `score`, unless it ended with as much.

    On the way there, each row more than the columns costs at least `row_cost`, and each column more
    than the rows at least `column_cost`.
    """

    row: int
    column: int
    score: int
    row_cost: int
    column_cost: int


def _bits_for(reach: int) -> int:
    return 16 if reach < 1 << 15 else 32 if reach < 1 << 31 else 64


def lane_bits(rows: int, columns: int, scoring: Scoring, mode: Mode, highest: int) -> int:
    """Return the least lane width, of 16, 32 or 64 bits, that no score of a matrix can overflow.

    `highest` is the most that the query can score.
    """
    opening, extension = max(scoring.costs[::2]), max(scoring.costs[1::2])
    highest = min(highest, min(rows, columns) * scoring.largest)
    rows += 64  # stripes are padded
    # No cell is worse than the way to it by plain gaps.
    gap_letters = {Mode.GLOBAL: rows + columns, Mode.OVERLAP: min(rows, columns), Mode.FIT: rows}
    lowest = (gap_letters.get(mode, 0) + 1) * extension + 3 * opening + scoring.largest
    # The prefix scan of the stripes adds a gap of up to all the rows, and local mode counts them.
    return _bits_for(max(max(highest, lowest) + rows * extension, rows * (mode == Mode.LOCAL)))


def highest_score(query: ByteBuffer, scoring: Scoring) -> int:
    """Return a bound on the score of this query, which is tight only where 16 bits are at stake."""
    bound = len(query) * scoring.largest
    if bound >> 15 not in range(1, 8):
        return bound
    letters = bytes(query)
    return sum(letters.count(code) * max(scoring.table_rows[code]) for code in set(letters))


class StripedPair:
    """Aligns one pair. Its edit operations fill `operations` from the end, unless that is None."""

    def __init__(
        self,
        query: ByteBuffer,
        target: ByteBuffer,
        scoring: Scoring,
        mode: Mode,
        operations: memoryview | None,
    ) -> None:
        self._query, self._target, self._operations = query, target, operations
        self._scoring, self._mode, self._progress = scoring, mode, zeros(8)
        self._problem = query, target, scoring.plain_table, scoring.costs, mode
        self._kernels: dict[int, type[StripedBlock]] = {}

    def result(self, reached: int | None = None) -> list[int]:
        """Align, and return a row of `Paths.results`.

        `reached` is a score that some path is known to reach. The higher it is, the less work.
        """
        if reached is not None:
            self._align_in_blocks(reached)
        elif self._operations is not None and len(self._query) * len(self._target) > SHORT_CELLS:
            self._align_in_blocks(_UNKNOWN_SCORE)
        else:
            self._align_whole()
        return self._progress[:_STATE].tolist()

    def _kernel(self, block: Block) -> "StripedBlock":
        vectors = len(self._scoring.matrix.letters) + 2
        size = (block.bottom - block.top) * (vectors * block.bits // 8 + 40)
        require_memory(size, "aligning a query this long")
        if block.bits not in self._kernels:
            self._kernels[block.bits] = getattr(kernels, f"align_stripes{block.bits}").StripedBlock
        return self._kernels[block.bits](*self._problem, self._progress, block)

    def _trace(self, block: Block, seeks_end: bool) -> None:
        assert self._operations is not None
        kernel = self._kernel(block)
        trace = scratch(kernel.trace_bytes)
        kernel.fill(seeks_end, trace)
        kernel.walk(trace, self._operations)

    def _align_whole(self) -> None:
        rows, columns = len(self._query), len(self._target)
        highest = highest_score(self._query, self._scoring)
        bits = lane_bits(rows, columns, self._scoring, self._mode, highest)
        block = Block(0, rows, 0, columns, 0, 0, b"", bits)
        if self._operations is None:
            self._kernel(block).fill(seeks_end=True)
        else:
            self._trace(block, seeks_end=True)

    def _align_in_blocks(self, score: int) -> None:
        from bioseq_cli.core.align.kernels.align_cutoff import Cutoff

        require_memory(24 * len(self._query), "aligning a query this long")
        self._cutoff = Cutoff(*self._problem)
        start = Column(0, 0, self._cutoff.left_column())
        # Gaps that lie beyond a free end cost nothing.
        gap = min(self._scoring.costs)
        costs = gap * (self._mode in (Mode.GLOBAL, Mode.FIT)), gap * (self._mode == Mode.GLOBAL)
        goal = Goal(len(self._query), len(self._target), score, *costs)
        checkpoints = self._sweep(start, goal, _WIDEST, seeks_end=True)
        if self._operations is not None:
            self._reached = self._progress[SCORE]
            self._trace_between(checkpoints)

    def _block(self, column: Column, top: int, bottom: int, last: int) -> Block:
        entrance, above, least, most = self._cutoff.entrance(column, top, bottom, last)
        bits = _bits_for(max((most - least) // 2 + 2, (bottom - top) // 2))
        return Block(top, bottom, column.number, last, (least + most) // 2, above, entrance, bits)

    def _sweep(self, column: Column, goal: Goal, widest: int, seeks_end: bool) -> list[Column]:
        """Fill the live cells from this column to the goal, and return some as checkpoints."""
        checkpoints: list[Column] = []
        blocks, spacing, size = 0, 1, 0
        while column.number < goal.column:
            first, last = self._cutoff.live_rows(column, goal)
            if first > last:  # Every optimal path has ended.
                break
            if self._operations is not None and blocks % spacing == 0:
                checkpoints.append(column)
                size += len(column.cells)
                if size > _CHECKPOINT_BYTES and len(checkpoints) > 2 * _FEWEST_CHECKPOINTS:
                    checkpoints, spacing = checkpoints[::2], 2 * spacing
                    size = sum(len(each.cells) for each in checkpoints)
            width = max(isqrt(_CELLS_PER_LAYOUT * (last - first)), _NARROWEST)
            width = widest if goal.score == _UNKNOWN_SCORE else min(width, widest)
            end = min(column.number + width, goal.column)
            bottom = max(self._cutoff.lowest_row(column, first, last, end, goal), column.top + 1)
            block = self._block(column, max(first - 1, column.top), bottom, end)
            kernel = self._kernel(block)
            kernel.fill(seeks_end)
            column, blocks = Column(end, block.top, kernel.last_column()), blocks + 1
        return checkpoints

    def _trace_between(self, checkpoints: list[Column]) -> None:
        """Trace the path back to the first of these columns, or to its own start."""
        progress, local = self._progress, self._mode == Mode.LOCAL
        while checkpoints and progress[QUERY_START] and not (local and not progress[_SCORE_LEFT]):
            column = checkpoints.pop()
            if column.number < progress[TARGET_START]:
                self._trace_to(column)

    def _trace_to(self, column: Column) -> None:
        """Trace the path back to this column, from the cell where it has the score `_reached`."""
        progress, costs = self._progress, self._scoring.costs
        row, last, gap = progress[QUERY_START], progress[TARGET_START], min(costs)
        # Outside global mode, a path may begin in a later column for nothing.
        goal = Goal(row, last, self._reached, gap, gap * (self._mode == Mode.GLOBAL))
        top = max(self._cutoff.live_rows(column, goal)[0] - 1, column.top)
        traceable = min(_TRACED_COLUMNS, _TRACED_CELLS // (row - top) + 1)
        if last - column.number > traceable:
            self._trace_between(self._sweep(column, goal, traceable, seeks_end=False))
            return
        self._trace(self._block(column, top, row, last), seeks_end=False)
        if progress[TARGET_START] == column.number:
            # The path may be in another state than the cell's best, if its next step is cheaper.
            self._reached = column.best(progress[QUERY_START]) - (max(costs) - gap)
