"""The seam between the HMM engine and its data: a track gives a symbol for each position."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from bioseq_cli.core.hmm.contexts import context_count
from bioseq_cli.core.hmm.kernels.hmm_symbols import number_letters
from bioseq_cli.core.runtime.arrays import Bytes, Integers, Symbols, slices
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.records import Sequences


class Track(Protocol):
    """Independent records, laid end to end. None is empty."""

    @property
    def cuts(self) -> Integers:
        """Where each record starts, and then where the last ends."""

    def symbols(self, part: slice) -> Symbols:
        """Return the row of the emission table for each of these positions."""

    def describe(self, position: int) -> str:
        """Name a 0-based position for a message."""


class Block(NamedTuple):
    """Some consecutive positions of a track, as the kernels take them.

    `cuts` divide them into stretches of one record each, of which the first is of `record`. The
    flags say whether that one starts its record, and whether the last one ends its own.
    """

    start: int
    symbols: Symbols
    record: int
    cuts: Integers
    opens: bool
    closes: bool

    @property
    def part(self) -> slice:
        return slice(self.start, self.start + len(self.symbols))

    @property
    def firsts(self) -> Integers:
        """The positions in the block at which a record starts."""
        return self.cuts[0 if self.opens else 1 : -1]

    @property
    def lasts(self) -> Integers:
        """The positions in the block at which a record ends."""
        return self.cuts[1 : None if self.closes else -1] - 1


def block_of(track: Track, part: slice) -> Block:
    """Return the block that covers these positions of the track."""
    first = int(track.cuts.searchsorted(part.start, "right")) - 1
    cuts = track.cuts[first : int(track.cuts.searchsorted(part.stop)) + 1] - part.start
    opens, closes = bool(cuts[0] == 0), bool(cuts[-1] == part.stop - part.start)
    cuts[0], cuts[-1] = 0, part.stop - part.start
    return Block(part.start, track.symbols(part), first, cuts, opens, closes)


class SymbolTrack(NamedTuple):
    """A track whose symbols are all held in memory."""

    cuts: Integers
    held: Symbols
    describe: Callable[[int], str]

    def symbols(self, part: slice) -> Symbols:
        return self.held[part]


def stored(track: Track) -> SymbolTrack:
    """Work all the symbols out once, for a caller that will ask for them again and again."""
    require_memory(4 * int(track.cuts[-1]), "training on these sequences")
    held = np.empty(track.cuts[-1], np.int32)
    for part in slices(len(held), 1 << 20):
        held[part] = track.symbols(part)
    return SymbolTrack(track.cuts, held, track.describe)


class LetterTrack:
    """Records whose symbols are each letter with its context, as `hmm_symbols` numbers them.

    An unknown letter has the symbol `missing`. `codes` may hide more letters.
    """

    def __init__(self, sequences: Sequences, order: int, codes: Bytes | None = None) -> None:
        self._sequences, self._order = sequences, order
        self._codes = sequences.alphabet.codes if codes is None else codes
        self._base = len(sequences.alphabet)
        self.cuts = sequences.offsets
        self.missing = context_count(self._base, order) * self._base

    def symbols(self, part: slice) -> Symbols:
        symbols = np.empty(part.stop - part.start, np.int32)
        cuts = self.cuts[int(self.cuts.searchsorted(part.start, "right")) - 1 :]
        letters, codes, order = self._sequences.letters, self._codes, self._order
        number_letters(letters, codes, cuts, part.start, self._base, order, self.missing, symbols)
        return symbols

    def describe(self, position: int) -> str:
        record = int(self.cuts.searchsorted(position, "right")) - 1
        place = position - self.cuts[record]
        letter, name = chr(self._sequences.letters[position]), self._sequences.names[record]
        return f"the {letter} at position {place + 1} of record {shown(name)}"
