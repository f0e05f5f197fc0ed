"""The E-step of Baum-Welch a k-mer at a time, for a track that is trained on again and again.

The likelihood is a product of matrices, one for each position. A small alphabet has few distinct
k-mers, so their products are worked out once for each model, and forward-backward takes one step
for each k-mer. The chain rule then divides each k-mer's counts among its letters.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm import kernels
from bioseq_cli.core.hmm.engine import Counts
from bioseq_cli.core.hmm.recursions import Recursion, padded_width
from bioseq_cli.core.hmm.sweep import Margin, NoPath, Sweep
from bioseq_cli.core.hmm.tracks import Block, SymbolTrack
from bioseq_cli.core.runtime.arrays import Floats, Integers, Symbols, log, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory

# All the k-mers' matrices should stay in a processor's cache, and each be used this many times.
# Both were chosen ad hoc, and benchmarks/hmm.py times a step.
_MOST_CELLS, USES = 1 << 16, 16
PIECE = 1 << 16
# With no transition below this, no state can fade so far that the future would miss it.
_LEAST_LOG = np.log(1e-40)


class KmerTrack(NamedTuple):
    """A track recoded as k-mers of steps, where k is 2 to the number of `levels`.

    A step is a symbol; or that plus `symbols` at the end of a record; or one of the last three: the
    start, the very last symbol, and nothing. Each level has the left and right halves of its
    k-mers, as [2, k-mer], by their numbers in the level before.
    """

    symbols: int
    last_symbol: int
    levels: list[Integers]
    track: SymbolTrack


def _paired(steps: Symbols, kinds: int, nothing: int) -> tuple[Integers, Symbols]:
    """Return the distinct pairs of steps, and the track as numbers of those pairs.

    The last distinct pair is `nothing` twice, which pads the next level.
    """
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


def kmer_track(track: SymbolTrack, symbols: int, states: int) -> KmerTrack | None:
    """Recode a track in the longest k-mers that save time for so many states, if any do."""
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
    return KmerTrack(symbols, int(track.held[-1]), levels, whole) if levels else None


class _Products(Recursion):
    """Forward-backward over the k-mers' matrices. It is also its own `BackwardStep`.

    Its tally is the gradient of the log-likelihood by each cell of each matrix.
    """

    needs_the_past = False

    def __init__(self, matrices: Floats) -> None:
        self.states, self.width, self._least = len(matrices[0]), padded_width(len(matrices[0])), 0
        self._onward = np.pad(matrices, [(0, 0), *[(0, self.width - self.states)] * 2])
        self._transposed = self._onward.transpose(0, 2, 1).copy()

    def _carried(self, logs: Floats) -> Floats:
        return np.append(np.exp(logs), np.zeros(self.width - self.states))

    def forward(self, block: Block, before: Floats, work: Floats, logliks: Floats) -> Floats | None:
        prior = self._carried(before)
        logliks[0] = kernels.hmm_words.sweep(self._onward, block.symbols, prior, work)
        return log(prior[: self.states]) if logliks[0] > -np.inf else None

    def tally(self, recursion: Recursion) -> Floats:
        return np.zeros_like(self._onward)

    def step(
        self, recursion: Recursion, block: Block, after: Floats, work: Floats, tally: Floats | None
    ) -> Floats | None:
        beta, sums = self._carried(after), self.tally(self) if tally is None else tally
        failed = kernels.hmm_words.sweep(self._transposed, block.symbols, beta, work, sums)
        return None if failed else log(beta[: self.states])


def _step_matrices(kmers: KmerTrack, transitions: Floats, emissions: Floats) -> Floats:
    """Return the matrix of each step. The product starts from ones, and is summed at the end."""
    states, linear = len(transitions) - 1, np.exp(transitions)
    emitted = np.exp(emissions)[:, :, None]
    start, end = linear[-1, :-1], linear[:-1, -1:]
    first = np.broadcast_to(start / states, (states, states))
    last = emitted[kmers.last_symbol] * end * np.full(states, 1 / states)
    return np.vstack(
        [emitted * linear[:-1, :-1], emitted * end * start, [first, last, np.eye(states)]]
    )


def expected_by_kmers(
    job: Job, kmers: KmerTrack, transitions: Floats, emissions: Floats, margin: Margin
) -> tuple[float, Counts] | None:
    """Return what `HmmEngine.expected` does, or None if the engine's safeguards are needed."""
    tiny = ((transitions > -np.inf) & (transitions < _LEAST_LOG)).any()
    if tiny or transitions[:-1, :-1].min() == -np.inf or emissions.max() > 0:
        return None
    states, matrices = len(transitions) - 1, [_step_matrices(kmers, transitions, emissions)]
    for left, right in kmers.levels:
        matrices.append(matrices[-1][left] @ matrices[-1][right])
    products = _Products(matrices.pop())
    try:
        visits = Sweep(kmers.track, [products], products, margin, PIECE).settle(job)
    except NoPath:
        return None
    gradients = np.sum([visit.tally for visit in visits], axis=0)[:, :states, :states]
    for (left, right), halves in zip(kmers.levels[::-1], matrices[::-1], strict=True):
        shared, transposed = np.zeros_like(halves), halves.transpose(0, 2, 1)
        np.add.at(shared, left, gradients @ transposed[right])
        np.add.at(shared, right, transposed[left] @ gradients)
        gradients = shared
    inner, restarts, (first, last, _) = np.split(gradients * matrices[0], [kmers.symbols, -3])
    counts = Counts(np.zeros_like(transitions), (inner + restarts).sum(axis=2))
    counts.emissions[kmers.last_symbol] += last.sum(axis=1)
    counts.transitions[:-1, :-1] = inner.sum(axis=0)
    counts.transitions[-1, :-1] = restarts.sum(axis=(0, 1)) + first.sum(axis=0)
    counts.transitions[:-1, -1] = restarts.sum(axis=(0, 2)) + last.sum(axis=1)
    return sum(float(logliks[0]) for visit in visits for _, logliks in visit.logliks), counts
