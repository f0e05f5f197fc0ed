"""The one HMM engine: forward, backward and Viterbi over a track, in bounded memory.

A first pass keeps only what enters each block. A second pass, from the last block to the first,
works each block out again. Time is O(length * states^2).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, log, slices
from bioseq_cli.core.errors import DataError
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.tracks import Track
from bioseq_cli.core.kernels import hmm as kernel

# Positions times states in one block.
BLOCK_CELLS = 1 << 16
# Scaled probabilities are safe while nothing that matters comes near the smallest double.
_SMALLEST_SAFE_PARAMETER = 1e-40
_SMALLEST_SAFE_ALPHA = 1e-150


class Expectations(NamedTuple):
    """Expected counts, shaped as the start, the transitions and the emission table."""

    start: Floats
    transitions: Floats
    emissions: Floats


class Forward(NamedTuple):
    """The first pass over a track: what enters each block, and the last block in full."""

    loglik: float
    kernel: kernel.Engine
    checkpoints: list[tuple[slice, Floats]]
    alphas: Floats


class Engine:
    def __init__(self, start: Floats, transitions: Floats, emission_table: Floats) -> None:
        self._start, self._transitions, self._emissions = start, transitions, emission_table
        self._states = len(start)
        self._block = max(BLOCK_CELLS // self._states, BLOCK_CELLS // 64, 1)
        self._scaled = kernel.Engine(transitions, emission_table)
        self._scalable = all(
            ((values == 0) | (values >= _SMALLEST_SAFE_PARAMETER)).all()
            for values in (start, transitions, emission_table)
        )

    @cached_property
    def _logarithmic(self) -> kernel.LogEngine:
        return kernel.LogEngine(log(self._transitions), log(self._emissions))

    def no_counts(self) -> Expectations:
        arrays = (self._start, self._transitions, self._emissions)
        return Expectations(*(np.zeros_like(array) for array in arrays))

    def forward(self, track: Track) -> Forward:
        """Sum over all paths. Raises DataError at the first position that no path can emit."""
        result = self._forward(track, self._scaled, self._start) if self._scalable else None
        result = result or self._forward(track, self._logarithmic, log(self._start))
        assert result
        return result

    def _forward(self, track: Track, engine: kernel.Engine, start: Floats) -> Forward | None:
        # Unless every state can be entered from every other, one that fades could be lost for good.
        watch = engine is self._scaled and not self._transitions.all()
        prior, loglik, checkpoints = start.copy(), 0.0, []
        space = alphas = np.empty((min(self._block, len(track)), self._states))
        for part in slices(len(track), self._block):
            checkpoints.append((part, prior.copy()))
            alphas = space[: part.stop - part.start]
            gain, done = engine.forward(track.symbols(part), prior, alphas)
            if watch and ((alphas[:done] > 0) & (alphas[:done] < _SMALLEST_SAFE_ALPHA)).any():
                return None
            if done < len(alphas):
                raise DataError(f"the model cannot emit {track.describe(part.start + done)}")
            loglik += gain
        return Forward(loglik, engine, checkpoints, alphas)

    def posteriors(
        self, track: Track, forward: Forward, counts: Expectations
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield P(state | track) for each block, the last first, and add to `counts`."""
        ahead, alphas = np.zeros(self._states), forward.alphas
        for part, prior in reversed(forward.checkpoints):
            symbols, last = track.symbols(part), part.stop == len(track)
            if not last:
                alphas = np.empty((len(symbols), self._states))
                forward.kernel.forward(symbols, prior.copy(), alphas)
            forward.kernel.backward(
                symbols, ahead, last, alphas, counts.transitions, counts.emissions
            )
            if part.start == 0:
                counts.start[:] += alphas[0]
            yield part, alphas

    def viterbi(self, track: Track) -> tuple[float, Iterator[np.ndarray[Any, Any]]]:
        """The log-probability of the best path, and its states for each block, the last first.

        Among equally good states, the first in the model wins.
        """
        prior, best = log(self._start), np.zeros(self._states)
        pointers = np.empty((min(self._block, len(track)), self._states), np.uint16)
        checkpoints = []
        for part in slices(len(track), self._block):
            checkpoints.append((part, prior.copy()))
            self._logarithmic.viterbi(track.symbols(part), prior, best, pointers)

        def blocks(state: int) -> Iterator[np.ndarray[Any, Any]]:
            for part, prior in reversed(checkpoints):
                last = part.stop == len(track)
                if not last:
                    self._logarithmic.viterbi(track.symbols(part), prior, best, pointers)
                path = np.empty(part.stop - part.start, np.uint16)
                kernel.follow(pointers, state, last, path)
                state = int(path[0])
                yield path

        return float(best.max()), blocks(int(best.argmax()))


def engine_for(model: HMM) -> Engine:
    return Engine(model.start, model.transitions, model.emission_table())
