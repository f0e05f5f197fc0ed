"""Where words could occur: the stretches of known letters in the input."""

from collections import Counter
from functools import cached_property

import numpy as np

from bioseq_cli.core.alphabet import UNKNOWN
from bioseq_cli.core.arrays import Integers
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.words.spans import Reading


class Extent:
    """How many stretches there are of each starting phase and length."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.stretches: Counter[tuple[int, int]] = Counter()

    def add(self, batch: Sequences) -> None:
        known = (self._reading.codes(batch.alphabet) != UNKNOWN)[batch.letters]
        edges = np.union1d(np.flatnonzero(known[1:] != known[:-1]) + 1, batch.offsets)
        starts, lengths = edges[:-1][known[edges[:-1]]], np.diff(edges)[known[edges[:-1]]]
        positions = starts - batch.offsets[np.searchsorted(batch.offsets, starts, "right") - 1]
        phases = positions % self._reading.period
        self.stretches.update(zip(phases.tolist(), lengths.tolist(), strict=True))

    @cached_property
    def _arrays(self) -> Integers:
        rows = [(*key, number) for key, number in self.stretches.items()]
        return np.array(rows, np.int64).reshape(-1, 3).T

    def places(self, length: int) -> Integers:
        """How many words of this length there are, by the phase of their last letter."""
        starts, lengths, numbers = self._arrays
        period = self._reading.period
        skipped = (np.arange(period)[:, None] - (starts + length - 1)) % period
        return np.asarray(np.maximum(-((skipped - (lengths - length + 1)) // period), 0) @ numbers)
