"""Runs Gotoh's algorithm on pairs of coded sequences, with the kernel that suits each.

Many targets of one query go into vector lanes, one in each. Any other pair is striped across the
lanes, or with a band is aligned a cell at a time. All three give the same path.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bioseq_cli.core.align import kernels
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of, run_starts, scratch
from bioseq_cli.core.runtime.resources import require_memory

if TYPE_CHECKING:
    from bioseq_cli.core.align.kernels.align_lanes import ManyTargets
    from bioseq_cli.core.align.kernels.align_stripes import OnePair

# The most traceback to hold at once, for a group of targets and for one pair, and the checkpoints
# at each level beyond that. They trade memory for time, and change no result. Chosen ad hoc;
# benchmarks/align.py measures both.
GROUP_TRACE_BYTES = 48 << 20
PAIR_TRACE_BYTES = 16 << 20
_CHECKPOINTS = 32
# Lanes take two vectors for each letter of the query, which bounds it. Chosen ad hoc.
_LONGEST_IN_LANES = 30_000


# The columns of `Paths.results`, as in the struct Path of kernels/align_rules.pxd.
SCORE, QUERY_START, TARGET_START, QUERY_END, TARGET_END, LENGTH = range(6)


class Side(NamedTuple):
    """One sequence of each pair, as a stretch of `codes`. None may be empty."""

    codes: Bytes
    starts: Integers
    lengths: Integers

    def of(self, pair: int) -> Bytes:
        start = self.starts[pair]
        return self.codes[start : start + self.lengths[pair]]


class Paths(NamedTuple):
    """The best path of each pair: a row of `results`, and its edit operations (M, I or D).

    Starts are 0-based and ends exclusive. The LENGTH `operations` of pair p end at ends[p], with
    room for end gaps on both sides.
    """

    results: Integers
    operations: Bytes
    ends: Integers


def lane_bits(query: Bytes, columns: int, scoring: Scoring, mode: Mode) -> int:
    """Return the least lane width, of 16, 32 or 64 bits, that no score can overflow."""
    opening, extension = max(scoring.costs[::2]), max(scoring.costs[1::2])
    rows = len(query) + 64  # stripes are padded
    highest = min(len(query), columns) * scoring.largest
    if highest >= 1 << 15:
        highest = min(highest, int(scoring.table.max(axis=1)[query].sum()))
    # No cell is worse than the way to it by plain gaps.
    gap_letters = {Mode.GLOBAL: rows + columns, Mode.OVERLAP: min(rows, columns), Mode.FIT: rows}
    lowest = (gap_letters.get(mode, 0) + 1) * extension + 3 * opening + scoring.largest
    reach = max(highest, lowest, rows if mode == Mode.LOCAL else 0)
    return 16 if reach < 1 << 15 else 32 if reach < 1 << 31 else 64


def suits_lanes(scoring: Scoring, mode: Mode, traced: bool) -> bool:
    """Tell whether the gap costs are the ordinary ones that the kernel for many targets needs."""
    opening, extension, *ends = scoring.costs
    return ends == [opening, extension] and opening >= extension + (traced and mode == Mode.LOCAL)


def suits_byte_lanes(scoring: Scoring, mode: Mode, traced: bool) -> bool:
    """Tell whether 8-bit lanes are exact for these scores, or at least say when they are not.

    Outside local mode the lanes hold differences between neighbouring cells. These lie between
    -opening and largest + opening at any length, and a gap's score is at most two openings lower.
    """
    fits = 2 * scoring.opening + max(scoring.extension, scoring.largest) < 1 << 7
    return fits and not (traced and mode == Mode.LOCAL)


def _kernel(shape: str, bits: int) -> Any:
    return getattr(kernels, f"align_{shape}{bits}")


def _trace_back(pair: "OnePair", first: int, last: int, trace: Bytes, operations: Bytes) -> None:
    """Trace back through these columns, with the pair standing at column `first`.

    If their traceback does not fit, keep checkpoints and work the parts out again, last first. The
    path is the same either way, and memory grows only with the logarithm of the columns.
    """
    fitting = len(trace) // pair.column_bytes
    if last - first <= fitting:
        pair.advance(first, last, trace)
        pair.walk(first, trace, operations)
        return
    step = max(fitting, -(-(last - first) // _CHECKPOINTS))
    checkpoints = []
    for start in range(first, last, step):
        checkpoints.append((start, pair.save()))
        pair.advance(start, min(start + step, last))
    while checkpoints:
        start, cells = checkpoints.pop()
        if pair.pending > start:
            pair.restore(cells)
            _trace_back(pair, start, min(start + step, pair.pending), trace, operations)


class _Dispatcher:
    """Fills in `paths` for each pair; or only its score, if there is no room for operations."""

    def __init__(
        self, queries: Side, targets: Side, scoring: Scoring, mode: Mode, paths: Paths
    ) -> None:
        self._queries, self._targets, self._paths = queries, targets, paths
        self._scoring, self._mode = scoring, mode
        self._traced = len(paths.operations) > 0
        self._try_lanes = suits_lanes(scoring, mode, self._traced)
        self._try_bytes = suits_byte_lanes(scoring, mode, self._traced)

    def run(self) -> Paths:
        _, starts, lengths = self._queries
        order = np.lexsort((-self._targets.lengths, lengths, starts))
        edges = [*run_starts(starts[order], lengths[order]).tolist(), len(order)]
        for start, stop in pairwise(edges):
            query, waiting = self._queries.of(order[start]), order[start:stop]
            if self._scoring.band is not None:
                for pair in waiting.tolist():
                    self._in_band(query, pair, self._scoring.band)
                continue
            if len(waiting) > 1 and self._try_lanes and len(query) <= _LONGEST_IN_LANES:
                if self._try_bytes:
                    waiting = self._in_lanes(query, waiting, in_bytes=True)
                waiting = self._in_lanes(query, waiting, in_bytes=False)
            for pair in waiting.tolist():
                self._in_stripes(query, pair)
        return self._paths

    def _groups(
        self, query: Bytes, waiting: Integers, in_bytes: bool
    ) -> Iterator[tuple[int, Integers]]:
        """Yield a lane width with the targets for it; or 0, with one that lanes do not suit."""
        lengths = self._targets.lengths[waiting]
        before, at = offsets_of(lengths).tolist(), 0
        most = GROUP_TRACE_BYTES if self._traced else math.inf
        while at < len(waiting):
            columns = before[at + 1] - before[at]
            bits = 8 if in_bytes else lane_bits(query, columns, self._scoring, self._mode)
            lanes = _kernel("lanes", bits).LANE_COUNT if bits < 64 else 0
            stop = min(at + lanes, len(waiting))
            # Lanes beat stripes when enough of them are busy.
            busy = lanes and 4 * (before[stop] - before[at]) >= columns * lanes
            if not busy or columns * lanes * len(query) // 2 > most:
                bits, stop = 0, at + 1
            yield bits, waiting[at:stop]
            at = stop

    def _in_lanes(self, query: Bytes, waiting: Integers, in_bytes: bool) -> Integers:
        """Align what suits the lanes. The rest is returned, still longest first."""
        scoring, (results, operations, ends) = self._scoring, self._paths
        made: dict[int, ManyTargets] = {}
        left, tried, too_high = [waiting[:0]], 0, 0
        for bits, group in self._groups(query, waiting, in_bytes):
            if not bits or (in_bytes and not self._try_bytes):
                left.append(group)
                continue
            if bits not in made:
                kernel = _kernel("lanes", bits)
                made[bits] = kernel.ManyTargets(query, scoring.table, scoring.costs, self._mode)
            if self._traced:
                size = made[bits].trace_bytes(int(self._targets.lengths[group[0]]))
                made[bits].align(*self._targets, group, results, scratch(size), operations, ends)
            else:
                made[bits].align(*self._targets, group, results)
            if in_bytes and self._mode == Mode.LOCAL:
                left.append(group[results[group, SCORE] < 0])
                tried, too_high = tried + len(group), too_high + len(left[-1])
                self._try_bytes = 2 * too_high < tried  # Among relatives, bytes are work lost.
        return np.concatenate(left)

    def _in_stripes(self, query: Bytes, at: int) -> None:
        scoring, target = self._scoring, self._targets.of(at)
        bits = lane_bits(query, len(target), scoring, self._mode)
        if len(query) * len(target) > PAIR_TRACE_BYTES:
            columns_held = len(scoring.matrix.letters) + 2 * 4 * _CHECKPOINTS
            require_memory(len(query) * columns_held * bits // 8, "aligning a query this long")
        kernel = _kernel("stripes", bits)
        pair: OnePair = kernel.OnePair(query, target, scoring.table, scoring.costs, self._mode)
        if self._traced:
            columns = min(len(target), max(PAIR_TRACE_BYTES // pair.column_bytes, 16))
            operations = self._paths.operations[: self._paths.ends[at]]
            _trace_back(pair, 0, len(target), scratch(columns * pair.column_bytes), operations)
        else:
            pair.advance(0, len(target))
        self._paths.results[at] = pair.result

    def _in_band(self, query: Bytes, at: int, band: int) -> None:
        """Align one pair within a band. Diagonals are counted as column minus row."""
        from bioseq_cli.core.align.kernels.align_band import align_in_band

        scoring, target = self._scoring, self._targets.of(at)
        low = max(min(0, len(target) - len(query)) - band, -len(query))
        high = min(max(0, len(target) - len(query)) + band, len(target))
        size = (high - low + 1) * len(target) * self._traced
        require_memory(size, "the traceback of this band", "narrow it, or drop --band")
        operations = self._paths.operations[: self._paths.ends[at]] if self._traced else None
        rules = scoring.table, scoring.costs, self._mode
        trace = np.empty(size, np.uint8)
        self._paths.results[at] = align_in_band(query, target, *rules, low, high, trace, operations)


def find_scores(queries: Side, targets: Side, scoring: Scoring, mode: Mode) -> Integers:
    """Return the optimal score of each pair, times `scoring.scale`, in linear memory."""
    results = np.zeros((len(targets.starts), 6), np.int64)
    paths = Paths(results, np.empty(0, np.uint8), np.empty(0, np.int64))
    return _Dispatcher(queries, targets, scoring, mode, paths).run().results[:, SCORE]


def find_paths(queries: Side, targets: Side, scoring: Scoring, mode: Mode) -> Paths:
    """Return the optimal path of each pair, without the end gaps along the edges.

    Pairs that share a query fill the vector lanes together, which is fastest.
    """
    room = queries.lengths + targets.lengths
    ends = offsets_of(2 * room)[1:] - room
    paths = Paths(np.zeros((len(room), 6), np.int64), np.empty(2 * room.sum(), np.uint8), ends)
    return _Dispatcher(queries, targets, scoring, mode, paths).run()
