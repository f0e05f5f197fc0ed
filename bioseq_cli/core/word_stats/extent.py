"""Where words could occur: the stretches of known letters in the input, by length and phase."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bioseq_cli.core.kmers.counts import add_equal
from bioseq_cli.core.kmers.kernels.kmers import known_stretches
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers, run_starts
from bioseq_cli.core.sequences.records import Sequences


class Places(Protocol):
    """What a null model must know of the input's shape, from sequences or from a count table."""

    def places(self, length: int) -> Integers:
        """Return how many words of this length fit, by the phase of their last letter."""


class Stretches(NamedTuple):
    """Runs of known letters in a batch, each with its record and its 0-based position in that.

    In a circular record a run may go on past the origin, and one with no ends is `closed`.
    """

    batch: Sequences
    records: Integers
    positions: Integers
    lengths: Integers
    closed: Flags

    def select(self, chosen: Flags | slice) -> "Stretches":
        return Stretches._make([self.batch, *(field[chosen] for field in self[1:])])

    def letters(self, skipped: Integers | int, width: int) -> tuple[Bytes, Integers]:
        """Return [run, width] arrays: the letters after the `skipped` first, and positions."""
        positions = (self.positions + skipped)[:, None] + np.arange(width)
        positions %= self.batch.lengths[self.records, None]
        return self.batch.letters[self.batch.offsets[self.records, None] + positions], positions


def stretches_of(batch: Sequences, reading: Reading) -> Stretches:
    """Return the runs of known letters, joining the two that meet at a circle's origin."""
    codes, offsets = reading.codes(batch.alphabet), np.ascontiguousarray(batch.offsets)
    records, positions, lengths = known_stretches(codes, batch.letters, offsets).T
    found = Stretches(batch, records, positions, lengths, np.zeros(len(records), bool))
    if not reading.circular or not len(records):
        return found
    firsts = run_starts(records)
    lasts = np.append(firsts[1:], len(records)) - 1
    meet = (positions[firsts] == 0) & ((positions + lengths == batch.lengths[records])[lasts])
    found.closed[firsts[meet & (firsts == lasts)]] = True
    joined, kept = meet & (firsts < lasts), np.ones(len(records), bool)
    lengths[lasts[joined]] += lengths[firsts[joined]]
    kept[firsts[joined]] = False
    return found.select(kept)


class StretchLengths:
    """Counts the stretches of each starting phase and length, as the input streams past."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.stretches: Counter[tuple[int, int]] = Counter()
        self._in_circles = np.zeros(reading.period, np.int64)

    def add(self, batch: Sequences) -> None:
        """Count the stretches of one more batch."""
        self.add_stretches(stretches_of(batch, self._reading))

    def add_stretches(self, found: Stretches) -> None:
        """Count these stretches. All must be added before `places` is first called."""
        period = self._reading.period
        turns, rest = np.divmod(found.lengths[found.closed], period)
        self._in_circles += turns.sum() + len(rest) - np.bincount(rest, minlength=period).cumsum()
        keys = (found.lengths * period + found.positions % period)[~found.closed]
        kinds, numbers = add_equal(keys.view(np.uint64), np.ones(len(keys), np.int64))
        for kind, number in zip(kinds.tolist(), numbers.tolist(), strict=True):
            self.stretches[kind % period, kind // period] += number

    @cached_property
    def _arrays(self) -> Integers:
        rows = [(*key, number) for key, number in self.stretches.items()]
        return np.array(rows, np.int64).reshape(-1, 3).T

    def places(self, length: int) -> Integers:
        """Return how many words of this length fit, by the phase of their last letter."""
        starts, lengths, numbers = self._arrays
        period = self._reading.period
        skipped = (np.arange(period)[:, None] - (starts + length - 1)) % period
        each = np.maximum(-((skipped - (lengths - length + 1)) // period), 0)
        return np.asarray(each @ numbers + self._in_circles)
