"""Records joined into one text with separators, for kernels that run on until they meet one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN, reverse_complement
from bioseq_cli.core.sequences.records import Sequences

# The code of a separator in an encoded text.
STOP = UNKNOWN
# The rows that `all_rows` first makes room for.
FIRST_ROWS = 1 << 12

# Takes a start and a stop in a text, and an array to fill with rows. Returns how far it came, and
# how many rows it filled.
Search = Callable[[int, int, Integers], tuple[int, int]]


class Text(NamedTuple):
    """Records end to end, with a zero byte before and after each. `starts` are their positions."""

    letters: Bytes
    starts: Integers
    lengths: Integers

    def encoded(self, codes: Bytes) -> Bytes:
        """Return the text through a table of 256 codes, with `STOP` for the separators."""
        table = bytes([STOP]) + codes[1:].tobytes()
        return np.frombuffer(self.letters.tobytes().translate(table), np.uint8)

    def records_at(self, places: Integers) -> Integers:
        """Return the number of the record in which each position lies."""
        return np.searchsorted(self.starts, places, "right") - 1


def text_of(sequences: Sequences, both_strands: bool = False) -> Text:
    """Join the records. With `both_strands`, their reverse complements follow in the same order."""
    whole, offsets = sequences.letters.tobytes(), sequences.offsets.tolist()
    records = list(map(whole.__getitem__, map(slice, offsets, offsets[1:])))
    records += [reverse_complement(record) for record in records] if both_strands else []
    lengths = np.tile(sequences.lengths, 2 if both_strands else 1)
    letters = np.frombuffer(b"\0".join([b"", *records, b""]), np.uint8)
    return Text(letters, offsets_of(lengths + 1)[:-1] + 1, lengths)


def all_rows(search: Search, advice: str, part: slice) -> Integers:
    """Return as [match, 4] all that a search of the kernel `diagonals` finds in part of its text.

    The room is doubled as needed. If memory runs out, the error ends with `advice`.
    """
    found, first, room = [], part.start, FIRST_ROWS
    while first < part.stop:
        require_memory(200 * room, "this many runs", advice)
        first, count = search(first, part.stop, rows := np.empty((room, 4), np.int64))
        found.append(rows[:count].copy())
        room *= 2
    return np.concatenate(found)
