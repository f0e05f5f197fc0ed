"""A model laid out for the kernels: as logarithms, as scaled probabilities, or for the best path.

All take and leave the vectors between blocks as logarithms, so that one can follow another.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bioseq_cli.core.hmm import kernels
from bioseq_cli.core.hmm.kernels.hmm_logs import Logs
from bioseq_cli.core.hmm.kernels.hmm_paths import Tracer
from bioseq_cli.core.hmm.kernels.viterbi import Best
from bioseq_cli.core.hmm.tracks import Block
from bioseq_cli.core.runtime.arrays import Floats, States, log

EDGE = np.dtype([("source", np.int32), ("target", np.int32), ("weight", np.float64)])
Edges = np.ndarray[Any, Any]
Trace = Callable[[Block, int, Floats, States], bool]
# Below this, a start, an end or an emission is too small for the scaled kernel.
_LEAST_LOG = np.log(1e-100)
# The best path adds multiples of this, so that its sums are exact and ties are true ties.
_UNIT = 2.0**-32
_AGREEMENT = 1e-10


def padded_width(states: int) -> int:
    return states if states <= 4 else -(-states // 8) * 8


def _edges_by_target(logs: Floats) -> Edges:
    targets, sources = np.nonzero(-np.inf < logs.T)
    edges = np.empty(len(targets), EDGE)
    edges["source"], edges["target"], edges["weight"] = sources, targets, logs[sources, targets]
    return edges


def _into_each(logs: Floats, width: int) -> Edges:
    """The edges by target, with impossible ones added so that each of `width` states has one or
    more pairs. Most then have one pair, and the kernels seldom branch."""
    edges = _edges_by_target(logs)
    counts = np.bincount(edges["target"], minlength=width)
    wanting = np.repeat(np.arange(width), np.where(counts, counts % 2, 2))
    spare = np.zeros(len(wanting), EDGE)
    spare["target"], spare["weight"] = wanting, -np.inf
    return np.insert(edges, edges["target"].searchsorted(wanting, "right"), spare)


def _linear(edges: Edges) -> Edges:
    edges = edges.copy()
    edges["weight"] = np.exp(edges["weight"])
    return edges


class Arithmetic:
    """Logarithms. `moves` are those of `Folded`, and `emissions` are [symbol, state]."""

    def __init__(self, moves: Floats, emissions: Floats) -> None:
        self._moves, self._emissions = moves, np.ascontiguousarray(emissions)
        self._start, self._end = moves[-1, :-1].copy(), moves[:-1, -1].copy()
        # `width` is the number of doubles that each position takes in the work space.
        self.states = self.width = len(moves) - 1
        self._least = 0.0

    @cached_property
    def _back(self) -> Edges:
        return _into_each(self._moves[:-1, :-1].T, self.width)

    @cached_property
    def _kernel(self) -> "kernels.hmm_scaled.Scaled":
        onward = _into_each(self._moves[:-1, :-1], self.width)
        return Logs(self._start, self._end, onward, self._back, self._emissions)

    def tracer(self, seed: int) -> Trace:
        """What draws a block's path, back from the state after it. The state two past the last
        stands for an unknown one."""
        edges = _edges_by_target(np.column_stack([self._moves[:-1], np.zeros(self.states)]))
        firsts = edges["target"].searchsorted(np.arange(self.states + 3))
        return Tracer(_linear(edges) if self._least else edges, firsts, seed, self._least).trace

    def can_emit(self, block: Block, before: Floats) -> bool:
        """Whether any path gets as far as the block's first symbol."""
        prior = self._start if block.opens else before
        return bool((prior + self._emissions[block.symbols[0]]).max() > -np.inf)

    def forward(self, block: Block, before: Floats, work: Floats, gains: Floats) -> Floats | None:
        """The prior of the position after the block, or None if the block has no chance."""
        prior = before.copy()
        return prior if self._kernel.forward(block, prior, work, gains) else None

    def gains_regardless(self, block: Block, prior: Floats) -> Floats:
        """Move `prior` on, and give -inf for each stretch that has no chance."""
        gains = np.zeros(len(block.cuts) - 1)
        self._kernel.forward(block, prior, np.empty((len(block.symbols), self.width)), gains)
        return np.where(np.isnan(gains), -np.inf, gains)

    def backward(self, block: Block, after: Floats, work: Floats, *counts: Floats) -> Floats | None:
        """The likelihood from the block's first position on, or None if it cannot be trusted."""
        ahead = after.copy()
        return ahead if self._kernel.backward(block, ahead, work, *counts) else None

    def can_enter(self, before: Floats, ahead: Floats) -> bool:
        """Whether the floor under a block's first prior made no difference."""
        return True

    def agree(self, assumed: Floats, found: Floats) -> bool:
        """Whether a piece that has succeeded would give the same with the other vector."""
        with np.errstate(invalid="ignore"):
            close = (assumed == found) | (np.abs(assumed - found) < _AGREEMENT)
        negligible = np.maximum(assumed, found) < log(np.array(_AGREEMENT * self._least))
        return bool((close | negligible).all())

    def no_counts(self) -> tuple[Floats, Floats]:
        return np.zeros(len(self._back)), np.zeros((len(self._emissions), self.width))

    def transitions_of(self, moved: Floats) -> Floats:
        counts, real = np.zeros((self.width, self.width)), self._back["weight"] > -np.inf
        counts[self._back["target"][real], self._back["source"][real]] = moved[real]
        return counts[: self.states, : self.states]


class ScaledArithmetic(Arithmetic):
    def __init__(self, moves: Floats, emissions: Floats) -> None:
        super().__init__(moves, emissions)
        self._floor, self._least = kernels.hmm_scaled.LIMITS
        self.width = padded_width(self.states)
        # An edge costs as much as a vector of eight cells.
        edges = np.count_nonzero(moves[:-1, :-1] > -np.inf)
        self._sparse = self.width > 8 and 8 * edges < self.width**2

    @staticmethod
    def suits(moves: Floats, emissions: Floats) -> bool:
        given = moves[-1, :-1], moves[:-1, -1], emissions
        tiny = any(((logs > -np.inf) & (logs < _LEAST_LOG)).any() for logs in given)
        return not tiny and emissions.max() <= 0

    def _padded(self, values: Floats) -> Floats:
        padded = np.zeros((*values.shape[:-1], self.width))
        padded[..., : self.states] = values
        return padded

    def _floored(self, logs: Floats) -> Floats:
        return self._padded(np.exp(logs) + self._floor)

    @cached_property
    def _kernel(self) -> "kernels.hmm_scaled.Scaled":
        logs = self._moves[:-1, :-1]
        if self._sparse:
            onward, back = _linear(_into_each(logs, self.width)), _linear(self._back)
        else:
            onward = self._padded(self._floored(logs).T).T.copy()
            back = onward.T.copy()
        given = self._start, self._end, self._emissions
        start, end, emissions = (self._padded(np.exp(logs)) for logs in given)
        return kernels.hmm_scaled.Scaled(start, end, onward, back, emissions)

    def forward(self, block: Block, before: Floats, work: Floats, gains: Floats) -> Floats | None:
        prior = self._floored(before)
        possible = self._kernel.forward(block, prior, work, gains)
        return log(prior[: self.states]) if possible else None

    def backward(self, block: Block, after: Floats, work: Floats, *counts: Floats) -> Floats | None:
        ahead = self._floored(after)
        sound = self._kernel.backward(block, ahead, work, *counts)
        return log(ahead[: self.states]) if sound else None

    def can_enter(self, before: Floats, ahead: Floats) -> bool:
        return bool((before + ahead).max() > np.log(self._least))

    def no_counts(self) -> tuple[Floats, Floats]:
        moved = len(self._back) if self._sparse else self.width**2
        return np.zeros(moved), np.zeros((len(self._emissions), self.width))

    def transitions_of(self, moved: Floats) -> Floats:
        square = (
            moved.reshape(self.width, -1) if not self._sparse else super().transitions_of(moved)
        )
        return square[: self.states, : self.states] * np.exp(self._moves[:-1, :-1])


class BestArithmetic(Arithmetic):
    """The best way in the place of the sum of all. It has no `backward`."""

    def __init__(self, moves: Floats, emissions: Floats) -> None:
        super().__init__(np.rint(moves / _UNIT) * _UNIT, np.rint(emissions / _UNIT) * _UNIT)
        self.width = (self.states + 2 + 3) // 4
        onward = _into_each(self._moves[:-1, :-1], self.states)
        self._best = Best(self._start, self._end, onward, self._emissions)

    def forward(self, block: Block, before: Floats, work: Floats, gains: Floats) -> Floats | None:
        prior = before.copy()
        return prior if self._best.forward(block, prior, work.view(np.uint16), gains) else None

    def tracer(self, seed: int) -> Trace:
        def trace(block: Block, state: int, work: Floats, path: States) -> bool:
            self._best.trace(block, state, work.view(np.uint16), path)
            return True

        return trace
