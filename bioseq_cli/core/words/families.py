"""Families of words whose counts are judged together. A single word is a family of one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioseq_cli.core.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.arrays import Bytes, Codes, Floats, Integers, offsets_of
from bioseq_cli.core.errors import UsageError, shown
from bioseq_cli.core.kernels.word_set import WordSet
from bioseq_cli.core.kernels.words import spell
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.words.counts import WordCounts
from bioseq_cli.core.words.spans import Reading, record_spans

LONGEST_WORD = 64


@dataclass(frozen=True)
class Families:
    """Family f has the members from offsets[f] to offsets[f + 1], sorted by phase and then word.

    A member is a row of letter codes, with the 0-based phase of its last letter.
    """

    members: Bytes
    phases: Integers
    offsets: Integers

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def length(self) -> int:
        return int(self.members.shape[1])

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.offsets)

    def add_up(self, values: Integers | Floats) -> Integers | Floats:
        """The sum over each family of a value for each member."""
        return np.add.reduceat(values, self.offsets[:-1])

    def counts_in(self, by_phase: Sequence[WordCounts]) -> Integers:
        """The count of each member."""
        numbers = np.zeros(len(self.members), np.uint64)
        for letters in self.members.T:
            numbers = numbers * np.uint64(len(by_phase[0].alphabet)) + letters
        counts = np.zeros(len(numbers), np.int64)
        for phase, counted in enumerate(by_phase):
            counts[self.phases == phase] = counted.lookup(numbers[self.phases == phase])
        return counts


def single_words(words: Codes, alphabet: Alphabet, length: int) -> Families:
    members = spell(words, len(alphabet), length)
    return Families(members, np.zeros(len(words), np.int64), np.arange(len(words) + 1))


def families_of(members: Sequence[Bytes]) -> Families:
    """Families from the distinct, sorted members of each."""
    offsets = offsets_of([len(family) for family in members])
    return Families(np.concatenate(members), np.zeros(offsets[-1], np.int64), offsets)


def members_of(word: str, alphabet: Alphabet) -> Bytes:
    """The words that `word` stands for, in alphabetical order."""
    if not 1 <= len(word) <= LONGEST_WORD:
        raise UsageError(f"the word {shown(word)} must have 1 to {LONGEST_WORD} letters")
    codes = alphabet.encode(word)
    if UNKNOWN in codes:
        raise UsageError(f"the word {shown(word)} may use only the letters {alphabet.letters}")
    return codes[None, :]


class MemberCounter:
    """Counts the members of some families in sequences that are on their way elsewhere."""

    def __init__(self, families: Families, reading: Reading) -> None:
        self._families, self._reading = families, reading
        distinct, self._which = np.unique(families.members, axis=0, return_inverse=True)
        self._words = WordSet(distinct)
        self._counts = np.zeros((len(distinct), reading.period), np.int64)

    def watch(self, batches: Iterable[Sequences]) -> Iterator[Sequences]:
        length, reading = self._families.length, self._reading
        for batch in batches:
            for piece in record_spans(batch, length, reading.circular).pieces():
                bounds = piece.bounds(length, reading.period)
                start = bounds[0, 0]
                bounds[:, :2] -= start
                codes = reading.codes(batch.alphabet)[piece.letters[start : piece.stops[-1]]]
                self._words.count(codes, bounds, self._counts)
            yield batch

    @property
    def counts(self) -> Integers:
        """The count of each member so far."""
        return self._counts[self._which.ravel(), self._families.phases]
