"""The one HMM engine: likelihoods, posteriors, expected counts, and best and drawn paths.

It knows only emitting states, and a table of the log-probability of each symbol of a track in
each. Time is proportional to the positions times the transitions that are not 0.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bioseq_cli.core.hmm.arithmetic import Arithmetic, BestArithmetic, ScaledArithmetic
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.silent import Folded
from bioseq_cli.core.hmm.sweep import BLOCK_CELLS, Impossible, Margin, Sweep, Visit, usual_piece
from bioseq_cli.core.hmm.tracks import Block, Track, block_of
from bioseq_cli.core.runtime.arrays import Floats, Random, States, log, slices
from bioseq_cli.core.runtime.job import Advance, Job

Summary = TypeVar("Summary")
# Each piece holds its counts to the end, so it must be much longer than they are.
_PIECE_PER_COUNT = 8


class Counts(NamedTuple):
    """How often each move is made and each symbol emitted, shaped as the engine's own tables."""

    moves: Floats
    emissions: Floats


class _Posteriors(Generic[Summary]):
    needs_the_past = False

    def __init__(self, summarise: Callable[[Block, Floats], Summary] | None) -> None:
        self._summarise = summarise

    def tally(self, arithmetic: Arithmetic) -> list[Summary]:
        return []

    def step(
        self,
        arithmetic: Arithmetic,
        block: Block,
        after: Floats,
        work: Floats,
        tally: list[Summary] | None,
    ) -> Floats | None:
        ahead = arithmetic.backward(block, after, work)
        if ahead is not None and tally is not None and self._summarise:
            tally.insert(0, self._summarise(block, work[:, : arithmetic.states]))
        return ahead


class _Expected(NamedTuple):
    moved: Floats
    emitted: Floats
    started: Floats
    ended: Floats


class _Expectation:
    needs_the_past = False

    def tally(self, arithmetic: Arithmetic) -> _Expected:
        return _Expected(*arithmetic.no_counts(), *np.zeros((2, arithmetic.width)))

    def step(
        self,
        arithmetic: Arithmetic,
        block: Block,
        after: Floats,
        work: Floats,
        tally: _Expected | None,
    ) -> Floats | None:
        if tally is None:
            return arithmetic.backward(block, after, work)
        ahead = arithmetic.backward(block, after, work, tally.moved, tally.emitted)
        if ahead is not None:
            tally.started[:] += work[block.firsts].sum(axis=0)
            tally.ended[:] += work[block.lasts].sum(axis=0)
        return ahead


class _Tracing:
    """What it passes back is 0 for the state that comes next, and -inf for the others."""

    needs_the_past = True

    def __init__(self, arithmetics: Sequence[Arithmetic], seed: int) -> None:
        self._tracers = {arithmetic: arithmetic.tracer(seed) for arithmetic in arithmetics}

    def tally(self, arithmetic: Arithmetic) -> list[States]:
        return []

    def step(
        self,
        arithmetic: Arithmetic,
        block: Block,
        after: Floats,
        work: Floats,
        tally: list[States] | None,
    ) -> Floats | None:
        path = np.empty(len(block.symbols), np.uint16)
        state = int(after.argmax()) if after.any() else arithmetic.states + 1
        if not self._tracers[arithmetic](block, state, work, path):
            return None
        if tally is not None:
            tally.insert(0, path)
        return np.where(np.arange(arithmetic.states) == path[0], 0, -np.inf)


def _logliks(track: Track, visits: Sequence[Visit[Any]]) -> Floats:
    logliks = np.zeros(len(track.cuts) - 1)
    for visit in visits:
        for record, gains in visit.gains:
            logliks[record : record + len(gains)] += gains
    return logliks


class HmmEngine:
    """`moves` are logarithms, with the start as the last row and the end as the last column.

    `best_moves` take their place for the best path. Every method raises DataError at the first
    position that no path can emit.
    """

    def __init__(
        self,
        job: Job,
        moves: Floats,
        emissions: Floats,
        best_moves: Floats | None = None,
        margin: Margin | None = None,
    ) -> None:
        self._job, self._moves, self._emissions = job, moves, emissions
        self._best_moves = moves if best_moves is None else best_moves
        # Without one, each sweep has its own, so that threads can share the engine.
        self._margin = margin
        self.states = len(moves) - 1

    @property
    def forbids_transitions(self) -> bool:
        return bool((self._moves[:-1, :-1] == -np.inf).any())

    @cached_property
    def _sums(self) -> list[Arithmetic]:
        tables = self._moves, self._emissions
        fast = [ScaledArithmetic(*tables)] if ScaledArithmetic.suits(*tables) else []
        return [*fast, Arithmetic(*tables)]

    def logliks(self, track: Track) -> Floats:
        """For each record, the log-likelihood summed over all paths."""
        sweep = Sweep(track, self._sums, _Posteriors[None](None), self._margin)
        return _logliks(track, sweep.run(self._job))

    def logliks_regardless(self, track: Track) -> Floats:
        """As `logliks`, with -inf in the place of an error."""
        with suppress(Impossible):
            sweep = Sweep(track, self._sums, _Posteriors[None](None), self._margin)
            return _logliks(track, sweep.settle(self._job))
        logliks, prior = np.zeros(len(track.cuts) - 1), np.zeros(self.states)
        for part in slices(int(track.cuts[-1]), max(1, BLOCK_CELLS // self.states)):
            block = block_of(track, part)
            gains = self._sums[-1].gains_regardless(block, prior)
            logliks[block.record : block.record + len(gains)] += gains
        return logliks

    def summaries(
        self,
        track: Track,
        summarise: Callable[[Block, Floats], Summary],
        advance: Advance = lambda amount: None,
    ) -> list[Summary]:
        """Give each block and its P(state | track) to `summarise`, and return the results in order.

        It may be called from any thread, and twice for a block; it must not keep the array.
        """
        visits = Sweep(track, self._sums, _Posteriors(summarise), self._margin).run(
            self._job, advance
        )
        return [summary for visit in visits for summary in visit.tally]

    def streamed(
        self, track: Track, summarise: Callable[[Block, Floats], Summary]
    ) -> Iterator[Summary]:
        """As `summaries`, for results too large to hold. It takes twice as long."""
        settled = Sweep(track, self._sums, _Posteriors[None](None), self._margin).run(self._job)
        sweep = Sweep(track, self._sums, _Posteriors(summarise), self._margin)
        return (summary for tally in sweep.again(self._job, settled) for summary in tally)

    def expected(self, track: Track) -> tuple[float, Counts]:
        """The log-likelihood, and the counts averaged over all paths."""
        least = _PIECE_PER_COUNT * (self._emissions.size + self._moves.size)
        piece = max(usual_piece(self._sums[0]), least)
        visits = Sweep(track, self._sums, _Expectation(), self._margin, piece).run(self._job)
        counts, states = self._no_counts(), self.states
        for level, arithmetic in enumerate(self._sums):
            if tallies := [visit.tally for visit in visits if visit.level == level]:
                total = _Expected(
                    *(sum(field[1:], field[0]) for field in zip(*tallies, strict=True))
                )
                counts.moves[:-1, :-1] += arithmetic.transitions_of(total.moved)
                counts.moves[-1, :-1] += total.started[:states]
                counts.moves[:-1, -1] += total.ended[:states]
                counts.emissions[:] += total.emitted[:, :states]
        return float(_logliks(track, visits).sum()), counts

    def _no_counts(self) -> Counts:
        return Counts(np.zeros_like(self._moves), np.zeros(self._emissions.shape))

    def _path(
        self, track: Track, arithmetics: Sequence[Arithmetic], seed: int, advance: Advance
    ) -> tuple[float, States]:
        sweep = Sweep(track, arithmetics, _Tracing(arithmetics, seed), self._margin)
        visits = sweep.run(self._job, advance)
        path = np.empty(track.cuts[-1], np.uint16)
        for visit in visits:  # Each part is let go as soon as it is copied.
            np.concatenate(visit.tally, out=path[visit.part])
            visit.tally.clear()
        return float(_logliks(track, visits).sum()), path

    def best_path(
        self, track: Track, advance: Advance = lambda amount: None
    ) -> tuple[float, States]:
        """Viterbi's path, and its log-probability. Among equally good states, the first wins."""
        best = BestArithmetic(self._best_moves, self._emissions)
        return self._path(track, [best], 0, advance)

    def drawn_path(self, track: Track, random: Random) -> tuple[float, States]:
        """A path drawn from the posterior, and the log-likelihood summed over all paths."""
        return self._path(track, self._sums, int(random.integers(1 << 63)), lambda amount: None)


def counts_along(track: Track, path: States, states: int, symbols: int) -> Counts:
    """What one path uses."""
    moves, emissions = np.zeros((states + 1) ** 2), np.zeros(symbols * states)
    for part in slices(len(path), 1 << 18):
        block, own = block_of(track, part), path[part].astype(np.int64)
        before = np.append(path[part.start - 1], own[:-1])
        before[block.firsts] = states
        np.add.at(moves, before * (states + 1) + own, 1.0)
        np.add.at(moves, own[block.lasts] * (states + 1) + states, 1.0)
        np.add.at(emissions, block.symbols * np.int64(states) + own, 1.0)
    return Counts(moves.reshape(states + 1, -1), emissions.reshape(-1, states))


def engine_for(job: Job, model: HMM) -> HmmEngine:
    """Its states are the model's emitting ones, and its symbols those of a `LetterTrack`."""
    moves, best_moves = Folded(model).moves, Folded(model, best=True).moves
    return HmmEngine(job, moves, log(model.emission_table()), best_moves)
