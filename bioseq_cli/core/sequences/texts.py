"""Records as one text with stops between them, for kernels that run on until they meet one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Integers, offsets_of
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN, other_strand
from bioseq_cli.core.sequences.records import Sequences

STOP = UNKNOWN
FIRST_ROWS = 1 << 12

Search = Callable[[int, int, Integers], tuple[int, int]]


class Text(NamedTuple):
    """A zero byte stands before and after each record."""

    letters: Bytes
    starts: Integers
    lengths: Integers

    def encoded(self, codes: Bytes) -> Bytes:
        table = bytes([STOP]) + codes[1:].tobytes()
        return np.frombuffer(self.letters.tobytes().translate(table), np.uint8)

    def records_at(self, places: Integers) -> Integers:
        return np.searchsorted(self.starts, places, "right") - 1


def text_of(sequences: Sequences, both_strands: bool = False) -> Text:
    """The records, and then perhaps the other strand of each."""
    whole, offsets = sequences.letters.tobytes(), sequences.offsets.tolist()
    records = list(map(whole.__getitem__, map(slice, offsets, offsets[1:])))
    records += [other_strand(record) for record in records] if both_strands else []
    lengths = np.tile(sequences.lengths, 1 + both_strands)
    letters = np.frombuffer(b"\0".join([b"", *records, b""]), np.uint8)
    return Text(letters, offsets_of(lengths + 1)[:-1] + 1, lengths)


def all_rows(search: Search, advice: str, part: slice) -> Integers:
    """Run a search of the kernel `diagonals` over part of its text, with more room as needed."""
    found, first, room = [], part.start, FIRST_ROWS
    while first < part.stop:
        require_memory(200 * room, "this many runs", advice)
        first, count = search(first, part.stop, rows := np.empty((room, 4), np.int64))
        found.append(rows[:count].copy())
        room *= 2
    return np.concatenate(found)
