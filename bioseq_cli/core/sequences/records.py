"""`Sequences` and `Alignment`: the named, unaligned or aligned records that the core works on."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers, offsets_of, slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.runtime.resources import Growth, require_memory
from bioseq_cli.core.sequences.alphabet import (
    DNA_GAP_SIGNS,
    GAP_SIGNS,
    Alphabet,
    reverse_complement,
)


@dataclass(frozen=True, eq=False, repr=False)
class Sequences:
    """Records laid end to end: record i is letters[offsets[i]:offsets[i + 1]].

    The letters are the bytes of the input, in their own case.
    """

    names: Sequence[str]
    letters: Bytes
    offsets: Integers
    alphabet: Alphabet

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, index: int) -> Bytes:
        return self.letters[self.offsets[index] : self.offsets[index + 1]]

    @cached_property
    def lengths(self) -> Integers:
        return np.diff(self.offsets)

    def part(self, records: slice) -> "Sequences":
        """Return some consecutive records, without copying their letters."""
        offsets = self.offsets[records.start : records.stop + 1]
        letters = self.letters[offsets[0] : offsets[-1]]
        return Sequences(self.names[records], letters, offsets - offsets[0], self.alphabet)

    def take(self, records: Integers) -> "Sequences":
        """Return the records with these indices, in the order given. There must be at least one."""
        if (np.diff(records) == 1).all():
            return self.part(slice(int(records[0]), int(records[-1]) + 1))
        names = [self.names[record] for record in records.tolist()]
        letters = np.concatenate([self[record] for record in records.tolist()])
        return Sequences(names, letters, offsets_of(self.lengths[records]), self.alphabet)

    def reverse_complemented(self) -> "Sequences":
        """Return the reverse complement of all the letters, so that the last record comes first."""
        letters = np.frombuffer(reverse_complement(self.letters.tobytes()), np.uint8)
        offsets = len(letters) - self.offsets[::-1]
        return Sequences(self.names[::-1], letters, offsets, self.alphabet)

    def without_letters(self, drop: Flags) -> "Sequences":
        """Remove the letters that are flagged in `drop`, which has a flag for each letter."""
        dropped_before = np.searchsorted(np.flatnonzero(drop), self.offsets)
        return replace(self, letters=self.letters[~drop], offsets=self.offsets - dropped_before)

    def without_empty_records(self) -> "Sequences":
        kept = np.flatnonzero(self.lengths)
        names = [self.names[index] for index in kept.tolist()]
        return replace(self, names=names, offsets=offsets_of(self.lengths[kept]))

    def gaps(self) -> Flags:
        """Flag the letters that are alignment gaps.

        In a protein * is a stop, and ? is never a gap.
        """
        is_gap = np.zeros(256, bool)
        is_gap[list(DNA_GAP_SIGNS if self.alphabet.kind == "DNA" else GAP_SIGNS)] = True
        is_gap[list(self.alphabet.letters.encode())] = False
        return is_gap[self.letters]

    def without_final_stops(self) -> "Sequences":
        """Remove a * from the end of each record, unless it is a letter of the alphabet."""
        ends = self.offsets[1:][self.lengths > 0] - 1
        drop = np.zeros(len(self.letters), bool)
        drop[ends] = (self.letters[ends] == ord("*")) & ("*" not in self.alphabet.letters)
        return self.without_letters(drop)

    def ungapped(self) -> "Sequences":
        """Remove the alignment gaps, and then any final stops."""
        return self.without_letters(self.gaps()).without_final_stops()

    def composition(self) -> Integers:
        """Count each letter of the alphabet, over all the records."""
        counts = np.zeros(256, np.int64)
        for part in slices(len(self.letters), 1 << 20):
            counts += np.bincount(self.alphabet.codes[self.letters[part]], minlength=256)
        return counts[: len(self.alphabet)]


def sequences_from(names: Sequence[str], rows: Sequence[bytes], alphabet: Alphabet) -> Sequences:
    """Lay these rows of ASCII letters end to end, as records with these names."""
    letters = np.frombuffer(b"".join(rows), np.uint8)
    return Sequences(names, letters, offsets_of([len(row) for row in rows]), alphabet)


def within_memory(batches: Iterable[Sequences]) -> Iterator[Sequences]:
    """Pass on batches that the caller will hold, as long as there is room for as much again."""
    size, growth = 0, Growth("holding all the sequences")
    for batch in batches:
        growth.require(size := size + len(batch.letters))
        yield batch


def concatenate(batches: Sequence[Sequences]) -> Sequences:
    """Join one or more batches of the same alphabet, if there is memory for the copy."""
    if len(batches) == 1:
        return batches[0]
    require_memory(sum(len(batch.letters) for batch in batches), "holding all the sequences")
    return Sequences(
        [name for batch in batches for name in batch.names],
        np.concatenate([batch.letters for batch in batches]),
        offsets_of(np.concatenate([batch.lengths for batch in batches])),
        batches[0].alphabet,
    )


def in_larger_batches(batches: Iterable[Sequences], letters: int) -> Iterator[Sequences]:
    """Join consecutive batches while they have at most so many `letters`. None is ever cut."""
    held: list[Sequences] = []
    for batch in batches:
        if held and sum(len(each.letters) for each in [*held, batch]) > letters:
            yield concatenate(held)
            held = []
        held.append(batch)
    if held:
        yield concatenate(held)


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """A multiple alignment, whose `rows` [sequence, column] are the bytes of the input.

    `match_columns` flags the columns that are aligned, if the others only hold A3M's insertions.
    """

    names: Sequence[str]
    rows: Bytes
    alphabet: Alphabet
    match_columns: Flags | None = None


def describe_unequal_row(names: Sequence[str], lengths: Sequence[int]) -> str | None:
    """Describe the first row whose length is not the usual one, if there is one."""
    usual = Counter(lengths).most_common(1)[0][0]
    for name, length in zip(names, lengths, strict=True):
        if length != usual:
            other = names[lengths.index(usual)]
            return f"row {shown(name)} has {length:,} columns, but {shown(other)} has {usual:,}"
    return None


def as_alignment(sequences: Sequences, where: str, advice: str) -> Alignment:
    """View records of equal length as an alignment.

    Unequal ones raise a DataError that begins with `where` and ends with `advice`.
    """
    if odd := describe_unequal_row(sequences.names, sequences.lengths.tolist()):
        raise DataError(f"{where}: {odd}{advice}")
    rows = sequences.letters.reshape(len(sequences), -1)
    return Alignment(sequences.names, rows, sequences.alphabet)


def require_distinct(names: Sequence[str], where: str) -> None:
    """Raise DataError if a name is repeated, as none may be in a matrix or among a tree's tips."""
    if len(set(names)) < len(names):
        name = next(name for name, count in Counter(names).items() if count > 1)
        raise DataError(f"{where}: the name {shown(name)} occurs more than once; rename one")
