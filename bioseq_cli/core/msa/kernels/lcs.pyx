"""Lengths of longest common subsequences (LCS), by the bit-parallel method of Hyyro (2004).

One sequence is run against many, which lie in the lanes of blocks: each has a bit for each of its
letters, 31 to a word, since the last bit takes the carry.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

import numpy as np

from bioseq_cli.core.runtime.kernels.vector cimport (
    LANES, VECTOR_BYTES, aligned, lane, vadd, vand, vec, vor, vsplat, vxor,
)


cdef extern from * nogil:
    """
    #define top_bit(values) ((vec)((unsigned_vec)(values) >> 31))
    """
    vec top_bit(vec values)
    int popcount "__builtin_popcount"(uint32_t bits)

cdef enum:
    BITS = 31
    WIDE = 4  # the vectors of a block, whose steps do not wait for each other
    BLOCK = WIDE * LANES


cdef class LcsTable:
    """The bit masks of some sequences of codes, best given in order of length.

    Sequence i is codes[offsets[i]:offsets[i + 1]]. A code from `letters` up matches nothing.
    """

    cdef uint8_t[::1] memory
    cdef int64_t[::1] starts, words  # of each block, whose masks are [word, letter, WIDE]
    cdef vec* masks
    cdef Py_ssize_t letters

    def __init__(self, const uint8_t[::1] codes, offsets, Py_ssize_t letters):
        lengths = np.diff(offsets)
        words = -(-np.maximum.reduceat(lengths, np.arange(0, len(lengths), BLOCK)) // BITS)
        self.words, self.starts = words, np.append(0, words.cumsum() * letters * WIDE)
        self.memory = np.zeros((words.sum() * letters * WIDE + 1) * VECTOR_BYTES, np.uint8)
        self.masks, self.letters = aligned(&self.memory[0]), letters
        cdef const int64_t[::1] edges = offsets
        cdef Py_ssize_t record, at, code
        cdef lane* masks
        with nogil:
            for record in range(edges.shape[0] - 1):
                masks = <lane*>(self.masks + self.starts[record // BLOCK]) + record % BLOCK
                for at in range(edges[record + 1] - edges[record]):
                    code = codes[edges[record] + at]
                    if code < letters:
                        masks[(at // BITS * letters + code) * BLOCK] |= 1 << at % BITS

    def lengths(
        self, const uint8_t[::1] codes, const int64_t[::1] offsets, Py_ssize_t count,
    ):
        """Return [sequence, one of the first `count` of the table]: the length of their LCS."""
        cdef Py_ssize_t record, block, longest = 0, records = offsets.shape[0] - 1
        cdef Py_ssize_t blocks = (count + BLOCK - 1) // BLOCK
        for record in range(records):
            longest = max(longest, offsets[record + 1] - offsets[record])
        found = np.empty((records, blocks * BLOCK), np.int32)
        cdef int32_t[:, ::1] out = found
        cdef uint8_t[::1] spare = np.empty((longest * WIDE + 1) * VECTOR_BYTES, np.uint8)
        with nogil:
            for block in range(blocks):  # outermost, so that its masks stay in the cache
                for record in range(records):
                    self.run(
                        block, &codes[offsets[record]], offsets[record + 1] - offsets[record],
                        aligned(&spare[0]), &out[record, block * BLOCK],
                    )
        return found[:, :count]

    cdef void run(
        self, Py_ssize_t block, const uint8_t* text, Py_ssize_t size, vec* carries, int32_t* out
    ) noexcept nogil:
        cdef vec[WIDE] bits
        cdef Py_ssize_t word, k, words = self.words[block]
        cdef const vec* masks = self.masks + self.starts[block]
        for k in range(BLOCK):
            out[k] = BITS * words
        for word in range(words):
            # Constant flags give the compiler loops with no branches in them.
            if words == 1:
                run_word(False, False, bits, masks, self.letters, text, size, carries)
            elif word == 0:
                run_word(False, True, bits, masks, self.letters, text, size, carries)
            else:
                run_word(True, True, bits, masks, self.letters, text, size, carries)
            masks += self.letters * WIDE
            for k in range(BLOCK):
                out[k] -= ones_in((<uint32_t*>bits)[k])


cdef inline uint32_t ones_in(uint32_t bits) noexcept nogil:
    """Count the bits that are set, in a way that compilers vectorise."""
    bits = bits - (bits >> 1 & 0x55555555U)
    bits = (bits & 0x33333333U) + (bits >> 2 & 0x33333333U)
    bits = (bits + (bits >> 4)) & 0x0F0F0F0FU
    bits += bits >> 8
    return (bits + (bits >> 16)) & 63


cdef inline void run_word(
    bint takes_carry, bint gives_carry, vec* found, const vec* masks, Py_ssize_t letters,
    const uint8_t* text, Py_ssize_t size, vec* carries,
) noexcept nogil:
    """Run the text over one word. A bit that ends as 0 is a letter of the LCS."""
    cdef vec[WIDE] bits
    cdef vec matched, total, full = vsplat(0x7FFFFFFF)
    cdef Py_ssize_t i, k
    for k in range(WIDE):
        bits[k] = full
    for i in range(size):
        if text[i] >= letters:
            continue
        for k in range(WIDE):
            matched = vand(bits[k], masks[text[i] * WIDE + k])
            total = vadd(bits[k], matched)
            if takes_carry:
                total = vadd(total, carries[i * WIDE + k])
            if gives_carry:
                carries[i * WIDE + k] = top_bit(total)
            bits[k] = vand(vor(total, vxor(bits[k], matched)), full)
    for k in range(WIDE):
        found[k] = bits[k]
