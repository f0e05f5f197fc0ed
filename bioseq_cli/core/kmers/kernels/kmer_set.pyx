"""Counts the occurrences of chosen k-mers, which may be too long to number in 64 bits.

A Rabin-Karp rolling hash passes over most positions, and a binary search checks the others.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

from .rolling_hash cimport leaving_weight, with_letter

import numpy as np

cdef enum:
    # A larger sieve lets fewer positions through, but leaves the cache. Chosen ad hoc.
    SIEVE_BITS = 18


cdef class KmerSet:
    """Distinct k-mers of one length, as sorted rows of letter codes."""

    cdef const uint8_t[:, ::1] kmers
    cdef uint8_t[::1] sieve  # marks the k-mers' hashes, so that few positions need a search
    cdef uint64_t oldest  # the weight in the hash of a letter that has just left the k-mer

    def __init__(self, kmers):
        self.kmers = kmers
        self.sieve = np.zeros(1 << SIEVE_BITS, np.uint8)
        self.oldest = leaving_weight(kmers.shape[1])
        cdef Py_ssize_t w, i
        cdef uint64_t rolling
        for w in range(self.kmers.shape[0]):
            rolling = 0
            for i in range(self.kmers.shape[1]):
                rolling = with_letter(rolling, self.kmers[w, i])
            self.sieve[rolling >> (64 - SIEVE_BITS)] = True

    cdef Py_ssize_t find(self, const uint8_t* kmer) noexcept nogil:
        cdef Py_ssize_t middle, low = 0, high = self.kmers.shape[0]
        cdef int order
        while low < high:
            middle = (low + high) // 2
            order = memcmp(&self.kmers[middle, 0], kmer, self.kmers.shape[1])
            if order == 0:
                return middle
            low, high = (middle + 1, high) if order < 0 else (low, middle)
        return -1

    def count(self, const uint8_t[::1] codes, const int64_t[:, ::1] spans, int64_t[:, ::1] counts):
        """Add to counts[kmer, phase of its last letter], with spans as for `kmers.Scanner`."""
        cdef Py_ssize_t s, i, found, length = self.kmers.shape[1]
        cdef const uint8_t* text
        cdef uint64_t rolling
        with nogil:
            for s in range(spans.shape[0]):
                text = &codes[0] + spans[s, 0]
                rolling = 0
                for i in range(spans[s, 1] - spans[s, 0]):
                    rolling = with_letter(rolling, text[i])
                    if i >= length:
                        rolling -= text[i - length] * self.oldest
                    if self.sieve[rolling >> (64 - SIEVE_BITS)] and i + 1 >= length:
                        found = self.find(text + i + 1 - length)
                        if found >= 0:
                            counts[found, (spans[s, 2] + i) % counts.shape[1]] += 1
