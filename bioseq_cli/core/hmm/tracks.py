"""The seam between the HMM engine and its data: a track gives a symbol for each position."""

from typing import Protocol

import numpy as np

from bioseq_cli.core.alphabet import UNKNOWN
from bioseq_cli.core.arrays import Symbols, slices
from bioseq_cli.core.errors import shown
from bioseq_cli.core.sequences import Sequences


class Track(Protocol):
    def __len__(self) -> int: ...

    def symbols(self, part: slice) -> Symbols:
        """The row of the emission table for each of these positions."""

    def describe(self, position: int) -> str:
        """Name a 0-based position for a message."""


class LetterTrack:
    """A record, whose symbols are the words of order + 1 letters that end at each position.

    Where that word has an unknown letter, or would start before the record, the symbol is one past
    the last word and stands for missing data.
    """

    def __init__(self, sequences: Sequences, record: int, order: int) -> None:
        self._name, self._letters = sequences.names[record], sequences[record]
        self._alphabet, self._order = sequences.alphabet, order
        self.missing: int = len(self._alphabet) ** (order + 1)
        self._kept: Symbols | None = None

    def __len__(self) -> int:
        return len(self._letters)

    def keep(self) -> None:
        """Work the symbols out once, for a caller that will ask for them again and again."""
        kept = np.empty(len(self), np.int32)
        for part in slices(len(self), 1 << 20):
            kept[part] = self.symbols(part)
        self._kept = kept

    def symbols(self, part: slice) -> Symbols:
        if self._kept is not None:
            return self._kept[part]
        size = part.stop - part.start
        known = self._letters[max(0, part.start - self._order) : part.stop]
        codes = np.full(size + self._order, UNKNOWN, np.uint8)
        codes[len(codes) - len(known) :] = self._alphabet.codes[known]
        symbols, unknown = np.zeros(size, np.int32), np.zeros(size, bool)
        for shift in range(self._order + 1):
            symbols = symbols * len(self._alphabet) + codes[shift : shift + size]
            unknown |= codes[shift : shift + size] == UNKNOWN
        symbols[unknown] = self.missing
        return symbols

    def describe(self, position: int) -> str:
        letter = chr(self._letters[position])
        return f"the {letter} at position {position + 1} of record {shown(self._name)}"
