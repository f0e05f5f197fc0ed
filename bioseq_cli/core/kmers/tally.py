"""Running counts of the k-mers of one length and phase.

Short k-mers index a dense table. Long ones take 8 bytes an occurrence until they are radix sorted
and added up, and then 16 bytes for each distinct k-mer.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.counts import KmerCounts, add_equal, joined
from bioseq_cli.core.kmers.kernels.kmers import Scanner, add_kmers, count_runs, merge, partition
from bioseq_cli.core.runtime.arrays import Bytes, Codes, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.kernels import radix
from bioseq_cli.core.sequences.alphabet import Alphabet

# Up to this many possible k-mers (10 bases), each has a counter of its own. A larger table would
# miss the cache, and each piece of work would have to clear and add up a copy. Chosen ad hoc;
# benchmarks/count.py times the longer k-mers.
DENSE_KMERS = 1 << 20
# A bucket has the k-mers with the same leading 8 bits. The kernel `partition` assumes this number.
BUCKETS = 256

# A k-mer length and a 0-based phase.
TallyKey = tuple[int, int]


class PieceCounts(NamedTuple):
    """The k-mers of one piece of work: a dense `table`, or `grouped` by bucket with its offsets."""

    total: int
    table: Integers | None = None
    grouped: tuple[Codes, Integers] | None = None


def bucket_shift(space: int) -> int:
    """Return the right shift that turns one of `space` possible k-mers into its bucket."""
    return max(0, (space - 1).bit_length() - 8)


def count_piece(
    scanner: Scanner, space: int, buckets: range, letters: Bytes, bounds: Integers
) -> PieceCounts:
    """Read the k-mers within `bounds`, of `space` possible ones. Long ones keep only `buckets`."""
    if space <= DENSE_KMERS:
        table = np.zeros(space, np.int64)
        scanner.tally(letters, bounds, table)
        return PieceCounts(int(table.sum()), table=table)
    kmers = scanner.extract(letters, bounds)[0]
    grouped = partition(kmers, bucket_shift(space), buckets.start, buckets.stop)
    return PieceCounts(len(kmers), grouped=grouped)


class Tally:
    """Counts short k-mers in a table, and collects long ones to sort them bucket by bucket.

    A bucket is a range of k-mers, so buckets sort independently, in cache, and leave in order.
    """

    def __init__(self, alphabet: Alphabet, length: int, first_bucket: int = 0) -> None:
        self.alphabet, self.length = alphabet, length
        # Only these are kept, though `total` counts every k-mer.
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
        """Add the k-mers of one piece of work."""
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
        """Count a bucket's unsorted k-mers: in a table if they nearly fill it, or by sorting."""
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
        """Return a bucket's counts, sorted and unsorted together, and forget the sorted ones."""
        lists = [self._count_unsorted(bucket), *self._counted.pop(bucket, [])]
        while len(lists) > 1:
            lists.append(merge(*lists.pop(0), *lists.pop(0)))
        return KmerCounts(self.alphabet, self.length, *lists[0])

    def _filled_buckets(self) -> list[int]:
        sizes = sum((np.diff(edges) for _, edges in self._unsorted), np.zeros(BUCKETS))
        return [bucket for bucket in self.buckets if sizes[bucket] or bucket in self._counted]

    def consolidate(self, job: Job) -> None:
        """Add up the unsorted k-mers, so that memory follows the distinct ones, not the input."""
        buckets = self._filled_buckets()
        self.sorted_bytes = 0
        for bucket, block in zip(buckets, job.map(self._bucket, buckets), strict=True):
            self._counted[bucket] = [(block.kmers, block.counts)]
            self.sorted_bytes += block.kmers.nbytes + block.counts.nbytes
        self._unsorted, self.unsorted_bytes = [], 0

    def drop_last_buckets(self, size: int) -> None:
        """Drop buckets from a consolidated tally, until it fits in `size` bytes or has one."""
        while self.sorted_bytes > size and len(self.buckets) > 1:
            for kmers, counts in self._counted.pop(self.buckets[-1], []):
                self.sorted_bytes -= kmers.nbytes + counts.nbytes
            self.buckets = self.buckets[:-1]

    @property
    def kmers_covered(self) -> range:
        """The numbers of the k-mers in the buckets that are kept."""
        shift = bucket_shift(self.space)
        return range(self.buckets.start << shift, min(self.buckets.stop << shift, self.space))

    def blocks(self, job: Job) -> Iterator[KmerCounts]:
        """Yield the counts in blocks, in alphabetical order. This empties the tally."""
        if self.dense:
            kmers = np.flatnonzero(self._table)
            yield KmerCounts(self.alphabet, self.length, kmers.view(np.uint64), self._table[kmers])
        else:
            yield from job.map(self._bucket, self._filled_buckets())
            self._unsorted = []

    def counts(self, job: Job) -> KmerCounts:
        """Return all the counts in one list. This empties the tally."""
        return joined(self.alphabet, self.length, list(self.blocks(job)))
