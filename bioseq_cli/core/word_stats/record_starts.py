"""A known chain whose records begin as its model says, which need not be in equilibrium.

Reads cut from a long sequence begin in equilibrium, and records drawn from the model do not. Over
many records the difference adds up, so their first letters decide between the two.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, joined
from bioseq_cli.core.kmers.kernels.kmers import number
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.markov.stationary import propagate
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.word_stats.extent import Places, Stretches, StretchLengths
from bioseq_cli.core.word_stats.families import Families
from bioseq_cli.core.word_stats.kernels.word_moments import Moments, Table
from bioseq_cli.core.word_stats.known_null import LONGEST_MEMORY, KnownNull
from bioseq_cli.core.word_stats.table_extent import imbalance

# The log-likelihood ratio that overturns equilibrium. By Markov's inequality, records that do begin
# in equilibrium reach it at most one time in 1,000.
_LOG_RATIO_THRESHOLD = math.log(1000)

# From a word length to [phase, context]: how many more of its places begin with each context than
# would in equilibrium. The phase is that of the letter after the context.
Surplus: TypeAlias = Callable[[int], Floats]


def _decayed(
    deviation: Floats, transitions: Floats, stationary: Floats, weight: Callable[[int], float]
) -> Floats:
    """Sum a deviation from equilibrium over the positions as it decays, each with its weight."""
    total, scale = np.zeros_like(deviation), np.abs(deviation).max()
    for position in range(LONGEST_MEMORY):
        deviation = deviation - deviation.sum(axis=1, keepdims=True) * stationary
        if not (times := weight(position)) or np.abs(deviation).max() <= 1e-12 * scale:
            break
        total += times * deviation
        deviation = propagate(deviation, transitions)
    return total


class RecordStarts:
    """Counts the first `order` letters of records, and the lengths of the stretches they begin."""

    def __init__(self, alphabet: Alphabet, order: int) -> None:
        self.contexts, self._extent = joined(alphabet, order, []), StretchLengths(Reading())

    def add(self, found: Stretches) -> None:
        """Count those of these stretches that begin a record."""
        alphabet, order = self.contexts.alphabet, self.contexts.length
        found = found.select(found.positions == 0)
        self._extent.add_stretches(found)
        letters = found.select(found.lengths >= order).letters(0, order)[0]
        words = number(alphabet.codes[letters], len(alphabet))
        self.contexts = self.contexts.plus(words, np.ones(len(words), np.int64))

    def surplus(self, first: Floats, transitions: Floats, stationary: Floats) -> Surplus | None:
        """Return the surplus if a likelihood ratio shows that records begin as `first` says."""
        phase, seen = self.contexts.length % len(stationary), self.contexts.kmers
        own, steady = (np.log(np.maximum(p[seen], 1e-300)) for p in (first, stationary[phase]))
        if self.contexts.counts @ (own - steady) < _LOG_RATIO_THRESHOLD:
            return None
        start = np.zeros_like(stationary)
        start[phase] = first

        def at_least(length: int) -> float:
            return float((self._extent.places(length) - self._extent.places(length + 1))[0])

        return lambda n: _decayed(start, transitions, stationary, lambda at: at_least(at + n))


def start_could_matter(first: Floats, steady: Floats, records: float, places: float) -> bool:
    """Tell whether starting from `first`, not `steady`, adds 1 to the sum of squared scores."""
    distance = ((first - steady) ** 2 / np.maximum(steady, 1e-300)).sum()
    return bool(records**2 * distance > places)


def surplus_in_table(
    counted: Callable[[int], Sequence[KmerCounts]],
    length: int,
    stretches: float,
    first: Floats,
    transitions: Floats,
    stationary: Floats,
) -> Surplus | None:
    """Return the surplus if a count table shows that its records begin as `first` says.

    The evidence is the imbalance of its words of `length` letters, which are longer than a context.
    """
    period, contexts, base = transitions.shape
    order = round(math.log(contexts, base))

    def net_starts(length: int) -> Floats:
        found = np.zeros_like(stationary)
        for phase, counts in enumerate(imbalance(counted(length), order)):
            found[(phase + 1) % period, counts.kmers] = counts.counts
        return np.asarray(found - found.sum(axis=1, keepdims=True) * stationary)

    steady = stationary[order % period]
    direction = (first - steady) / np.maximum(first + steady, 1e-300)
    statistic = net_starts(length)[order % period] @ direction
    variance = 2 * stretches * (steady @ direction**2)
    if statistic <= math.sqrt(2 * _LOG_RATIO_THRESHOLD * variance) + 1e-6:
        return None
    return lambda n: _decayed(net_starts(max(n, length)), transitions, stationary, lambda _: 1)


class NonStationaryNull(KnownNull):
    """A known chain whose records begin out of equilibrium.

    Means are exact. A variance is that of equilibrium, scaled as the means of its words are.
    """

    ends_matter = True

    def __init__(
        self, transitions: Floats, stationary: Floats, order: int, extent: Places, surplus: Surplus
    ) -> None:
        super().__init__(transitions, stationary, order, extent)
        self._surplus, self._tables_for = surplus, cache(self._first_and_later_steps)

    def _first_and_later_steps(self, length: int) -> tuple[Table, Table]:
        """Return the kernel's tables: expected counts for a first step, then probabilities."""
        places = np.roll(self._extent.places(length), self.order + 1 - length)
        begun = np.maximum(places[:, None] * self._stationary + self._surplus(length), 0)
        steps = np.stack([begun[:, :, None] * self._transitions, self._transitions], axis=-1)
        return Table(None, steps.ravel(), 2), Table(None, np.ones(begun.size))

    def expected(self, members: Bytes, phases: Integers) -> Floats:
        single = Families(members, phases, np.ones(len(members)), np.arange(len(members) + 1))
        padded, tables = self.padded(single), self._tables_for(members.shape[1])
        means = np.empty(len(padded.members))
        kernel = Moments(*tables, self.base, self.order, self.period, padded.length, 1)
        kernel.of_words(padded.members, padded.phases, means)
        return padded.add_up(means)

    def moments(self, families: Families) -> tuple[Floats, Floats]:
        words, weights = (families.members, families.phases), families.weights
        means, variances = self.expected(*words), super().moments(families)[1]
        own, steady = (families.add_up(weights**2 * e) for e in (means, super().expected(*words)))
        # A word that dies out in equilibrium is taken as Poisson.
        dispersion = np.where(steady > 0, variances / np.maximum(steady, 1e-300), 1)
        return families.add_up(weights * means), own * dispersion
