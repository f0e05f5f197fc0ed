"""Running totals for the words of one length and phase."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, add_equal, joined
from bioseq_cli.core.kmers.kernels.kmers import Scanner, add_kmers, count_runs, merge, partition
from bioseq_cli.core.runtime.arrays import Bytes, Codes, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.kernels import radix
from bioseq_cli.core.sequences.alphabet import Alphabet

# Up to this many possible words, each has a counter of its own.
DENSE_KMERS = 1 << 20
BUCKETS = 256

# A k-mer length and a 0-based phase.
TallyKey = tuple[int, int]


class PieceCounts(NamedTuple):
    """What one piece adds: a full table, or words grouped by bucket with the buckets' offsets."""

    total: int
    table: Integers | None = None
    grouped: tuple[Codes, Integers] | None = None


def bucket_shift(space: int) -> int:
    """The shift that leaves the leading 8 bits of a word, which are its bucket."""
    return max(0, (space - 1).bit_length() - 8)


def count_piece(
    scanner: Scanner, space: int, buckets: range, letters: Bytes, bounds: Integers
) -> PieceCounts:
    if space <= DENSE_KMERS:
        table = np.zeros(space, np.int64)
        scanner.tally(letters, bounds, table)
        return PieceCounts(int(table.sum()), table=table)
    kmers = scanner.extract(letters, bounds)[0]
    grouped = partition(kmers, bucket_shift(space), buckets.start, buckets.stop)
    return PieceCounts(len(kmers), grouped=grouped)


class Tally:
    """Short words are counted in a table. Long ones are collected, and sorted bucket by bucket.

    A bucket is a range of words, so buckets sort independently, in cache, and leave in order.
    """

    def __init__(self, alphabet: Alphabet, length: int, first_bucket: int = 0) -> None:
        self.alphabet, self.length = alphabet, length
        # Only these are kept, though `total` counts every word.
        self.buckets = range(first_bucket, BUCKETS)
        self.space: int = len(alphabet) ** length
        self.dense = self.space <= DENSE_KMERS
        self.total = 0
        self._table = np.zeros(self.space if self.dense else 0, np.int64)
        self._unsorted: list[tuple[Codes, Integers]] = []
        self._counted: dict[int, list[tuple[Codes, Integers]]] = {}
        self.unsorted_bytes = 0
        self.sorted_bytes = 0

    def add(self, found: PieceCounts) -> None:
        self.total += found.total
        if found.grouped:
            self._unsorted.append(found.grouped)
            self.unsorted_bytes += found.grouped[0].nbytes
        elif found.table is not None:
            self._table += found.table

    def add_counts(self, kmers: Codes, counts: Integers) -> None:
        """Add rows of a count table, in any order."""
        self.total += int(counts.sum())
        kmers, counts = add_equal(kmers[counts > 0], counts[counts > 0])
        if self.dense:
            self._table[kmers] += counts
            return
        buckets = kmers >> np.uint64(bucket_shift(self.space))
        edges = np.searchsorted(buckets, np.arange(BUCKETS + 1, dtype=np.uint64))
        for bucket in np.flatnonzero(np.diff(edges)).tolist():
            part = slice(edges[bucket], edges[bucket + 1])
            self._counted.setdefault(bucket, []).append((kmers[part].copy(), counts[part].copy()))
        self.unsorted_bytes += kmers.nbytes + counts.nbytes

    def _count_unsorted(self, bucket: int) -> tuple[Codes, Integers]:
        unsorted = [kmers[edges[bucket] : edges[bucket + 1]] for kmers, edges in self._unsorted]
        possible = 1 << bucket_shift(self.space)
        if possible > min(8 * sum(map(len, unsorted)), DENSE_KMERS):
            ordered = np.concatenate([np.zeros(0, np.uint64), *unsorted])
            radix.sort(ordered)
            return count_runs(ordered)
        table = np.zeros(possible, np.int64)
        for kmers in unsorted:
            add_kmers(kmers, bucket * possible, table)
        found = np.flatnonzero(table > 0)
        return found.view(np.uint64) + np.uint64(bucket * possible), table[found]

    def _bucket(self, bucket: int) -> KmerCounts:
        lists = [self._count_unsorted(bucket), *self._counted.pop(bucket, [])]
        while len(lists) > 1:
            lists.append(merge(*lists.pop(0), *lists.pop(0)))
        return KmerCounts(self.alphabet, self.length, *lists[0])

    def _filled_buckets(self) -> list[int]:
        sizes = sum((np.diff(edges) for _, edges in self._unsorted), np.zeros(BUCKETS))
        return [bucket for bucket in self.buckets if sizes[bucket] or bucket in self._counted]

    def consolidate(self, job: Job) -> None:
        """Add up the loose words, so that memory follows the distinct words and not the input."""
        buckets = self._filled_buckets()
        self.sorted_bytes = 0
        for bucket, block in zip(buckets, job.map(self._bucket, buckets), strict=True):
            self._counted[bucket] = [(block.kmers, block.counts)]
            self.sorted_bytes += block.kmers.nbytes + block.counts.nbytes
        self._unsorted, self.unsorted_bytes = [], 0

    def drop_last_buckets(self, size: int) -> None:
        """Give up the last buckets of a settled tally, until it fits in `size` bytes or has one."""
        while self.sorted_bytes > size and len(self.buckets) > 1:
            for kmers, counts in self._counted.pop(self.buckets[-1], []):
                self.sorted_bytes -= kmers.nbytes + counts.nbytes
            self.buckets = self.buckets[:-1]

    @property
    def kmers_covered(self) -> range:
        shift = bucket_shift(self.space)
        return range(self.buckets.start << shift, min(self.buckets.stop << shift, self.space))

    def blocks(self, job: Job) -> Iterator[KmerCounts]:
        """The counts, in alphabetical order. This empties the tally."""
        if self.dense:
            kmers = np.flatnonzero(self._table)
            yield KmerCounts(self.alphabet, self.length, kmers.view(np.uint64), self._table[kmers])
        else:
            yield from job.map(self._bucket, self._filled_buckets())
            self._unsorted = []

    def counts(self, job: Job) -> KmerCounts:
        return joined(self.alphabet, self.length, list(self.blocks(job)))
