"""Finds best paths: chooses the lane width and the shape of work, and runs the kernels."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bioseq_cli.core import kernels
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.resources import require_memory

if TYPE_CHECKING:
    from bioseq_cli.core.kernels.align import OnePair

# The most traceback to hold at once, for a group of targets and for one pair.
GROUP_TRACE_BYTES = 48 << 20
PAIR_TRACE_BYTES = 16 << 20
_CHECKPOINTS = 32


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
    table, opening, extension = scoring.table, scoring.opening, scoring.extension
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


def _align_one(
    query: Bytes, target: Bytes, scoring: Scoring, mode: Mode, bits: int, moves: Bytes
) -> tuple[int, ...]:
    if len(query) * len(target) > PAIR_TRACE_BYTES:
        columns_held = len(scoring.matrix.letters) + 2 * 4 * _CHECKPOINTS
        require_memory(len(query) * columns_held * bits // 8, "aligning a query this long")
    pair: OnePair = _kernel(bits).OnePair(
        query, target, scoring.table, scoring.opening, scoring.extension, mode
    )
    columns = min(len(target), max(PAIR_TRACE_BYTES // pair.column_bytes, 16))
    _trace_back(pair, 0, len(target), np.empty(columns * pair.column_bytes, np.uint8), moves)
    return pair.result


def find_paths(
    query: Bytes, targets: Bytes, offsets: Integers, scoring: Scoring, mode: Mode
) -> Paths:
    """The best path for the query against each target. No sequence may be empty."""
    lengths = np.diff(offsets)
    room = lengths + len(query)
    ends = offsets_of(2 * room)[1:] - room
    paths = Paths(np.zeros((len(lengths), 6), np.int64), np.empty(2 * room.sum(), np.uint8), ends)
    widths = lane_bits(query, lengths, scoring, mode)
    by_length = np.argsort(-lengths, kind="stable")
    for bits in sorted(set(widths.tolist())):
        chosen, lanes = by_length[widths[by_length] == bits], _kernel(bits).LANE_COUNT
        many, trace = None, np.empty(0, np.uint8)
        while len(chosen):
            group = chosen[:lanes]
            cells = int(lengths[group[0]]) * lanes
            # Lanes beat stripes when enough of them are busy.
            if cells * len(query) <= GROUP_TRACE_BYTES and 4 * lengths[group].sum() >= cells:
                many = many or _kernel(bits).ManyTargets(
                    query, scoring.table, scoring.opening, scoring.extension, mode
                )
                if len(trace) < cells * len(query):
                    trace = np.empty(cells * len(query), np.uint8)
                many.align(targets, offsets, group, trace, *paths)
                chosen = chosen[lanes:]
            else:
                index, chosen = chosen[0], chosen[1:]
                target, moves = targets[offsets[index] : offsets[index + 1]], paths.moves
                paths.results[index] = _align_one(
                    query, target, scoring, mode, bits, moves[: ends[index]]
                )
    return paths
