"""Runs Gotoh's algorithm on pairs of coded sequences, with the kernel that suits each.

Pairs of similar size go into vector lanes, one in each. Any other pair is striped across the lanes
(`stripes`), or with a band is aligned a cell at a time. All three give the same path.
"""

from typing import TYPE_CHECKING, NamedTuple

from bioseq_cli.core.align import kernels, stripes
from bioseq_cli.core.align.kernels.aligned_rows import room_for_paths
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.align.stripes import StripedPair, highest_score, lane_bits
from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer, integers, scratch, zeros
from bioseq_cli.core.runtime.resources import require_memory

if TYPE_CHECKING:
    from bioseq_cli.core.align.kernels.align_lanes import LaneAligner
    from bioseq_cli.core.runtime.arrays import Integers

# None of these changes a result. They were chosen by benchmarks/aligners.py and long_pairs.py.
# The most memory for a group of pairs in lanes, which is mostly its traceback.
GROUP_BYTES = 48 << 20
# Lanes take two vectors for each letter of the query, which bounds it.
_LONGEST_IN_LANES = 30_000
# The fewest targets of one query that are worth a look at lanes of their own.
_FEWEST_TARGETS = 8
# Costs, in steps of one vector in lanes: of blending the scores for each letter of mixed queries;
# and in stripes, of a step, of a column besides its steps, and of a pair besides its columns.
_BLEND_COST, _STRIPE_COST, _COLUMN_COST, _PAIR_COST = 0.08, 1.5, 20, 4000
# The cut-off beats lanes of bytes only if the sequences are so long, and share so many k-mers.
_LONG_FOR_LANES, _CLOSE_FOR_LANES = 12_000, 0.5


class Side(NamedTuple):
    """One sequence of each pair, as a stretch of `codes`. None may be empty."""

    codes: ByteBuffer
    starts: IntegerBuffer
    lengths: IntegerBuffer

    def of(self, pair: int) -> ByteBuffer:
        start = self.starts[pair]
        return self.codes[start : start + self.lengths[pair]]


class Paths(NamedTuple):
    """The best path of each pair: a row of `results`, and its edit operations (M, I or D).

    The columns of `results` are named in `stripes`. Starts are 0-based and ends exclusive. The
    LENGTH `operations` of pair p end at ends[p], with room for end gaps on both sides.
    """

    results: memoryview
    operations: memoryview
    ends: memoryview

    def column(self, number: int) -> memoryview:
        """Return one column of `results`."""
        return self.results.cast("B").cast("q")[number::6] if len(self.results) else zeros(0)


def suits_lanes(scoring: Scoring, mode: Mode, traced: bool) -> bool:
    """Tell whether the gap costs are the ordinary ones that the kernel for lanes needs."""
    opening, extension, *ends = scoring.costs
    return ends == [opening, extension] and opening >= extension + (traced and mode == Mode.LOCAL)


def suits_byte_lanes(scoring: Scoring, mode: Mode, traced: bool) -> bool:
    """Tell whether 8-bit lanes are exact for these scores, or at least say when they are not.

    Outside local mode the lanes hold differences between neighbouring cells. These lie between
    -opening and largest + opening at any length, and a gap's score is at most two openings lower.
    """
    fits = 2 * scoring.opening + max(scoring.extension, scoring.largest) < 1 << 7
    return fits and not (traced and mode == Mode.LOCAL)


def _lane_count(bits: int) -> int:
    return int(getattr(kernels, f"align_lanes{bits}").LANE_COUNT)


class _Lanes:
    """Aligns the pairs that are better off in vector lanes than in stripes."""

    def __init__(
        self, queries: Side, targets: Side, scoring: Scoring, mode: Mode, paths: Paths
    ) -> None:
        from bioseq_cli.core.align.kernels.lane_groups import PairSizes

        self._queries, self._scoring, self._mode = queries, scoring, mode
        self._problem = queries, targets, scoring.plain_table, scoring.costs, mode, paths
        self._sizes = PairSizes(queries, targets)
        self._try_bytes = suits_byte_lanes(scoring, mode, len(paths.operations) > 0)
        self._tried_in_bytes = self._too_high = 0
        self._made: dict[int, tuple[LaneAligner, int]] = {}
        self._stripes = _lane_count(16)

    def align(self, order: memoryview) -> list[int]:
        """Align those of these pairs that suit the lanes, and return the rest."""
        self._sizes.sort(order, by_query=True)
        left: list[int] = []
        done = 0
        # Lanes that share a query are faster, as long as half of them are busy.
        for start, stop in self._sizes.query_runs(order, _FEWEST_TARGETS):
            left += order[done:start].tolist() + self._in_any_width(order[start:stop], 0.5)
            done = stop
        order = integers(left + order[done:].tolist())
        self._sizes.sort(order, by_query=False)
        return self._in_any_width(order, 0)

    def _in_any_width(self, order: memoryview, least_busy: float) -> list[int]:
        if self._try_bytes:
            order = integers(self._in_groups(order, least_busy, in_bytes=True))
        return self._in_groups(order, least_busy, in_bytes=False)

    def _aligner(self, bits: int) -> tuple["LaneAligner", int]:
        """Return the kernel with lanes of this width, and their number."""
        if bits not in self._made:
            kernel = getattr(kernels, f"align_lanes{bits}")
            self._made[bits] = kernel.LaneAligner(*self._problem), kernel.LANE_COUNT
        return self._made[bits]

    def _bits(self, order: memoryview) -> int:
        """Return the lane width, from 16 bits up, that the first few of these pairs need."""
        rows, columns, _, _, mixed = self._sizes.extent(order[: self._stripes])
        highest = rows * self._scoring.largest
        if not mixed:
            highest = highest_score(self._queries.of(order[0]), self._scoring)
        return lane_bits(rows, columns, self._scoring, self._mode, highest)

    def _space_for(self, group: memoryview, bits: int, least_busy: float) -> int:
        """Return the bytes that this group needs in lanes, or 0 if it should not go there."""
        rows, columns, cells, all_columns, mixed = self._sizes.extent(group)
        aligner, lanes = self._aligner(bits)
        blending = _BLEND_COST * self._sizes.letters_in_query(group[0]) if mixed else 0
        in_stripes = _STRIPE_COST * cells / self._stripes * max(bits // 16, 1)
        in_stripes += _COLUMN_COST * all_columns + _PAIR_COST * len(group)
        if rows * columns * (1 + blending) > in_stripes or rows > _LONGEST_IN_LANES:
            return 0
        space = aligner.space_needed(rows, columns)
        return space if space <= GROUP_BYTES and cells >= least_busy * lanes * rows * columns else 0

    def _in_groups(self, order: memoryview, least_busy: float, in_bytes: bool) -> list[int]:
        """Align the groups of neighbours that suit the lanes, and return the rest in order."""
        left: list[int] = []
        while len(order) > 1 and (self._try_bytes or not in_bytes):
            bits = 8 if in_bytes else self._bits(order)
            group = order[: self._aligner(bits)[1] if bits < 64 else 1]
            if len(group) == 1 or not (space := self._space_for(group, bits, least_busy)):
                left.append(order[0])
                order = order[1:]
                continue
            too_high = self._aligner(bits)[0].align(group, scratch(space))
            left += too_high
            order = order[len(group) :]
            if in_bytes:
                self._tried_in_bytes += len(group)
                self._too_high += len(too_high)
                # Among relatives, bytes are work lost.
                self._try_bytes = 2 * self._too_high < self._tried_in_bytes
        return left + order.tolist()


class _Dispatcher:
    """Fills in `paths` for each pair; or only its score, if there is no room for operations."""

    def __init__(
        self, queries: Side, targets: Side, scoring: Scoring, mode: Mode, paths: Paths
    ) -> None:
        self._queries, self._targets, self._paths = queries, targets, paths
        self._scoring, self._mode = scoring, mode
        self._traced = len(paths.operations) > 0

    def run(self) -> Paths:
        scoring, mode, count = self._scoring, self._mode, len(self._paths.results)
        waiting = list(range(count))
        if scoring.band is not None:
            for pair in waiting:
                self._in_band(pair, scoring.band)
            return self._paths
        if count > 1 and suits_lanes(scoring, mode, self._traced):
            if not self._traced and max(self._queries.lengths.tolist()) >= _LONG_FOR_LANES:
                waiting = [pair for pair in waiting if not self._ahead_of_lanes(pair)]
            lanes = _Lanes(self._queries, self._targets, scoring, mode, self._paths)
            waiting = lanes.align(integers(waiting))
        for pair in waiting:
            self._in_stripes(pair, self._reached_score(pair))
        return self._paths

    def _reached_score(self, pair: int, least_share: float = 0) -> int | None:
        """Return a lower bound on the score of a long pair, if it is close enough to give one."""
        query, target = self._queries.of(pair), self._targets.of(pair)
        if len(query) * len(target) <= stripes.SHORT_CELLS:
            return None
        from bioseq_cli.core.align.close_pairs import reached_score, waypoints

        if not (points := waypoints(query, target, least_share)):
            return None
        return reached_score(query, target, points, self._scoring, self._mode)

    def _ahead_of_lanes(self, pair: int) -> bool:
        """Align this pair now if it is too long and close for the lanes; tell whether it was."""
        if min(self._queries.lengths[pair], self._targets.lengths[pair]) < _LONG_FOR_LANES:
            return False
        if (reached := self._reached_score(pair, _CLOSE_FOR_LANES)) is not None:
            self._in_stripes(pair, reached)
        return reached is not None

    def _operations(self, pair: int) -> memoryview | None:
        return self._paths.operations[: self._paths.ends[pair]] if self._traced else None

    def _record(self, pair: int, result: list[int] | tuple[int, ...]) -> None:
        for column, value in enumerate(result):
            self._paths.results[pair, column] = value

    def _in_stripes(self, pair: int, reached: int | None) -> None:
        query, target = self._queries.of(pair), self._targets.of(pair)
        striped = StripedPair(query, target, self._scoring, self._mode, self._operations(pair))
        self._record(pair, striped.result(reached))

    def _in_band(self, pair: int, band: int) -> None:
        """Align one pair within a band. Diagonals are counted as column minus row."""
        from bioseq_cli.core.align.kernels.align_band import align_in_band

        scoring, query, target = self._scoring, self._queries.of(pair), self._targets.of(pair)
        low = max(min(0, len(target) - len(query)) - band, -len(query))
        high = min(max(0, len(target) - len(query)) + band, len(target))
        size = (high - low + 1) * len(target) * self._traced
        require_memory(size, "the traceback of this band", "narrow it, or drop --band")
        rules = scoring.plain_table, scoring.costs, self._mode
        space = scratch(size), self._operations(pair)
        self._record(pair, align_in_band(query, target, *rules, low, high, *space))


def plain_scores(queries: Side, targets: Side, scoring: Scoring, mode: Mode) -> memoryview:
    """Return the optimal score of each pair, times `scoring.scale`, in linear memory."""
    paths = Paths(zeros(len(targets.starts), 6), memoryview(bytearray()), zeros(0))
    return _Dispatcher(queries, targets, scoring, mode, paths).run().column(stripes.SCORE)


def find_scores(queries: Side, targets: Side, scoring: Scoring, mode: Mode) -> "Integers":
    """Return the `plain_scores` as an array."""
    import numpy as np

    return np.array(plain_scores(queries, targets, scoring, mode), np.int64)


def find_paths(queries: Side, targets: Side, scoring: Scoring, mode: Mode) -> Paths:
    """Return the optimal path of each pair, without the end gaps along the edges."""
    ends = zeros(len(targets.starts))
    paths = Paths(zeros(len(ends), 6), room_for_paths(queries.lengths, targets.lengths, ends), ends)
    return _Dispatcher(queries, targets, scoring, mode, paths).run()
