"""The three recursions over a block: log-space forward-backward, scaled forward-backward, Viterbi.

Each class lays a model out for its kernel. All take and leave the vectors between blocks as
logarithms, so that one can follow another. A block costs its positions times the transitions.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bioseq_cli.core.hmm import kernels
from bioseq_cli.core.hmm.kernels.hmm_logs import LogKernel
from bioseq_cli.core.hmm.kernels.hmm_paths import StochasticTraceback
from bioseq_cli.core.hmm.kernels.viterbi import ViterbiKernel
from bioseq_cli.core.hmm.tracks import Block
from bioseq_cli.core.runtime.arrays import Floats, States, log

EDGE = np.dtype([("source", np.int32), ("target", np.int32), ("weight", np.float64)])
Edges = np.ndarray[Any, Any]
Trace = Callable[[Block, int, Floats, States], bool]
# Below this, a start, an end or an emission is too small for the scaled kernel.
_LEAST_LOG = np.log(1e-100)
# Viterbi adds multiples of this, so that its sums are exact and ties are true ties.
_UNIT = 2.0**-32
# Two vectors of logarithms that differ by less than this count as the same.
_AGREEMENT = 1e-10


def padded_width(states: int) -> int:
    """Return the length of the scaled kernel's vectors: up to 4, or else a multiple of 8."""
    return states if states <= 4 else -(-states // 8) * 8


def _edges_by_target(logs: Floats) -> Edges:
    targets, sources = np.nonzero(-np.inf < logs.T)
    edges = np.empty(len(targets), EDGE)
    edges["source"], edges["target"], edges["weight"] = sources, targets, logs[sources, targets]
    return edges


def _into_each(logs: Floats, width: int) -> Edges:
    """Return the edges sorted by target, with one or more pairs into each of `width` states.

    Edges of probability 0 fill the pairs. Most states then have one, and the kernels seldom branch.
    """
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


class Recursion:
    """What `Sweep` needs of a dynamic programme over one block, with defaults for log space.

    `transitions` are logarithms as in `FoldedTransitions.logs`, and `emissions` are logarithms as
    [symbol, state]. A "prior" is log P(state at a position, all symbols before it), up to a
    constant.
    """

    def __init__(self, transitions: Floats, emissions: Floats) -> None:
        self._transitions, self._emissions = transitions, np.ascontiguousarray(emissions)
        self._start, self._end = transitions[-1, :-1].copy(), transitions[:-1, -1].copy()
        # `width` is the number of doubles that each position takes in the work space.
        self.states = self.width = len(transitions) - 1
        # The smallest probability that can be trusted, which in log space is any.
        self._least = 0.0

    @cached_property
    def _back(self) -> Edges:
        """The edges of the transposed transition matrix, which the backward pass follows."""
        return _into_each(self._transitions[:-1, :-1].T, self.width)

    def tracer(self, seed: int) -> Trace:
        """Return the traceback, which fills a block's path back from the state after it.

        By default it samples from the posterior. State number `states + 1` stands for an unknown
        one.
        """
        edges = _edges_by_target(np.column_stack([self._transitions[:-1], np.zeros(self.states)]))
        firsts = edges["target"].searchsorted(np.arange(self.states + 3))
        edges = _linear(edges) if self._least else edges
        return StochasticTraceback(edges, firsts, seed, self._least).trace

    def can_emit(self, block: Block, before: Floats) -> bool:
        """Tell whether any path gets as far as the block's first symbol."""
        prior = self._start if block.opens else before
        return bool((prior + self._emissions[block.symbols[0]]).max() > -np.inf)

    def forward(self, block: Block, before: Floats, work: Floats, logliks: Floats) -> Floats | None:
        """Take the prior at the block's start, and return that of the position after it.

        It fills `work`, of shape [position, width], and `logliks`, which has a value for each
        stretch of one record. None means that the block has probability 0, or that it underflowed.
        """
        raise NotImplementedError

    def backward(self, block: Block, after: Floats, work: Floats, *counts: Floats) -> Floats | None:
        """Take log P(future | state) after the block, and return it at the block's start.

        It turns `work` from `forward` into posteriors, and adds to any `counts`, which are those of
        `no_counts`. None means that the result cannot be trusted.
        """
        raise NotImplementedError

    def can_enter(self, before: Floats, ahead: Floats) -> bool:
        """Tell whether the floor under a block's first prior made no difference."""
        return True

    def agree(self, assumed: Floats, found: Floats) -> bool:
        """Tell whether a piece that has succeeded would give the same with the other vector."""
        with np.errstate(invalid="ignore"):
            close = (assumed == found) | (np.abs(assumed - found) < _AGREEMENT)
        negligible = np.maximum(assumed, found) < log(np.array(_AGREEMENT * self._least))
        return bool((close | negligible).all())

    def no_counts(self) -> tuple[Floats, Floats]:
        """Return zeroed counts for `backward`: by edge, and as [symbol, width]."""
        return np.zeros(len(self._back)), np.zeros((len(self._emissions), self.width))

    def transition_counts(self, counts: Floats) -> Floats:
        """Turn the counts by edge into expected transitions, as [from, to]."""
        square, real = np.zeros((self.width, self.width)), self._back["weight"] > -np.inf
        square[self._back["target"][real], self._back["source"][real]] = counts[real]
        return square[: self.states, : self.states]


class LogForwardBackward(Recursion):
    """Forward-backward in log space, which is slow but works for every model."""

    @cached_property
    def _kernel(self) -> LogKernel:
        onward = _into_each(self._transitions[:-1, :-1], self.width)
        return LogKernel(self._start, self._end, onward, self._back, self._emissions)

    def forward(self, block: Block, before: Floats, work: Floats, logliks: Floats) -> Floats | None:
        prior = before.copy()
        return prior if self._kernel.forward(block, prior, work, logliks) else None

    def backward(self, block: Block, after: Floats, work: Floats, *counts: Floats) -> Floats | None:
        ahead = after.copy()
        return ahead if self._kernel.backward(block, ahead, work, *counts) else None

    def logliks_or_minus_inf(self, block: Block, prior: Floats) -> Floats:
        """Advance `prior` in place, and return each stretch's log-likelihood, which may be -inf."""
        logliks = np.zeros(len(block.cuts) - 1)
        self._kernel.forward(block, prior, np.empty((len(block.symbols), self.width)), logliks)
        return np.where(np.isnan(logliks), -np.inf, logliks)


class ScaledForwardBackward(Recursion):
    """Forward-backward on scaled probabilities, which is fast, and reports any underflow."""

    def __init__(self, transitions: Floats, emissions: Floats) -> None:
        super().__init__(transitions, emissions)
        self._floor, self._least = kernels.hmm_scaled.LIMITS
        self.width = padded_width(self.states)
        # An edge costs as much as a vector of eight cells.
        edges = np.count_nonzero(transitions[:-1, :-1] > -np.inf)
        self._sparse = self.width > 8 and 8 * edges < self.width**2

    @staticmethod
    def suits(transitions: Floats, emissions: Floats) -> bool:
        """Tell whether the model's probabilities lie in the range that scaling can carry."""
        given = transitions[-1, :-1], transitions[:-1, -1], emissions
        tiny = any(((logs > -np.inf) & (logs < _LEAST_LOG)).any() for logs in given)
        return not tiny and emissions.max() <= 0

    def _padded(self, values: Floats) -> Floats:
        padded = np.zeros((*values.shape[:-1], self.width))
        padded[..., : self.states] = values
        return padded

    def _floored(self, logs: Floats) -> Floats:
        return self._padded(np.exp(logs) + self._floor)

    @cached_property
    def _kernel(self) -> "kernels.hmm_scaled.ScaledKernel":
        logs = self._transitions[:-1, :-1]
        if self._sparse:
            onward, back = _linear(_into_each(logs, self.width)), _linear(self._back)
        else:
            onward = self._padded(self._floored(logs).T).T.copy()
            back = onward.T.copy()
        given = self._start, self._end, self._emissions
        start, end, emissions = (self._padded(np.exp(logs)) for logs in given)
        return kernels.hmm_scaled.ScaledKernel(start, end, onward, back, emissions)

    def forward(self, block: Block, before: Floats, work: Floats, logliks: Floats) -> Floats | None:
        prior = self._floored(before)
        possible = self._kernel.forward(block, prior, work, logliks)
        return log(prior[: self.states]) if possible else None

    def backward(self, block: Block, after: Floats, work: Floats, *counts: Floats) -> Floats | None:
        ahead = self._floored(after)
        sound = self._kernel.backward(block, ahead, work, *counts)
        return log(ahead[: self.states]) if sound else None

    def can_enter(self, before: Floats, ahead: Floats) -> bool:
        return bool((before + ahead).max() > np.log(self._least))

    def no_counts(self) -> tuple[Floats, Floats]:
        edges = len(self._back) if self._sparse else self.width**2
        return np.zeros(edges), np.zeros((len(self._emissions), self.width))

    def transition_counts(self, counts: Floats) -> Floats:
        dense = not self._sparse
        square = counts.reshape(self.width, -1) if dense else super().transition_counts(counts)
        return square[: self.states, : self.states] * np.exp(self._transitions[:-1, :-1])


class Viterbi(Recursion):
    """The Viterbi recursion, whose `work` holds traceback pointers. It has no `backward`."""

    def __init__(self, transitions: Floats, emissions: Floats) -> None:
        super().__init__(np.rint(transitions / _UNIT) * _UNIT, np.rint(emissions / _UNIT) * _UNIT)
        # A position holds states + 2 pointers of 16 bits, of which four fit in a double.
        self.width = (self.states + 2 + 3) // 4
        onward = _into_each(self._transitions[:-1, :-1], self.states)
        self._viterbi = ViterbiKernel(self._start, self._end, onward, self._emissions)

    def forward(self, block: Block, before: Floats, work: Floats, logliks: Floats) -> Floats | None:
        prior = before.copy()
        return prior if self._viterbi.forward(block, prior, work.view(np.uint16), logliks) else None

    def tracer(self, seed: int) -> Trace:
        def trace(block: Block, state: int, work: Floats, path: States) -> bool:
            self._viterbi.trace(block, state, work.view(np.uint16), path)
            return True

        return trace
