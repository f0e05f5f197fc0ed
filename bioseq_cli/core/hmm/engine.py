"""The one HMM engine: the forward-backward and Viterbi algorithms, and stochastic traceback.

It gives likelihoods, posteriors, the expected counts of Baum-Welch, and paths. It knows only
emitting states, and a table of the log-probability of each symbol of a track in each. Time is
proportional to the positions times the transitions that are not 0.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.recursions import (
    LogForwardBackward,
    Recursion,
    ScaledForwardBackward,
    Viterbi,
)
from bioseq_cli.core.hmm.silent import FoldedTransitions
from bioseq_cli.core.hmm.sweep import BLOCK_CELLS, Margin, NoPath, PieceResult, Sweep, usual_piece
from bioseq_cli.core.hmm.tracks import Block, Track, block_of
from bioseq_cli.core.runtime.arrays import Floats, Random, States, log, slices
from bioseq_cli.core.runtime.job import Advance, Job

Summary = TypeVar("Summary")
# Each piece holds its counts to the end, so it must be much longer than they are.
_PIECE_PER_COUNT = 8


class Counts(NamedTuple):
    """How often each transition and each emission is used, shaped as the engine's own tables."""

    transitions: Floats
    emissions: Floats


class _Posteriors(Generic[Summary]):
    """The backward step that finds posteriors, and keeps what `summarise` makes of them."""

    needs_the_past = False

    def __init__(self, summarise: Callable[[Block, Floats], Summary] | None) -> None:
        self._summarise = summarise

    def tally(self, recursion: Recursion) -> list[Summary]:
        return []

    def step(
        self,
        recursion: Recursion,
        block: Block,
        after: Floats,
        work: Floats,
        tally: list[Summary] | None,
    ) -> Floats | None:
        ahead = recursion.backward(block, after, work)
        if ahead is not None and tally is not None and self._summarise:
            tally.insert(0, self._summarise(block, work[:, : recursion.states]))
        return ahead


class _Expected(NamedTuple):
    """A piece's expected counts: by edge, as [symbol, state], and of first and last states."""

    edge_counts: Floats
    emitted: Floats
    started: Floats
    ended: Floats


class _Expectation:
    """The backward step that adds up expected counts."""

    needs_the_past = False

    def tally(self, recursion: Recursion) -> _Expected:
        return _Expected(*recursion.no_counts(), *np.zeros((2, recursion.width)))

    def step(
        self,
        recursion: Recursion,
        block: Block,
        after: Floats,
        work: Floats,
        tally: _Expected | None,
    ) -> Floats | None:
        if tally is None:
            return recursion.backward(block, after, work)
        ahead = recursion.backward(block, after, work, tally.edge_counts, tally.emitted)
        if ahead is not None:
            tally.started[:] += work[block.firsts].sum(axis=0)
            tally.ended[:] += work[block.lasts].sum(axis=0)
        return ahead


class _Traceback:
    """The backward step that traces a path. It passes back 0 for the next state, and else -inf."""

    needs_the_past = True

    def __init__(self, recursions: Sequence[Recursion], seed: int) -> None:
        self._tracers = {recursion: recursion.tracer(seed) for recursion in recursions}

    def tally(self, recursion: Recursion) -> list[States]:
        return []

    def step(
        self,
        recursion: Recursion,
        block: Block,
        after: Floats,
        work: Floats,
        tally: list[States] | None,
    ) -> Floats | None:
        path = np.empty(len(block.symbols), np.uint16)
        state = int(after.argmax()) if after.any() else recursion.states + 1
        if not self._tracers[recursion](block, state, work, path):
            return None
        if tally is not None:
            tally.insert(0, path)
        return np.where(np.arange(recursion.states) == path[0], 0, -np.inf)


def _logliks(track: Track, results: Sequence[PieceResult[Any]]) -> Floats:
    """Add up the log-likelihoods of the blocks' stretches, for each record."""
    logliks = np.zeros(len(track.cuts) - 1)
    for result in results:
        for record, own in result.logliks:
            logliks[record : record + len(own)] += own
    return logliks


class HmmEngine:
    """Runs the HMM algorithms for one model, over any track and on the job's threads.

    `transitions` are logarithms as [from, to], with the start as the last row and the end as the
    last column. `emissions` are logarithms as [symbol, state]. Viterbi uses `viterbi_transitions`
    if they are given, as it must where silent states were folded away. A `margin` carries what one
    sweep has learnt to the next. A track that no path can emit raises DataError, which names the
    first position at fault.
    """

    def __init__(
        self,
        job: Job,
        transitions: Floats,
        emissions: Floats,
        viterbi_transitions: Floats | None = None,
        margin: Margin | None = None,
    ) -> None:
        self._job, self._transitions, self._emissions = job, transitions, emissions
        self._viterbi_transitions = (
            transitions if viterbi_transitions is None else viterbi_transitions
        )
        # Without one, each sweep has its own, so that threads can share the engine.
        self._margin = margin
        self.states = len(transitions) - 1

    @property
    def forbids_transitions(self) -> bool:
        return bool((self._transitions[:-1, :-1] == -np.inf).any())

    @cached_property
    def _forward_backward(self) -> list[Recursion]:
        """The recursions to try on each piece: the scaled one if it suits, then log space."""
        tables = self._transitions, self._emissions
        fast = [ScaledForwardBackward(*tables)] if ScaledForwardBackward.suits(*tables) else []
        return [*fast, LogForwardBackward(*tables)]

    def _sweep(
        self, track: Track, summarise: Callable[[Block, Floats], Summary] | None = None
    ) -> Sweep[list[Summary]]:
        return Sweep(track, self._forward_backward, _Posteriors(summarise), self._margin)

    def logliks(self, track: Track) -> Floats:
        """Return each record's log-likelihood, summed over all paths by the forward algorithm."""
        return _logliks(track, self._sweep(track).run(self._job))

    def logliks_or_minus_inf(self, track: Track) -> Floats:
        """Return the same as `logliks`, but -inf for a record that no path can emit."""
        with suppress(NoPath):
            return _logliks(track, self._sweep(track).settle(self._job))
        logliks, prior = np.zeros(len(track.cuts) - 1), np.zeros(self.states)
        log_space = LogForwardBackward(self._transitions, self._emissions)
        for part in slices(int(track.cuts[-1]), max(1, BLOCK_CELLS // self.states)):
            block = block_of(track, part)
            own = log_space.logliks_or_minus_inf(block, prior)
            logliks[block.record : block.record + len(own)] += own
        return logliks

    def posterior_summaries(
        self,
        track: Track,
        summarise: Callable[[Block, Floats], Summary],
        advance: Advance = lambda amount: None,
    ) -> list[Summary]:
        """Run forward-backward, and return what `summarise` makes of each block, in order.

        It gets the block and its posteriors as [position, state]. It may be called from any thread,
        and twice for a block; it must not keep the array.
        """
        results = self._sweep(track, summarise).run(self._job, advance)
        return [summary for result in results for summary in result.tally]

    def streamed(
        self, track: Track, summarise: Callable[[Block, Floats], Summary]
    ) -> Iterator[Summary]:
        """Yield what `posterior_summaries` would return, in less memory and twice the time."""
        settled: Sequence[PieceResult[Any]] = self._sweep(track).run(self._job)
        tallies = self._sweep(track, summarise).again(self._job, settled)
        return (summary for tally in tallies for summary in tally)

    def expected_counts(self, track: Track) -> tuple[float, Counts]:
        """Return the total log-likelihood and the expected counts, for the E-step of Baum-Welch."""
        least = _PIECE_PER_COUNT * (self._emissions.size + self._transitions.size)
        piece = max(usual_piece(self._forward_backward[0]), least)
        sweep = Sweep(track, self._forward_backward, _Expectation(), self._margin, piece)
        results = sweep.run(self._job)
        counts = Counts(np.zeros_like(self._transitions), np.zeros(self._emissions.shape))
        states = self.states
        for level, recursion in enumerate(self._forward_backward):
            if tallies := [result.tally for result in results if result.level == level]:
                total = _Expected._make(sum(field) for field in zip(*tallies, strict=True))
                counts.transitions[:-1, :-1] += recursion.transition_counts(total.edge_counts)
                counts.transitions[-1, :-1] += total.started[:states]
                counts.transitions[:-1, -1] += total.ended[:states]
                counts.emissions[:] += total.emitted[:, :states]
        return float(_logliks(track, results).sum()), counts

    def _path(
        self, track: Track, recursions: Sequence[Recursion], seed: int, advance: Advance
    ) -> tuple[float, States]:
        sweep = Sweep(track, recursions, _Traceback(recursions, seed), self._margin)
        results = sweep.run(self._job, advance)
        path = np.empty(track.cuts[-1], np.uint16)
        for result in results:  # Each part is let go as soon as it is copied.
            np.concatenate(result.tally, out=path[result.part])
            result.tally.clear()
        return float(_logliks(track, results).sum()), path

    def viterbi_path(
        self, track: Track, advance: Advance = lambda amount: None
    ) -> tuple[float, States]:
        """Return the log-probability of the Viterbi path, and its state at each position.

        Among equally good states, the first wins.
        """
        best = Viterbi(self._viterbi_transitions, self._emissions)
        return self._path(track, [best], 0, advance)

    def sampled_path(self, track: Track, random: Random) -> tuple[float, States]:
        """Return the log-likelihood summed over all paths, and one path from the posterior."""
        seed = int(random.integers(1 << 63))
        return self._path(track, self._forward_backward, seed, lambda amount: None)


def counts_along(track: Track, path: States, states: int, symbols: int) -> Counts:
    """Count the transitions and emissions of one path, among so many states and symbols."""
    transitions, emissions = np.zeros((states + 1) ** 2), np.zeros(symbols * states)
    for part in slices(len(path), 1 << 18):
        block, own = block_of(track, part), path[part].astype(np.int64)
        before = np.append(path[part.start - 1], own[:-1])
        before[block.firsts] = states
        np.add.at(transitions, before * (states + 1) + own, 1.0)
        np.add.at(transitions, own[block.lasts] * (states + 1) + states, 1.0)
        np.add.at(emissions, block.symbols * np.int64(states) + own, 1.0)
    return Counts(transitions.reshape(states + 1, -1), emissions.reshape(-1, states))


def engine_for(job: Job, model: HMM, emissions: Floats | None = None) -> HmmEngine:
    """Return the engine of a model. Its states are the model's emitting ones.

    Its symbols are those of a `LetterTrack`, unless `emissions`, which are probabilities as
    [symbol, emitting state], replace the model's own.
    """
    summed, best = FoldedTransitions(model).logs, FoldedTransitions(model, best=True).logs
    emissions = model.emission_table() if emissions is None else emissions
    return HmmEngine(job, summed, log(emissions), best)
