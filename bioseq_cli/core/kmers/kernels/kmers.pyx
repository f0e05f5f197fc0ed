"""Reads the k-mers of sequences as 64-bit numbers, and adds up sorted lists of them.

A k-mer's number is rolled on from the one before, so a scan costs the same for any k.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

import numpy as np

cdef enum:
    UNKNOWN = 255

ctypedef struct Reader:
    const uint8_t* codes
    uint64_t base, mask, leading  # `leading` is the place value of a k-mer's first letter
    int length
    int64_t period, phase


cdef inline Py_ssize_t scan_as(
    bint dna, bint canonical, bint phased, bint tallied, Reader reader, const uint8_t* letters,
    Py_ssize_t size, int64_t position, uint64_t* out,
) noexcept nogil:
    """Read one span's k-mers and return how many. `out` is a table if `tallied`, else a list."""
    cdef uint64_t code, chosen, kmer = 0, reverse = 0
    cdef int shift = 2 * reader.length - 2
    cdef Py_ssize_t i, found = 0, first_end = reader.length - 1
    cdef int64_t phase = position % reader.period - 1
    for i in range(size):
        code = reader.codes[letters[i]]
        if phased:
            phase = 0 if phase + 1 == reader.period else phase + 1
        if code == UNKNOWN:
            first_end = i + reader.length
            kmer = 0
            continue
        if dna:
            kmer = kmer * 4 + code
            chosen = kmer & reader.mask
        else:
            if i > first_end:
                kmer -= reader.codes[letters[i - reader.length]] * reader.leading
            chosen = kmer = kmer * reader.base + code
        if canonical:
            reverse = reverse >> 2 | (3 - code) << shift
            chosen = min(chosen, reverse)
        if i >= first_end and not (phased and phase != reader.phase):
            if tallied:
                out[chosen] += 1
            else:
                out[found] = chosen
            found += 1
    return found


cdef class Scanner:
    """Reads the k-mers that lie inside spans of letters.

    With a `period`, only k-mers whose last letter has this 0-based `phase` in its record are read.
    """

    cdef Reader reader
    cdef const uint8_t[::1] codes
    cdef bint canonical

    def __init__(self, codes, base, length, canonical, period, phase):
        self.codes = codes
        self.canonical = canonical
        self.reader = Reader(
            &self.codes[0], base, base**length - 1, base ** (length - 1), length, period, phase
        )

    cdef Py_ssize_t scan(
        self, bint tallied, const uint8_t* letters, Py_ssize_t size, int64_t at, uint64_t* out
    ) noexcept nogil:
        # Constant arguments give the common cases loops of their own.
        cdef Reader reader = self.reader
        cdef bint dna = reader.base == 4
        if reader.period > 1 or not dna:
            return scan_as(dna, self.canonical, True, tallied, reader, letters, size, at, out)
        if self.canonical and tallied:
            return scan_as(True, True, False, True, reader, letters, size, at, out)
        if self.canonical:
            return scan_as(True, True, False, False, reader, letters, size, at, out)
        if tallied:
            return scan_as(True, False, False, True, reader, letters, size, at, out)
        return scan_as(True, False, False, False, reader, letters, size, at, out)

    cdef void tally_letters(
        self, const uint8_t* letters, Py_ssize_t size, int64_t* table
    ) noexcept nogil:
        # Several counters for each byte, so that a repeated letter does not wait for itself.
        cdef int64_t[8][260] seen
        cdef Py_ssize_t i, k, code, whole = size - size % 8
        memset(seen, 0, sizeof(seen))
        for i in range(0, whole, 8):
            for k in range(8):
                seen[k][letters[i + k]] += 1
        for i in range(whole, size):
            seen[0][letters[i]] += 1
        for i in range(256):
            code = self.reader.codes[i]
            for k in range(0 if code == UNKNOWN else 8):
                table[min(code, 3 - code) if self.canonical else code] += seen[k][i]

    def tally(self, const uint8_t[::1] letters, const int64_t[:, ::1] spans, int64_t[::1] table):
        """Add 1 to table[kmer] for each k-mer. A span is a start, a stop and the start's phase."""
        cdef Py_ssize_t s
        cdef bint single = self.reader.length == self.reader.period == 1
        with nogil:
            for s in range(spans.shape[0]):
                if single and spans[s, 1] - spans[s, 0] > 4096:
                    self.tally_letters(&letters[spans[s, 0]], spans[s, 1] - spans[s, 0], &table[0])
                    continue
                self.scan(
                    True, &letters[0] + spans[s, 0], spans[s, 1] - spans[s, 0], spans[s, 2],
                    <uint64_t*>&table[0],
                )

    def extract(self, const uint8_t[::1] letters, const int64_t[:, ::1] spans):
        """Return the k-mers in the order of the text, and how many came from each span."""
        cdef Py_ssize_t s, total = 0
        for s in range(spans.shape[0]):
            total += spans[s, 1] - spans[s, 0]
        kmers, sizes = np.empty(total, np.uint64), np.empty(spans.shape[0], np.int64)
        cdef uint64_t[::1] out = kmers
        cdef int64_t[::1] found = sizes
        with nogil:
            total = 0
            for s in range(spans.shape[0]):
                found[s] = self.scan(
                    False, &letters[0] + spans[s, 0], spans[s, 1] - spans[s, 0], spans[s, 2],
                    &out[0] + total,
                )
                total += found[s]
        return kmers[:total], sizes


cdef inline Py_ssize_t next_unknown(
    const uint8_t* codes, const uint8_t* letters, Py_ssize_t at, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t k
    cdef uint8_t seen
    while at + 8 <= stop:  # One branch for eight letters.
        seen = 0
        for k in range(8):
            seen |= codes[letters[at + k]]
        if seen == UNKNOWN:
            break
        at += 8
    while at < stop and codes[letters[at]] != UNKNOWN:
        at += 1
    return at


def known_stretches(
    const uint8_t[::1] codes, const uint8_t[::1] letters, const int64_t[::1] offsets
):
    """Return a row for each run of known letters: its record, its position there, its length."""
    rows = np.empty((offsets.shape[0], 3), np.int64)
    cdef int64_t[:, ::1] out = rows
    cdef Py_ssize_t record, at, stop, found = 0
    with nogil:
        for record in range(offsets.shape[0] - 1):
            at = offsets[record]
            while at < offsets[record + 1]:
                stop = next_unknown(&codes[0], &letters[0], at, offsets[record + 1])
                if stop > at:
                    if found == out.shape[0]:
                        with gil:
                            out = rows = np.concatenate([rows, rows])
                    out[found, 0], out[found, 1] = record, at - offsets[record]
                    out[found, 2] = stop - at
                    found += 1
                at = stop + 1
    return rows[:found]


def spell(const uint64_t[::1] kmers, int base, int length):
    """Return the letter codes of numbered k-mers, as an array [kmer, position]."""
    spelled = np.empty((kmers.shape[0], length), np.uint8)
    cdef uint8_t[:, ::1] out = spelled
    cdef Py_ssize_t w, i
    cdef uint64_t kmer
    with nogil:
        for w in range(kmers.shape[0]):
            kmer = kmers[w]
            for i in range(length - 1, -1, -1):
                out[w, i] = kmer & 3 if base == 4 else kmer % base
                kmer = kmer >> 2 if base == 4 else kmer // base
    return spelled


def number(const uint8_t[:, :] spelled, uint64_t base):
    """Return the number of each row of letter codes, which is the inverse of `spell`."""
    kmers = np.zeros(spelled.shape[0], np.uint64)
    cdef uint64_t[::1] out = kmers
    cdef Py_ssize_t w, i
    cdef uint64_t kmer
    with nogil:
        for w in range(spelled.shape[0]):
            kmer = 0
            for i in range(spelled.shape[1]):
                kmer = kmer * base + spelled[w, i]
            out[w] = kmer
    return kmers


def partition(const uint64_t[::1] kmers, int shift, Py_ssize_t first, Py_ssize_t last):
    """Group k-mers by the bucket `kmer >> shift`, and keep buckets first to last - 1.

    Returns the k-mers and the 257 offsets of the buckets.
    """
    offsets = np.zeros(257, np.int64)
    cdef int64_t[::1] bounds = offsets
    cdef int64_t[256] cursor
    cdef Py_ssize_t i, bucket
    with nogil:
        for i in range(kmers.shape[0]):
            bounds[(kmers[i] >> shift) + 1] += 1
        for bucket in range(256):
            cursor[bucket] = bounds[bucket]
            bounds[bucket + 1] = bounds[bucket] + bounds[bucket + 1] * (first <= bucket < last)
    grouped = np.empty(bounds[256], np.uint64)
    cdef uint64_t[::1] out = grouped
    with nogil:
        for i in range(kmers.shape[0]):
            bucket = kmers[i] >> shift
            if first <= bucket < last:
                out[cursor[bucket]] = kmers[i]
                cursor[bucket] += 1
    return grouped, offsets


def add_kmers(const uint64_t[::1] kmers, uint64_t first, int64_t[::1] table):
    """Add 1 to table[kmer - first] for each k-mer."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(kmers.shape[0]):
            table[kmers[i] - first] += 1


def look_up(const uint64_t[::1] kmers, const int64_t[::1] counts, const uint64_t[:] wanted):
    """Return the count of each wanted k-mer among sorted ones. Sorted queries are quickest."""
    found = np.zeros(wanted.shape[0], np.int64)
    cdef int64_t[::1] out = found
    cdef Py_ssize_t i, middle, high, low = 0, size = kmers.shape[0]
    cdef uint64_t kmer
    with nogil:
        for i in range(wanted.shape[0]):
            kmer = wanted[i]
            low = low if i and kmer >= wanted[i - 1] else 0
            high = low + 1 if low + 1 < size and kmers[low + 1] >= kmer else size
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if kmers[middle] < kmer else (low, middle)
            if low < size and kmers[low] == kmer:
                out[i] = counts[low]
    return found


def count_runs(const uint64_t[::1] ordered):
    """Return the distinct k-mers of a sorted list, and how often each occurs."""
    cdef Py_ssize_t i, last = 0, size = ordered.shape[0], distinct = size > 0
    with nogil:
        for i in range(1, size):
            distinct += ordered[i] != ordered[i - 1]
    kmers, counts = np.empty(distinct, np.uint64), np.empty(distinct, np.int64)
    cdef uint64_t[::1] kmer = kmers
    cdef int64_t[::1] count = counts
    with nogil:  # Note where each run ends, with no branch to mispredict; then take differences.
        for i in range(size):
            last += i > 0 and ordered[i] != ordered[i - 1]
            kmer[last], count[last] = ordered[i], i + 1
        for i in range(distinct - 1, 0, -1):
            count[i] -= count[i - 1]
    return kmers, counts


def merge(
    const uint64_t[::1] a, const int64_t[::1] a_counts,
    const uint64_t[::1] b, const int64_t[::1] b_counts,
):
    """Add two sorted lists of distinct k-mers with their counts."""
    cdef Py_ssize_t i = 0, j = 0, size = 0, m = a.shape[0], n = b.shape[0]
    kmers, counts = np.empty(m + n, np.uint64), np.empty(m + n, np.int64)
    cdef uint64_t[::1] kmer = kmers
    cdef int64_t[::1] count = counts
    cdef bint from_a, from_b
    with nogil:
        while i < m and j < n:
            from_a, from_b = a[i] <= b[j], b[j] <= a[i]
            kmer[size] = min(a[i], b[j])
            count[size] = from_a * a_counts[i] + from_b * b_counts[j]
            i += from_a
            j += from_b
            size += 1
    rest, rest_counts = (a[i:], a_counts[i:]) if i < m else (b[j:], b_counts[j:])
    return np.concatenate([kmers[:size], rest]), np.concatenate([counts[:size], rest_counts])
