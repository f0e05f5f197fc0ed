"""Expected counts a word at a time, for a track that is trained on again and again.

The likelihood is a product of matrices, one for each position. A small alphabet has few distinct
words, so their products are worked out once for each model, and the passes take one step for each
word. The chain rule then shares each word's counts out among its letters.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm import kernels
from bioseq_cli.core.hmm.arithmetic import Arithmetic, padded_width
from bioseq_cli.core.hmm.engine import Counts
from bioseq_cli.core.hmm.sweep import Impossible, Margin, Sweep
from bioseq_cli.core.hmm.tracks import Block, SymbolTrack
from bioseq_cli.core.runtime.arrays import Floats, Integers, Symbols, log, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory

# All the words' matrices should stay in a processor's cache, and each be used this many times.
_MOST_CELLS, USES = 1 << 16, 16
PIECE = 1 << 16
# With no transition below this, no state can fade so far that the future would miss it.
_LEAST_LOG = np.log(1e-40)


class Words(NamedTuple):
    """A step is a symbol; or that plus `symbols` at the end of a record; or one of the last three:
    the start, the very last symbol, and nothing. Each level pairs up the words of the last.
    """

    symbols: int
    last_symbol: int
    levels: list[Integers]
    track: SymbolTrack


def _paired(steps: Symbols, kinds: int, nothing: int) -> tuple[Integers, Symbols]:
    """The distinct pairs, of which the last is nothing twice, and the number of each in turn."""
    pairs = steps[::2] * np.int32(kinds)
    pairs[: len(steps) // 2] += steps[1::2]
    pairs[len(steps) // 2 :] += nothing
    seen = np.zeros(kinds**2, bool)
    seen[-1] = True
    for part in slices(len(pairs), 1 << 20):
        seen[pairs[part]] = True
    numbers = np.cumsum(seen, dtype=np.int32) - 1
    for part in slices(len(pairs), 1 << 20):
        pairs[part] = numbers[pairs[part]]
    return np.array(np.divmod(np.flatnonzero(seen), kinds)), pairs


def words_of(track: SymbolTrack, symbols: int, states: int) -> Words | None:
    """The longest words that pay, if any do."""
    kinds, levels = 2 * symbols + 3, list[Integers]()
    most = min(_MOST_CELLS // padded_width(states) ** 2, len(track.held) // 2 // USES)
    if symbols > min(most, 2000):
        return None
    require_memory(6 * len(track.held), "training on these sequences")
    steps = np.append(np.int32(2 * symbols), track.held)
    steps[track.cuts[1:]] += symbols
    steps[-1] = 2 * symbols + 1
    while kinds <= 4096 and len(steps) > 1:
        level, pairs = _paired(steps, kinds, kinds - 1)
        if level.shape[1] > min(most, len(pairs) // USES):
            break
        levels.append(level)
        steps, kinds = pairs, level.shape[1]
    whole = SymbolTrack(np.array([0, len(steps)]), steps, str)
    return Words(symbols, int(track.held[-1]), levels, whole) if levels else None


class _Products(Arithmetic):
    """The arithmetic of the words' matrices, and also what is done with each block."""

    needs_the_past = False

    def __init__(self, matrices: Floats) -> None:
        self.states, self.width, self._least = len(matrices[0]), padded_width(len(matrices[0])), 0
        self._onward = np.pad(matrices, [(0, 0), *[(0, self.width - self.states)] * 2])
        self._transposed = self._onward.transpose(0, 2, 1).copy()

    def _carried(self, logs: Floats) -> Floats:
        return np.append(np.exp(logs), np.zeros(self.width - self.states))

    def forward(self, block: Block, before: Floats, work: Floats, gains: Floats) -> Floats | None:
        prior = self._carried(before)
        gains[0] = kernels.hmm_words.sweep(self._onward, block.symbols, prior, work)
        return log(prior[: self.states]) if gains[0] > -np.inf else None

    def tally(self, arithmetic: Arithmetic) -> Floats:
        return np.zeros_like(self._onward)

    def step(
        self,
        arithmetic: Arithmetic,
        block: Block,
        after: Floats,
        work: Floats,
        tally: Floats | None,
    ) -> Floats | None:
        beta, sums = self._carried(after), self.tally(self) if tally is None else tally
        failed = kernels.hmm_words.sweep(self._transposed, block.symbols, beta, work, sums)
        return None if failed else log(beta[: self.states])


def _steps(words: Words, moves: Floats, emissions: Floats) -> Floats:
    """The matrix of each step. The product starts from ones, and ends summed over the states."""
    states, linear, emitted = len(moves) - 1, np.exp(moves), np.exp(emissions)[:, :, None]
    start, end = linear[-1, :-1], linear[:-1, -1:]
    first = np.broadcast_to(start / states, (states, states))
    last = emitted[words.last_symbol] * end * np.full(states, 1 / states)
    return np.vstack(
        [emitted * linear[:-1, :-1], emitted * end * start, [first, last, np.eye(states)]]
    )


def expected_by_words(
    job: Job, words: Words, moves: Floats, emissions: Floats, margin: Margin
) -> tuple[float, Counts] | None:
    """As `Engine.expected`; or None, if the model or the track needs the engine's safeguards."""
    tiny = ((moves > -np.inf) & (moves < _LEAST_LOG)).any()
    if tiny or moves[:-1, :-1].min() == -np.inf or emissions.max() > 0:
        return None
    states, matrices = len(moves) - 1, [_steps(words, moves, emissions)]
    for left, right in words.levels:
        matrices.append(matrices[-1][left] @ matrices[-1][right])
    products = _Products(matrices.pop())
    try:
        visits = Sweep(words.track, [products], products, margin, PIECE).settle(job)
    except Impossible:
        return None
    slopes = np.sum([visit.tally for visit in visits], axis=0)[:, :states, :states]
    for (left, right), halves in zip(words.levels[::-1], matrices[::-1], strict=True):
        shared, turned = np.zeros_like(halves), halves.transpose(0, 2, 1)
        np.add.at(shared, left, slopes @ turned[right])
        np.add.at(shared, right, turned[left] @ slopes)
        slopes = shared
    inner, restarts, (first, last, _) = np.split(slopes * matrices[0], [words.symbols, -3])
    counts = Counts(np.zeros_like(moves), (inner + restarts).sum(axis=2))
    counts.emissions[words.last_symbol] += last.sum(axis=1)
    counts.moves[:-1, :-1] = inner.sum(axis=0)
    counts.moves[-1, :-1] = restarts.sum(axis=(0, 1)) + first.sum(axis=0)
    counts.moves[:-1, -1] = restarts.sum(axis=(0, 2)) + last.sum(axis=1)
    return sum(float(gains[0]) for visit in visits for _, gains in visit.gains), counts
