"""Counts of words, each word held as its number in the alphabet's base."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bioseq_cli.core.kmers.kernels.kmers import look_up, merge
from bioseq_cli.core.runtime.arrays import Codes, Flags, Integers, run_starts
from bioseq_cli.core.sequences.alphabet import Alphabet


@dataclass(frozen=True)
class WordCounts:
    """Distinct words of one length, in alphabetical order. Any other word has count 0."""

    alphabet: Alphabet
    length: int
    words: Codes
    counts: Integers

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def lookup(self, words: Codes) -> Integers:
        return look_up(self.words, self.counts, words)

    def select(self, chosen: Flags | Integers | slice) -> "WordCounts":
        return replace(self, words=self.words[chosen], counts=self.counts[chosen])

    def prefixes(self, length: int) -> "WordCounts":
        """Add up the words that begin alike."""
        dropped = len(self.alphabet) ** (self.length - length)
        prefixes = self.words // np.uint64(dropped) if length else np.zeros_like(self.words)
        return WordCounts(self.alphabet, length, *add_equal(prefixes, self.counts))

    def suffixes(self, length: int) -> "WordCounts":
        """Add up the words that end alike."""
        if length == self.length:
            return self
        suffixes = self.words % np.uint64(len(self.alphabet) ** length)
        return WordCounts(self.alphabet, length, *add_equal(suffixes, self.counts))

    def at_offset(self, offset: int, length: int) -> "WordCounts":
        """Add up the words that have the same `length` letters from this 0-based offset on."""
        heads, space = self.prefixes(offset + length), len(self.alphabet) ** length
        if not offset or space > 4 * len(heads.words):
            return heads.suffixes(length)
        table = np.zeros(space, np.int64)  # quicker than sorting
        np.add.at(table, (heads.words % np.uint64(space)).view(np.int64), heads.counts)
        words = np.flatnonzero(table)
        return WordCounts(self.alphabet, length, words.view(np.uint64), table[words])

    def plus(self, words: Codes, counts: Integers) -> "WordCounts":
        """Add the counts, which may be negative, of some words in any order."""
        words, counts = merge(self.words, self.counts, *add_equal(words, counts))
        return replace(self, words=words, counts=counts).select(counts != 0)

    def with_reverse_strand(self) -> "WordCounts":
        """The counts of both strands read in turn, from those of one strand or canonical ones."""
        words = np.concatenate([self.words, reverse_complement(self.words, self.length)])
        return WordCounts(self.alphabet, self.length, *add_equal(words, np.tile(self.counts, 2)))


# Counts by word length, and then by the 0-based phase of the last letter.
Spectrum: TypeAlias = dict[int, list[WordCounts]]


def joined(alphabet: Alphabet, length: int, blocks: Sequence[WordCounts]) -> WordCounts:
    words = np.concatenate([np.zeros(0, np.uint64), *(block.words for block in blocks)])
    counts = np.concatenate([np.zeros(0, np.int64), *(block.counts for block in blocks)])
    return WordCounts(alphabet, length, words, counts)


def add_equal(words: Codes, counts: Integers) -> tuple[Codes, Integers]:
    """Sort words, and add up the counts of equal ones."""
    if (words[1:] < words[:-1]).any():
        order = np.argsort(words)
        words, counts = words[order], counts[order]
    starts = run_starts(words)
    return words[starts], np.add.reduceat(counts, starts)


def reverse_complement(words: Codes, length: int) -> Codes:
    """For DNA words, where the complement of a 2-bit letter is its bitwise complement."""
    flipped = (~words).byteswap()
    for shift, mask in ((4, 0x0F0F0F0F0F0F0F0F), (2, 0x3333333333333333)):
        flipped[:] = (flipped >> shift) & mask | (flipped & mask) << shift
    return flipped >> np.uint64(64 - 2 * length)


def canonical(words: Codes, length: int) -> Codes:
    """The smaller of each DNA word and its reverse complement."""
    return np.minimum(words, reverse_complement(words, length))
