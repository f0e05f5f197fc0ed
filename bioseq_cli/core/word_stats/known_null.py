"""The exact mean and variance of word counts under a known, stationary Markov chain.

The variance adds the covariances of overlapping occurrences to those of distant ones, which are
summed until the chain has mixed. The cost grows with the contexts and with that mixing time.
"""

import numpy as np

from bioseq_cli.core.kmers.kernels.kmers import number, spell
from bioseq_cli.core.markov.stationary import propagate
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.word_stats.extent import Places
from bioseq_cli.core.word_stats.families import Families
from bioseq_cli.core.word_stats.kernels.word_moments import Table
from bioseq_cli.core.word_stats.nulls import NullModel

# With up to this many states, their covariances are worked out once for all words, in a table of up
# to 128 MB. Chosen ad hoc, as are the two limits that follow.
TABULATED_STATES = 1 << 12
# The most steps over which a deviation from equilibrium is followed.
LONGEST_MEMORY = 20_000
# The most families times transitions that are worked out without that table.
_MOST_WORK = 1 << 31


class KnownNull(NullModel):
    """A known chain, of which each stretch of known letters is an independent, stationary run.

    transitions[phase, context, letter] and stationary[phase, context] are by the phase of the
    letter that is predicted.
    """

    def __init__(self, transitions: Floats, stationary: Floats, order: int, extent: Places) -> None:
        period, _, base = transitions.shape
        steps = Table(None, (stationary[:, :, None] * transitions).ravel())
        super().__init__(steps, Table(None, stationary.ravel()), base, order, period)
        self._transitions, self._stationary, self._extent = transitions, stationary, extent
        self._covariances: dict[int, Floats] = {}

    def room(self, length: int) -> float:
        return float(self._extent.places(length).sum())

    def _pairs(self, length: int, shift: int) -> Floats:
        """Return how many words have room for another `shift` letters on, by the first's phase."""
        return np.roll(self._extent.places(length + shift), -shift).astype(float)

    def padded(self, families: Families) -> Families:
        """Replace each word that is no longer than a context by the steps that start with it."""
        extra = self.order + 1 - families.length
        if extra <= 0:
            return families
        endings = spell(np.arange(self.base**extra, dtype=np.uint64), self.base, extra)
        rows = np.repeat(np.arange(len(families.members)), len(endings))
        members = np.hstack([families.members[rows], np.tile(endings, (len(families.members), 1))])
        phases = (families.phases[rows] + extra) % self.period
        order = np.lexsort([phases, families.owners[rows]])
        weights, offsets = families.weights[rows], families.offsets * len(endings)
        return Families(members[order], phases[order], weights[order], offsets)

    def expected(self, members: Bytes, phases: Integers) -> Floats:
        single = Families(members, phases, np.ones(len(members)), np.arange(len(members) + 1))
        padded = self.padded(single)
        probabilities = padded.add_up(super().expected(padded.members, padded.phases))
        return np.asarray(probabilities * self._extent.places(members.shape[1])[phases])

    def _summed_deviation(self, weights: Floats, length: int, extra: int) -> Floats:
        """Turn rows of weights on the states after a word into weights on those before another.

        This is the sum, over the steps between the two, of how far the chain then is from
        stationary, times the number of such pairs of places.
        """
        deviation = weights - weights.sum(axis=2, keepdims=True) * self._stationary
        scale, total = np.abs(weights).max(), np.zeros_like(weights)
        for steps in range(LONGEST_MEMORY):
            pairs = self._pairs(length, length + extra - self.order + steps)
            if not pairs.any() or np.abs(deviation).max() <= 1e-14 * scale:
                return total
            total += deviation * np.roll(pairs, extra + 1 + steps)[:, None]
            deviation = propagate(deviation, self._transitions)
            deviation -= deviation.sum(axis=2, keepdims=True) * self._stationary  # rounding
        raise DataError("the model is periodic, or forgets too slowly, for a variance to be found")

    def _distant_covariance(self, families: Families, probabilities: Floats, length: int) -> Floats:
        """Return each family's summed covariance of members that overlap by at most a context."""
        order, extra, shape = self.order, families.length - length, self._stationary.shape
        members, phases, states = families.members, families.phases, self._stationary.size
        after = (phases + 1) % self.period * shape[1]
        after += number(members[:, members.shape[1] - order :], self.base).view(np.int64)
        before = (phases + 1 + order - families.length) % self.period * shape[1]
        before += number(members[:, :order], self.base).view(np.int64)
        ends = families.weights * probabilities
        starts = ends / np.maximum(self._stationary.ravel()[before], 1e-300)
        if states <= min(TABULATED_STATES, len(families)) and families.sizes.max() <= 16:
            if length not in self._covariances:
                rows = (np.eye(p.stop - p.start, states, p.start) for p in slices(states, 16))
                sums = [self._summed_deviation(x.reshape(-1, *shape), length, extra) for x in rows]
                self._covariances[length] = np.concatenate(sums).reshape(states, states)
            reached = np.zeros(len(members))
            for place in range(families.sizes.max()):
                other = np.minimum(families.offsets[families.owners] + place, len(members) - 1)
                deviation = ends[other] * self._covariances[length][after[other], before]
                reached += np.where(place < families.sizes[families.owners], deviation, 0)
            return families.add_up(reached * starts)
        if len(families) * states > _MOST_WORK // self.base:
            raise DataError(
                f"order {order} is too high for exact variances of so many words; use -w"
            )
        total = np.zeros(len(families))
        for part in slices(len(families), max(1, (1 << 18) // states)):
            own = slice(families.offsets[part.start], families.offsets[part.stop])
            row = families.owners[own] - part.start
            weights = np.zeros((part.stop - part.start, states))
            np.add.at(weights, (row, after[own]), ends[own])
            summed = self._summed_deviation(weights.reshape(-1, *shape), length, extra)
            total[part] = np.bincount(
                row, summed.reshape(-1, states)[row, before[own]] * starts[own]
            )
        return total

    def moments(self, families: Families) -> tuple[Floats, Floats]:
        """Return the exact mean and variance of each family's weighted count."""
        length, padded = families.length, self.padded(families)
        extra, period = padded.length - length, self.period
        # The places of a padded word are those of the word itself, whose last letter is earlier.
        shifts = range(padded.length - self.order)
        pairs = np.array([np.roll(self._pairs(length, shift), extra) for shift in shifts])
        probabilities = super().expected(padded.members, padded.phases)
        places = padded.owners * period + padded.phases
        rates = np.bincount(places, padded.weights * probabilities, len(padded) * period)
        rates = rates.reshape(-1, period)

        near = np.empty(len(padded))
        self._kernel(padded.length, int(padded.sizes.max())).overlaps(
            padded.members, padded.phases, padded.weights, padded.offsets, pairs, near
        )
        for shift in shifts[1:]:
            near -= (rates * np.roll(rates, -shift, axis=1) * pairs[shift]).sum(axis=1)
        own = padded.add_up(padded.weights**2 * probabilities * pairs[0][padded.phases])
        own -= (rates**2 * pairs[0]).sum(axis=1)
        far = self._distant_covariance(padded, probabilities, length)
        return (rates * pairs[0]).sum(axis=1), own + 2 * (near + far)
