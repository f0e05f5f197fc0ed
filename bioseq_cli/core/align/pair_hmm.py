"""The one pair HMM: the sum over all alignments, their posterior, and best and drawn alignments.

Time is proportional to the product of the lengths. When the forward sums do not fit in `SPACE`,
they are computed again from checkpoints, as many levels deep as it takes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align import kernels
from bioseq_cli.core.align.kernels.pair_chain import heaviest_chain
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Random, scratch, slices
from bioseq_cli.core.runtime.resources import require_memory

SPACE = 64 << 20
_LEAST_ROWS = 32
PAIR, QUERY_ONLY, TARGET_ONLY = b"MID"


class PairModel(NamedTuple):
    """States are as in `kernels.pair_lattice`: 3, or 5 with two kinds of gap.

    `moves` have the start as their last row, and the end as their last column. `odds` compare the
    chance of each pair of codes with that of the two alone. `end_odds` favour gaps at the ends.
    """

    moves: Floats
    odds: Floats
    end_odds: float = 1


class Envelope(NamedTuple):
    """On each antidiagonal, the query's first and last place, plus 1, that paths may pass."""

    lows: Integers
    highs: Integers

    def widened(self, margin: int, query: int, target: int) -> "Envelope":
        """Also smooth, so that neither edge falls or skips a place. Some diagonals may be empty."""
        diagonals, whole = np.arange(len(self.lows)), everywhere(query, target)
        lows = np.minimum.accumulate(self.lows[::-1])[::-1]
        lows = np.minimum.accumulate(lows - diagonals) + diagonals - margin
        highs = np.maximum.accumulate(self.highs) - diagonals
        highs = np.maximum.accumulate(highs[::-1])[::-1] + diagonals + margin
        return Envelope(np.maximum(lows, whole.lows), np.minimum(highs, whole.highs))


def everywhere(query: int, target: int) -> Envelope:
    diagonals = np.arange(query + target + 1)
    return Envelope(np.maximum(diagonals - target, 0), np.minimum(diagonals, query) + 1)


class Posterior(NamedTuple):
    """`chances` are those of the pairs of places (queries, targets) that are worth listing.

    The `sums` are each letter's chance to be paired at all. `moved` and `paired` are the expected
    uses of each move and each pair of codes, and `envelope` is where the posterior lies.
    """

    log_odds: float
    queries: Integers
    targets: Integers
    chances: Floats
    query_sums: Floats
    target_sums: Floats
    moved: Floats
    paired: Floats
    envelope: Envelope

    def most_accurate(self) -> Bytes:
        """The moves of the alignment with the most correct pairs that can be expected."""
        order = np.lexsort((-self.targets, self.queries))
        chain = order[
            heaviest_chain(self.targets[order], self.chances[order], len(self.target_sums))
        ]
        sides = (self.queries, self.query_sums), (self.targets, self.target_sums)
        alone = [np.diff(own[chain], prepend=-1, append=len(sums)) - 1 for own, sums in sides]
        runs = np.column_stack([*alone, np.ones_like(alone[0])]).ravel()
        kinds = np.array([QUERY_ONLY, TARGET_ONLY, PAIR] * len(alone[0]), np.uint8)
        return np.repeat(kinds, runs)[:-1]

    def of_columns(self, moves: Bytes) -> Floats:
        """For each column, the chance of its pair, or that its letter has no partner."""
        i, j = np.cumsum(moves != TARGET_ONLY) - 1, np.cumsum(moves != QUERY_ONLY) - 1
        width = len(self.target_sums)
        keys = np.append(self.queries * width + self.targets, len(self.query_sums) * width)
        order = np.argsort(keys)
        at = order[keys.searchsorted(i * width + j, sorter=order)]
        pairs = np.where(keys[at] == i * width + j, np.append(self.chances, 0)[at], 0)
        alone = 1 - np.where(moves == QUERY_ONLY, self.query_sums[i], self.target_sums[j])
        return np.clip(np.where(moves == PAIR, pairs, alone), 0, 1)


class Lattice:
    """Two sequences of codes, neither of them empty, under one model. Use one at a time."""

    def __init__(
        self, query: Bytes, target: Bytes, model: PairModel, envelope: Envelope | None = None
    ) -> None:
        self._query, self._target, self._model = query, target, model
        self._envelope = lows, highs = envelope or everywhere(len(query), len(target))
        self._diagonals = len(lows)
        # An odd number of cache lines apart, the states of a point do not evict each other.
        self._shape = (
            len(model.moves),
            (int((highs - lows).max()) + kernels.pair_lattice.SPARE) // 16 * 16 + 24,
        )
        self._row_bytes = 8 * self._shape[0] * self._shape[1]

    def _forward(self, rows: int, best: bool = False) -> "kernels.pair_lattice.Sweep":
        self._space = scratch(rows * self._row_bytes).view(float).reshape(rows, *self._shape)
        given = self._query, self._target, *self._model, *self._envelope
        return kernels.pair_lattice.Sweep(*given, self._space, best)

    def _backward(self) -> "kernels.pair_lattice.Sweep":
        (moves, odds, end_odds), (lows, highs) = self._model, self._envelope
        turned = len(self._query) + 1 - highs[::-1], len(self._query) + 1 - lows[::-1]
        given = self._query[::-1], self._target[::-1], moves.T, odds, end_odds, *turned
        return kernels.pair_lattice.Sweep(*given, np.empty((3, *self._shape)))

    def _rows(self) -> int:
        rows = min(max(SPACE // self._row_bytes, _LEAST_ROWS), self._diagonals + 2)
        require_memory(5 * rows * self._row_bytes * (rows < self._diagonals), "the pair HMM")
        return rows

    def _from_the_end(self, sweep: "kernels.pair_lattice.Sweep", part: slice) -> Iterator[slice]:
        """Stretches of diagonals, last first, each while it is held. The two before `part` are."""
        rows, count = len(self._space), part.stop - part.start
        if count <= rows:
            sweep.advance(part.start, part.stop)
            yield part
            return
        size = rows * -(-count // (rows * (rows // 2)))
        parts = [
            slice(part.start + own.start, part.start + own.stop) for own in slices(count, size)
        ]
        checkpoints = []
        for own in parts:
            before = [(own.start - 2) % rows, (own.start - 1) % rows]
            checkpoints.append((before, self._space[before]))
            if own is not parts[-1]:
                sweep.advance(own.start, own.stop)
        for own in reversed(parts):
            before, held = checkpoints.pop()
            self._space[before] = held
            yield from self._from_the_end(sweep, own)

    def log_odds(self) -> float:
        """Summed over all alignments, against emitting each letter alone."""
        sweep = self._forward(3)
        sweep.advance(0, self._diagonals)
        return sweep.total()

    def posterior(self, least: float = 1e-6, bits: int = 45) -> Posterior:
        """It lists the pairs above `least`, and leaves out of its sums what is below 2^-bits."""
        sweep = self._forward(self._rows())
        for part in self._from_the_end(sweep, slice(0, self._diagonals)):
            if part.stop == self._diagonals:
                total = sweep.total()
                met = kernels.pair_lattice.Meeting(sweep, self._backward(), total, least, bits)
            met.add(part.start, part.stop)
        places, chances = met.pairs()
        queries, targets = places.astype(np.int64)
        tables = map(np.asarray, (met.query_sums, met.target_sums, met.moved, met.paired))
        a, b, moved, paired = tables
        envelope = Envelope(np.asarray(met.lows), np.asarray(met.highs))
        return Posterior(total, queries, targets, chances, a, b, moved, paired, envelope)

    def paths(self, count: int, random: Random | None) -> list[Bytes]:
        """The moves of alignments drawn from the posterior; or with no `random`, of Viterbi's."""
        require_memory(count * self._diagonals, "this many alignments")
        sweep, room = self._forward(self._rows(), random is None), self._diagonals - 1
        start = len(self._query), len(self._target), len(self._model.moves) - 1, room
        walkers, moves = np.tile(start, (count, 1)), np.empty((count, room), np.uint8)
        for part in self._from_the_end(sweep, slice(0, self._diagonals)):
            for walker, own in zip(walkers, moves, strict=True):
                draws = (random.random if random else np.zeros)(part.stop - part.start)
                sweep.trace(part.start, walker, own, draws)
        return [own[free:] for own, free in zip(moves, walkers[:, 3].tolist(), strict=True)]
