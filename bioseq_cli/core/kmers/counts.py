"""Sorted lists of k-mers with their counts, and the marginal counts of shorter k-mers.

A k-mer is held as a 64-bit number in the alphabet's base, with its first letter as the highest
digit, so numerical order is alphabetical order. DNA takes 2 bits a letter.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bioseq_cli.core.kmers.kernels.kmers import look_up, merge
from bioseq_cli.core.runtime.arrays import Codes, Flags, Integers, run_starts
from bioseq_cli.core.sequences.alphabet import Alphabet


@dataclass(frozen=True, eq=False, repr=False)
class KmerCounts:
    """Distinct k-mers of one length, in alphabetical order. Any other k-mer has the count 0."""

    alphabet: Alphabet
    length: int
    kmers: Codes
    counts: Integers

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def lookup(self, kmers: Codes) -> Integers:
        """Return the count of each of these k-mers, which is quickest if they are sorted."""
        return look_up(self.kmers, self.counts, kmers)

    def select(self, chosen: Flags | Integers | slice) -> "KmerCounts":
        """Return only the chosen entries."""
        return replace(self, kmers=self.kmers[chosen], counts=self.counts[chosen])

    def prefixes(self, length: int) -> "KmerCounts":
        """Return the counts of the k-mers' first `length` letters."""
        dropped = len(self.alphabet) ** (self.length - length)
        prefixes = self.kmers // np.uint64(dropped) if length else np.zeros_like(self.kmers)
        return KmerCounts(self.alphabet, length, *add_equal(prefixes, self.counts))

    def suffixes(self, length: int) -> "KmerCounts":
        """Return the counts of the k-mers' last `length` letters."""
        if length == self.length:
            return self
        suffixes = self.kmers % np.uint64(len(self.alphabet) ** length)
        return KmerCounts(self.alphabet, length, *add_equal(suffixes, self.counts))

    def at_offset(self, offset: int, length: int) -> "KmerCounts":
        """Return the counts of the `length` letters from this 0-based offset in the k-mers."""
        heads, space = self.prefixes(offset + length), len(self.alphabet) ** length
        if not offset or space > 4 * len(heads.kmers):
            return heads.suffixes(length)
        table = np.zeros(space, np.int64)  # quicker than sorting
        np.add.at(table, (heads.kmers % np.uint64(space)).view(np.int64), heads.counts)
        kmers = np.flatnonzero(table)
        return KmerCounts(self.alphabet, length, kmers.view(np.uint64), table[kmers])

    def plus(self, kmers: Codes, counts: Integers) -> "KmerCounts":
        """Return the sum with these counts, which may be negative, of k-mers in any order."""
        kmers, counts = merge(self.kmers, self.counts, *add_equal(kmers, counts))
        return replace(self, kmers=kmers, counts=counts).select(counts != 0)

    def with_reverse_strand(self) -> "KmerCounts":
        """Return the counts of both DNA strands, from those of one strand or canonical ones."""
        kmers = np.concatenate([self.kmers, reverse_complement(self.kmers, self.length)])
        return KmerCounts(self.alphabet, self.length, *add_equal(kmers, np.tile(self.counts, 2)))


# Counts by k-mer length, and then by the 0-based phase of the last letter.
Spectrum: TypeAlias = dict[int, list[KmerCounts]]


def joined(alphabet: Alphabet, length: int, blocks: Sequence[KmerCounts]) -> KmerCounts:
    """Lay blocks of counts end to end, without sorting them. No blocks give empty counts."""
    kmers = np.concatenate([np.zeros(0, np.uint64), *(block.kmers for block in blocks)])
    counts = np.concatenate([np.zeros(0, np.int64), *(block.counts for block in blocks)])
    return KmerCounts(alphabet, length, kmers, counts)


def kmers_in_order(alphabet: Alphabet, letters: str, length: int) -> Codes:
    """Return the number of every k-mer, sorted as if the alphabet ran in the order of `letters`."""
    codes, numbers = alphabet.encode(letters), np.zeros(1, np.int64)
    for _ in range(length):
        numbers = (numbers[:, None] * len(codes) + codes).ravel()
    return numbers.view(np.uint64)


def add_equal(kmers: Codes, counts: Integers) -> tuple[Codes, Integers]:
    """Return the distinct k-mers in order, each with the sum of its counts."""
    if (kmers[1:] < kmers[:-1]).any():
        order = np.argsort(kmers)
        kmers, counts = kmers[order], counts[order]
    starts = run_starts(kmers)
    return kmers[starts], np.add.reduceat(counts, starts)


def reverse_complement(kmers: Codes, length: int) -> Codes:
    """Return the reverse complement of each DNA k-mer. A letter's complement flips its 2 bits."""
    flipped = (~kmers).byteswap()
    for shift, mask in ((4, 0x0F0F0F0F0F0F0F0F), (2, 0x3333333333333333)):
        flipped[:] = (flipped >> shift) & mask | (flipped & mask) << shift
    return flipped >> np.uint64(64 - 2 * length)


def canonical(kmers: Codes, length: int) -> Codes:
    """Return the smaller of each DNA k-mer and its reverse complement."""
    return np.minimum(kmers, reverse_complement(kmers, length))
