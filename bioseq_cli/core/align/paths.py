"""Finds best paths: chooses the lane width and the shape of work, and runs the kernels."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bioseq_cli.core import kernels
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.resources import require_memory

if TYPE_CHECKING:
    from bioseq_cli.core.kernels.align import ManyTargets, OnePair

# The most traceback to hold at once, for a group of targets and for one pair.
GROUP_TRACE_BYTES = 48 << 20
PAIR_TRACE_BYTES = 16 << 20
_CHECKPOINTS = 32
# Lanes take two vectors for each letter of the query.
_LONGEST_IN_LANES = 30_000


class Paths(NamedTuple):
    """A row of `results` for each target: score, start row and column, end row and column, moves.

    Starts are 0-based and ends exclusive. The moves (M, I or D) of target t end at ends[t], with
    room for end gaps on both sides.
    """

    results: Integers
    moves: Bytes
    ends: Integers


def lane_bits(query: Bytes, columns: Integers, scoring: Scoring, mode: Mode) -> Integers:
    """For each target length, the narrowest lanes that no value of the recurrence can overflow."""
    table, opening, extension = scoring.table, max(scoring.costs[::2]), max(scoring.costs[1::2])
    rows = len(query) + 64  # stripes are padded
    highest = np.minimum(int(table.max(axis=1)[query].sum()), columns * int(table.max()))
    # No cell is worse than the way to it by plain gaps.
    gap_letters = np.minimum(rows, columns) if mode == Mode.OVERLAP else rows + columns
    if mode in (Mode.FIT, Mode.LOCAL):
        gap_letters[:] = rows if mode == Mode.FIT else 0
    lowest = (gap_letters + 1) * extension + 3 * opening + int(np.abs(table).max())
    reach = np.maximum(np.maximum(highest, lowest), rows if mode == Mode.LOCAL else 0)
    return np.where(reach < 1 << 15, 16, np.where(reach < 1 << 31, 32, 64))


def _kernel(bits: int) -> Any:
    return getattr(kernels, f"align{bits}")


def _trace_back(pair: "OnePair", first: int, last: int, trace: Bytes, moves: Bytes) -> None:
    """Trace back through these columns, with the pair standing at column `first`.

    If their traceback does not fit, keep checkpoints and work the parts out again, last first. The
    path is the same either way, and memory grows only with the logarithm of the columns.
    """
    fitting = len(trace) // pair.column_bytes
    if last - first <= fitting:
        pair.advance(first, last, trace)
        pair.walk(first, trace, moves)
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
            _trace_back(pair, start, min(start + step, pair.pending), trace, moves)


def _one_pair(query: Bytes, target: Bytes, scoring: Scoring, mode: Mode, bits: int) -> "OnePair":
    if len(query) * len(target) > PAIR_TRACE_BYTES:
        columns_held = len(scoring.matrix.letters) + 2 * 4 * _CHECKPOINTS
        require_memory(len(query) * columns_held * bits // 8, "aligning a query this long")
    pair: OnePair = _kernel(bits).OnePair(query, target, scoring.table, scoring.costs, mode)
    return pair


def _banded(
    query: Bytes, target: Bytes, scoring: Scoring, mode: Mode, moves: Bytes | None
) -> tuple[int, ...]:
    """Diagonals are counted as column minus row. With no `moves`, only the score is found."""
    assert scoring.band is not None
    ends = len(target) - len(query)
    low = max(min(0, ends) - scoring.band, -len(query))
    high = min(max(0, ends) + scoring.band, len(target))
    size = 0 if moves is None else (high - low + 1) * len(target)
    require_memory(size, "the traceback of this band", "narrow it, or drop --band")
    banded = kernels.align64.Banded(query, scoring.table, scoring.costs, mode)
    return banded.align(target, low, high, np.empty(size, np.uint8), moves)


def _groups(
    query: Bytes, lengths: Integers, chosen: Integers, scoring: Scoring, mode: Mode, most: float
) -> Iterator[tuple[int, "ManyTargets | None", Integers]]:
    """The lane width, and either targets for the lanes with their kernel, or one for stripes.

    A group has up to `most` cells.
    """
    by_length = chosen[np.argsort(-lengths[chosen], kind="stable")]
    widths = lane_bits(query, lengths[by_length], scoring, mode)
    for bits in sorted(set(widths.tolist())):
        waiting, lanes, many = by_length[widths == bits], _kernel(bits).LANE_COUNT, None
        while len(waiting):
            cells = int(lengths[waiting[0]]) * lanes
            # Lanes beat stripes when enough of them are busy.
            if cells * len(query) <= most and 4 * lengths[waiting[:lanes]].sum() >= cells:
                many = many or _kernel(bits).ManyTargets(query, scoring.table, scoring.costs, mode)
                yield bits, many, waiting[:lanes]
                waiting = waiting[lanes:]
            else:
                yield bits, None, waiting[:1]
                waiting = waiting[1:]


def find_scores(
    query: Bytes, targets: Bytes, offsets: Integers, scoring: Scoring, mode: Mode
) -> Integers:
    """The best score of the query against each target. No sequence may be empty."""
    lengths = np.diff(offsets)
    results = np.zeros((len(lengths), 6), np.int64)
    if scoring.band is not None:
        pieces = (targets[start:stop] for start, stop in pairwise(offsets.tolist()))
        return np.array([_banded(query, target, scoring, mode, None)[0] for target in pieces])
    most = math.inf if len(query) <= _LONGEST_IN_LANES else 0
    for bits, many, group in _groups(query, lengths, np.arange(len(lengths)), scoring, mode, most):
        if many:
            many.align(targets, offsets, group, None, results, None, None)
        else:
            target = targets[offsets[group[0]] : offsets[group[0] + 1]]
            pair = _one_pair(query, target, scoring, mode, bits)
            pair.advance(0, len(target))
            results[group[0]] = pair.result
    return results[:, 0]


def no_paths(query_length: int, lengths: Integers) -> Paths:
    room = lengths + query_length
    ends = offsets_of(2 * room)[1:] - room
    return Paths(np.zeros((len(lengths), 6), np.int64), np.empty(2 * room.sum(), np.uint8), ends)


def find_paths(
    query: Bytes,
    targets: Bytes,
    offsets: Integers,
    chosen: Integers,
    scoring: Scoring,
    mode: Mode,
    paths: Paths,
) -> None:
    """Fill in the best path for each chosen target. No sequence may be empty."""
    if scoring.band is not None:
        for at in chosen.tolist():
            target, moves = targets[offsets[at] : offsets[at + 1]], paths.moves[: paths.ends[at]]
            paths.results[at] = _banded(query, target, scoring, mode, moves)
        return
    lengths, trace = np.diff(offsets), np.empty(0, np.uint8)
    for bits, many, group in _groups(query, lengths, chosen, scoring, mode, GROUP_TRACE_BYTES):
        first, columns = int(group[0]), int(lengths[group[0]])
        if many:
            if len(trace) < (size := columns * len(query) * _kernel(bits).LANE_COUNT):
                trace = np.empty(size, np.uint8)
            many.align(targets, offsets, group, trace, *paths)
        else:
            pair = _one_pair(
                query, targets[offsets[first] : offsets[first + 1]], scoring, mode, bits
            )
            size = min(columns, max(PAIR_TRACE_BYTES // pair.column_bytes, 16)) * pair.column_bytes
            _trace_back(
                pair, 0, columns, np.empty(size, np.uint8), paths.moves[: paths.ends[first]]
            )
            paths.results[first] = pair.result
