"""What a count table shows of the stretches that its words were counted in."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, joined
from bioseq_cli.core.runtime.arrays import Integers


def imbalance(by_phase: Sequence[KmerCounts], length: int) -> list[KmerCounts]:
    """Return how much oftener each `length`-mer begins these words than follows their first letter.

    All cancels but the ends of stretches. The result is by the phase of the shorter word's end.
    """
    found, period = [], len(by_phase)
    for phase in range(period):
        last = phase + by_phase[0].length - length
        second = by_phase[(last - 1) % period].at_offset(1, length)
        found.append(by_phase[last % period].prefixes(length).plus(second.kmers, -second.counts))
    return found


class TableStretchLengths:
    """Infers the places for words at least as long as those `counted`, which are by phase.

    `totals` has the table's number of words of each length, by phase. A stretch has one word fewer
    for each letter more, so the totals give the number of stretches, and how fast that falls with
    their length. Beyond the table it is taken to fall on at that rate, which is exact for reads of
    one length and for breaks at random. With one length alone, the stretches are taken to be long.
    """

    def __init__(
        self, counted: Sequence[KmerCounts], totals: Mapping[int, Integers], canonical: bool = False
    ) -> None:
        self._counted, self._length, self._canonical = counted, counted[0].length, canonical
        own = np.array([counts.total for counts in counted])
        # Circles have as many words of every length, which tells nothing of their number.
        if self._length not in totals or len({each.sum() for each in totals.values()}) == 1:
            totals = {self._length: own}
        self._places = {self._length: own}
        self.longest = self._length
        while self.longest + 1 in totals:
            self.longest += 1
            self._places[self.longest] = totals[self.longest]
        self._known = self.longest - 1 in totals
        # The first words of stretches, one letter shorter than the longest, by phase.
        self._firsts = np.roll(np.eye(1, len(own))[0], self.longest - 2)
        self._survival = 1.0
        if self._known:
            self._firsts = np.maximum(totals[self.longest - 1] - totals[self.longest], 0)
            if self.longest - 2 in totals:
                before = (totals[self.longest - 2] - totals[self.longest - 1]).sum()
                self._survival = self._firsts.sum() / max(before, self._firsts.sum(), 1)

    def places(self, length: int) -> Integers:
        """Return how many words of this length fit, by the phase of their last letter."""
        if length not in self._places:
            more, period = np.arange(1, length - self.longest + 1), len(self._firsts)
            weights = np.bincount(more % period, self._survival**more, period)
            lost = sum(weights[at] * np.roll(self._firsts, at) for at in np.flatnonzero(weights))
            left = np.rint(self._places[self.longest] - lost).astype(np.int64)
            self._places[length] = np.maximum(left, 0)
        return self._places[length]

    @cached_property
    def _imbalance(self) -> Integers:
        if self._length == 1:
            return np.zeros(0, np.int64)
        counted = self._counted
        if self._canonical:
            counted = [joined(counted[0].alphabet, self._length, counted).with_reverse_strand()]
        return np.concatenate([c.counts for c in imbalance(counted, self._length - 1)])

    def is_balanced(self) -> bool:
        """Tell whether the words could be those of one stretch, or of circles."""
        return bool(np.abs(self._imbalance).sum() <= 2)

    def stretches(self) -> float:
        """Return the stretches' number, or an estimate that is too high if their ends are alike."""
        if self._known:
            return float(self._firsts.sum())
        # Each stretch adds 1 to one word's imbalance, and takes 1 from another's.
        squares = float((self._imbalance.astype(float) ** 2).sum()) / (1 + self._canonical)
        return min(squares / 2, float(self._places[self._length].sum()))

    def is_doubtful(self, length: int) -> bool:
        """Tell whether the places for this length may be so far off as to spoil a variance."""
        beyond = length - self.longest
        if beyond <= 0 or self.stretches() <= 2:
            return False
        # An extrapolation may be wrong by a part of what it takes off, and a guess by all of it.
        # Overlaps are under half of most variances, so either limit keeps those within about 5%.
        limit = 0.5 if self._known else 0.1
        return bool(beyond * self.stretches() > limit * self._places[self._length].sum())
