"""Counts the occurrences of chosen words, which may be too long to number in 64 bits."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

from .rolling_hash cimport leaving_weight, with_letter

import numpy as np

cdef enum:
    SIEVE_BITS = 18


cdef class WordSet:
    """Distinct words of one length, as sorted rows of letter codes."""

    cdef const uint8_t[:, ::1] words
    cdef uint8_t[::1] sieve  # marks the words' hashes, so that few positions need a search
    cdef uint64_t oldest  # the weight in the hash of a letter that has just left the word

    def __init__(self, words):
        self.words = words
        self.sieve = np.zeros(1 << SIEVE_BITS, np.uint8)
        self.oldest = leaving_weight(words.shape[1])
        cdef Py_ssize_t w, i
        cdef uint64_t rolling
        for w in range(self.words.shape[0]):
            rolling = 0
            for i in range(self.words.shape[1]):
                rolling = with_letter(rolling, self.words[w, i])
            self.sieve[rolling >> (64 - SIEVE_BITS)] = True

    cdef Py_ssize_t find(self, const uint8_t* word) noexcept nogil:
        cdef Py_ssize_t middle, low = 0, high = self.words.shape[0]
        cdef int order
        while low < high:
            middle = (low + high) // 2
            order = memcmp(&self.words[middle, 0], word, self.words.shape[1])
            if order == 0:
                return middle
            low, high = (middle + 1, high) if order < 0 else (low, middle)
        return -1

    def count(self, const uint8_t[::1] codes, const int64_t[:, ::1] spans, int64_t[:, ::1] counts):
        """Add to counts[word, phase of its last letter], with spans as for `words.Scanner`."""
        cdef Py_ssize_t s, i, found, length = self.words.shape[1]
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
