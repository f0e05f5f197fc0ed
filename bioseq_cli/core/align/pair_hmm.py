"""The one pair HMM: forward-backward, Viterbi, sampled and maximum expected accuracy alignments.

The algorithms are those of Durbin, Eddy, Krogh and Mitchison (1998, chapter 4). Time is
proportional to the product of the lengths. When the forward sums do not fit in `FORWARD_BYTES`,
they are computed again from checkpoints, as many levels deep as it takes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align import kernels
from bioseq_cli.core.align.kernels.pair_chain import heaviest_chain
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Random, slices
from bioseq_cli.core.runtime.buffers import scratch
from bioseq_cli.core.runtime.resources import require_memory

# The most memory for forward sums, and the fewest antidiagonals to hold whatever they take. They
# trade memory for time, and change no result. Chosen ad hoc.
FORWARD_BYTES = 64 << 20
_LEAST_ROWS = 32
PAIR, QUERY_ONLY, TARGET_ONLY = b"MID"  # the edit operations, as in a CIGAR string


class PairModel(NamedTuple):
    """A pair HMM with 3 states, or 5 with two kinds of gap.

    State 0 emits a pair of letters, odd states a letter of the query, and even ones of the target.
    `transitions` are [from, to], with the start as their last row and the end as their last column.
    `odds` are [query code, target code]: the probability of the pair over that of the two letters
    alone. Each letter in an end gap is weighted by `end_odds`.
    """

    transitions: Floats
    odds: Floats
    end_odds: float = 1


class Envelope(NamedTuple):
    """A band: paths may cross antidiagonal d = i + j only at lows[d] <= i < highs[d]."""

    lows: Integers
    highs: Integers

    def widened(self, margin: int, query: int, target: int) -> "Envelope":
        """Return the band with `margin` more on each side, for sequences of these two lengths.

        It is also smoothed, so that neither edge falls or skips a position. Antidiagonals that were
        empty are filled in.
        """
        diagonals, whole = np.arange(len(self.lows)), full_envelope(query, target)
        lows = np.minimum.accumulate(self.lows[::-1])[::-1]
        lows = np.minimum.accumulate(lows - diagonals) + diagonals - margin
        highs = np.maximum.accumulate(self.highs) - diagonals
        highs = np.maximum.accumulate(highs[::-1])[::-1] + diagonals + margin
        return Envelope(np.maximum(lows, whole.lows), np.minimum(highs, whole.highs))


def full_envelope(query: int, target: int) -> Envelope:
    """Return the band that holds every alignment of sequences of these two lengths."""
    diagonals = np.arange(query + target + 1)
    return Envelope(np.maximum(diagonals - target, 0), np.minimum(diagonals, query) + 1)


class Posterior(NamedTuple):
    """What the forward-backward algorithm finds for one pair of sequences.

    `log_odds` is as `Lattice.log_odds` gives it. Position queries[k] is aligned with targets[k]
    with probabilities[k]; unlikely pairs are not listed. The two `sums` are each letter's
    probability of being paired at all. `transition_counts` and `pair_counts` are the expected uses
    of each transition and each pair of codes, in the shapes of the model's tables. `envelope` is
    where the posterior lies.
    """

    log_odds: float
    queries: Integers
    targets: Integers
    probabilities: Floats
    query_sums: Floats
    target_sums: Floats
    transition_counts: Floats
    pair_counts: Floats
    envelope: Envelope

    def mea_alignment(self) -> Bytes:
        """Return the edit operations of the maximum expected accuracy (MEA) alignment."""
        order = np.lexsort((-self.targets, self.queries))
        chain = order[
            heaviest_chain(self.targets[order], self.probabilities[order], len(self.target_sums))
        ]
        sides = (self.queries, self.query_sums), (self.targets, self.target_sums)
        alone = [np.diff(own[chain], prepend=-1, append=len(sums)) - 1 for own, sums in sides]
        runs = np.column_stack([*alone, np.ones_like(alone[0])]).ravel()
        kinds = np.array([QUERY_ONLY, TARGET_ONLY, PAIR] * len(alone[0]), np.uint8)
        return np.repeat(kinds, runs)[:-1]

    def of_columns(self, operations: Bytes) -> Floats:
        """Return each column's posterior: of its pair, or that its letter has no partner."""
        i, j = np.cumsum(operations != TARGET_ONLY) - 1, np.cumsum(operations != QUERY_ONLY) - 1
        width = len(self.target_sums)
        keys = np.append(self.queries * width + self.targets, len(self.query_sums) * width)
        order = np.argsort(keys)
        at = order[keys.searchsorted(i * width + j, sorter=order)]
        pairs = np.where(keys[at] == i * width + j, np.append(self.probabilities, 0)[at], 0)
        alone = 1 - np.where(operations == QUERY_ONLY, self.query_sums[i], self.target_sums[j])
        return np.clip(np.where(operations == PAIR, pairs, alone), 0, 1)


class Lattice:
    """The dynamic programming of two sequences of codes, neither empty, under one pair HMM.

    Use one at a time in each thread, because they share its scratch memory.
    """

    def __init__(
        self, query: Bytes, target: Bytes, model: PairModel, envelope: Envelope | None = None
    ) -> None:
        self._query, self._target, self._model = query, target, model
        self._envelope = lows, highs = envelope or full_envelope(len(query), len(target))
        self._diagonals = len(lows)
        # An odd number of cache lines apart, the states of a point do not evict each other.
        stride = (int((highs - lows).max()) + kernels.pair_lattice.SPARE) // 16 * 16 + 24
        self._shape = len(model.transitions), stride
        self._row_bytes = 8 * len(model.transitions) * stride

    def _forward(self, rows: int, viterbi: bool = False) -> "kernels.pair_lattice.Sweep":
        self._space = np.frombuffer(scratch(rows * self._row_bytes)).reshape(rows, *self._shape)
        given = self._query, self._target, *self._model, *self._envelope
        return kernels.pair_lattice.Sweep(*given, self._space, viterbi)

    def _backward(self) -> "kernels.pair_lattice.Sweep":
        """Return the backward algorithm, as a forward sweep of both sequences reversed."""
        (transitions, odds, end_odds), (lows, highs) = self._model, self._envelope
        mirrored = len(self._query) + 1 - highs[::-1], len(self._query) + 1 - lows[::-1]
        given = self._query[::-1], self._target[::-1], transitions.T, odds, end_odds, *mirrored
        return kernels.pair_lattice.Sweep(*given, np.empty((3, *self._shape)))

    def _rows(self) -> int:
        """Return the number of antidiagonals to hold at once."""
        rows = min(max(FORWARD_BYTES // self._row_bytes, _LEAST_ROWS), self._diagonals + 2)
        require_memory(5 * rows * self._row_bytes * (rows < self._diagonals), "the pair HMM")
        return rows

    def _replayed(self, sweep: "kernels.pair_lattice.Sweep", part: slice) -> Iterator[slice]:
        """Yield stretches of antidiagonals, last first, each while the sweep holds it.

        The two before `part` must be held at the start.
        """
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
            yield from self._replayed(sweep, own)

    def log_odds(self) -> float:
        """Return the forward sum over all alignments, in nats, against emitting letters alone."""
        sweep = self._forward(3)
        sweep.advance(0, self._diagonals)
        return sweep.total()

    def posterior(self, least: float = 1e-6, bits: int = 45) -> Posterior:
        """Run the forward-backward algorithm, and list the pairs whose posterior is above `least`.

        The sums and expected counts leave out the points whose posterior is below 2^-bits.
        """
        sweep = self._forward(self._rows())
        for part in self._replayed(sweep, slice(0, self._diagonals)):
            if part.stop == self._diagonals:
                total, backward = sweep.total(), self._backward()
                sums = kernels.pair_lattice.PosteriorSums(sweep, backward, total, least, bits)
            sums.add(part.start, part.stop)
        places, probabilities = sums.pairs()
        queries, targets = places.astype(np.int64)
        a, b = np.asarray(sums.query_sums), np.asarray(sums.target_sums)
        moved, paired = np.asarray(sums.transition_counts), np.asarray(sums.pair_counts)
        envelope = Envelope(np.asarray(sums.lows), np.asarray(sums.highs))
        return Posterior(total, queries, targets, probabilities, a, b, moved, paired, envelope)

    def paths(self, count: int, random: Random | None) -> list[Bytes]:
        """Return the edit operations of `count` alignments sampled from the posterior.

        With no `random`, each is the Viterbi alignment.
        """
        require_memory(count * self._diagonals, "this many alignments")
        sweep, room = self._forward(self._rows(), random is None), self._diagonals - 1
        start = len(self._query), len(self._target), len(self._model.transitions) - 1, room
        walkers, operations = np.tile(start, (count, 1)), np.empty((count, room), np.uint8)
        for part in self._replayed(sweep, slice(0, self._diagonals)):
            for walker, own in zip(walkers, operations, strict=True):
                draws = (random.random if random else np.zeros)(part.stop - part.start)
                sweep.trace(part.start, walker, own, draws)
        return [own[free:] for own, free in zip(operations, walkers[:, 3].tolist(), strict=True)]
