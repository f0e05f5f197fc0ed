"""Counts how pairs of aligned rows differ.

Changes are four rows of counts: sites where both have a letter; for DNA, the A-G and the C-T
transitions; and all other differences. Tables count each pair of letters. Codes are 255 for a gap
or an unknown letter. On bit planes, one vector operation compares 64 sites in each lane.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from bioseq_cli.core.runtime.kernels.vector cimport (
    LANES, vadd, vand, vcount_bits, vec, vload, vor, vsplat, vsum_bytes, vxor,
)

import numpy as np

cdef enum:
    ROUND = 31  # vectors whose bits can be counted before a byte overflows

# What to count: the changes in DNA or in other letters, or 0 to 3 for one row of a table of bases.
cdef enum:
    DNA = 4
    OTHER = 5


cdef inline uint64_t bits_of(const uint8_t* codes, int bit) noexcept nogil:
    """One bit of each of 64 codes, in an order of sites that is the same for every row."""
    cdef uint64_t eight, word = 0
    cdef int k
    for k in range(8):
        memcpy(&eight, codes + 8 * k, 8)
        word |= (eight >> bit & 0x0101010101010101ULL) << k
    return word


def bit_planes(const uint8_t[:, ::1] codes, int letters):
    """Return the codes as bit planes [row, plane, 64-bit word], and the count of each letter.

    Plane 0 marks the sites that have a letter, and plane 1 + b holds bit b of its code.
    """
    cdef Py_ssize_t row, w, k, columns = codes.shape[1]
    cdef Py_ssize_t words = (columns + 64 * LANES - 1) // (64 * LANES) * LANES
    cdef int bit, depth = int(letters - 1).bit_length()
    result, seen = np.empty((codes.shape[0], 1 + depth, words), np.uint64), np.zeros((4, 256), int)
    cdef uint64_t[:, :, ::1] planes = result
    cdef int64_t[:, ::1] tally = seen
    cdef uint8_t[64] own
    with nogil:
        for row in range(codes.shape[0]):
            for w in range(words):
                memset(own, 255, 64)
                if 64 * w < columns:
                    memcpy(own, &codes[row, 64 * w], min(64, columns - 64 * w))
                planes[row, 0, w] = ~bits_of(own, 7)
                for bit in range(depth):
                    planes[row, 1 + bit, w] = bits_of(own, bit)
                for k in range(64):
                    tally[k & 3, own[k]] += 1
    return result, seen.sum(axis=0)[:letters]


cdef inline void mark(
    int what, const uint64_t* a, const uint64_t* b, Py_ssize_t planes, Py_ssize_t words, vec* four
) noexcept nogil:
    """The sites of four kinds, in one vector of each plane."""
    cdef vec both = vand(vload(a), vload(b)), differ = vsplat(0)
    cdef vec low = vload(a + words), high
    cdef Py_ssize_t plane
    if what == OTHER:
        for plane in range(1, planes):
            differ = vor(differ, vxor(vload(a + plane * words), vload(b + plane * words)))
        four[0], four[1], four[2], four[3] = both, vsplat(0), vsplat(0), vand(both, differ)
        return
    high = vload(a + 2 * words)
    if what == DNA:
        # With A, C, G, T as 0 to 3, bit 0 marks a pyrimidine, and a transition changes only bit 1.
        four[0], four[3] = both, vand(both, vxor(low, vload(b + words)))
        differ = vand(vxor(both, four[3]), vxor(high, vload(b + 2 * words)))
        four[2] = vand(differ, low)
        four[1] = vxor(differ, four[2])
        return
    both = vand(both, vxor(low, vsplat((what & 1) - 1)))
    both = vand(both, vxor(high, vsplat((what >> 1) - 1)))
    low, high = vand(both, vload(b + words)), vand(both, vload(b + 2 * words))
    four[3] = vand(low, high)
    four[0], four[1], four[2] = vxor(both, vor(low, high)), vxor(low, four[3]), vxor(high, four[3])


cdef inline void count(
    int what, const uint64_t* a, const uint64_t* b, Py_ssize_t planes, Py_ssize_t words,
    int64_t* out, Py_ssize_t stride,
) noexcept nogil:
    cdef vec[4] marked, counts
    cdef Py_ssize_t stop, w = 0
    cdef uint64_t sums
    cdef int kind
    for kind in range(4):
        out[kind * stride] = 0
    while w < words:
        for kind in range(4):
            counts[kind] = vsplat(0)
        stop = min(words, w + ROUND * LANES)
        while w < stop:
            mark(what, a + w, b + w, planes, words, marked)
            for kind in range(4):
                counts[kind] = vadd(counts[kind], vcount_bits(marked[kind]))
            w += LANES
        sums = vsum_bytes(counts)
        for kind in range(4):
            out[kind * stride] += sums >> 16 * kind & 0xFFFF


def changes(
    const uint64_t[:, :, ::1] planes, const int64_t[::1] first, const int64_t[::1] second, bint dna
):
    """Return the changes [4, pair] between these pairs of rows of `bit_planes`."""
    cdef Py_ssize_t pair, pairs = first.shape[0], depth = planes.shape[1], words = planes.shape[2]
    result = np.empty((4, pairs), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef const uint64_t* a
    cdef const uint64_t* b
    with nogil:
        for pair in range(pairs):
            a, b = &planes[first[pair], 0, 0], &planes[second[pair], 0, 0]
            if dna:
                count(DNA, a, b, 3, words, &out[0, pair], pairs)
            else:
                count(OTHER, a, b, depth, words, &out[0, pair], pairs)
    return result


def base_pairs(
    const uint64_t[:, :, ::1] planes, const int64_t[::1] first, const int64_t[::1] second
):
    """Return the tables [pair, first base, second base] for pairs of rows of DNA's bit planes."""
    result = np.empty((first.shape[0], 4, 4), np.int64)
    cdef int64_t[:, :, ::1] out = result
    cdef Py_ssize_t pair
    cdef int base
    with nogil:
        for pair in range(first.shape[0]):
            for base in range(4):
                count(
                    base, &planes[first[pair], 0, 0], &planes[second[pair], 0, 0], 3,
                    planes.shape[2], &out[pair, base, 0], 1,
                )
    return result


def letter_pairs(
    const uint8_t[::1] top, const uint8_t[::1] bottom, const int64_t[::1] top_starts,
    const int64_t[::1] bottom_starts, const int64_t[::1] lengths, int letters,
):
    """Return tables [pair, top letter, bottom letter] for stretches of codes, of 31 at most."""
    result = np.empty((lengths.shape[0], letters, letters), np.int64)
    cdef int64_t[:, :, ::1] out = result
    cdef int64_t[32][32] seen
    cdef const uint8_t* a
    cdef const uint8_t* b
    cdef Py_ssize_t pair, k
    with nogil:
        memset(seen, 0, sizeof(seen))
        for pair in range(lengths.shape[0]):
            a, b = &top[0] + top_starts[pair], &bottom[0] + bottom_starts[pair]
            for k in range(lengths[pair]):
                seen[a[k] & 31][b[k] & 31] += 1
            for k in range(letters):
                memcpy(&out[pair, k, 0], seen[k], 8 * letters)
                memset(seen[k], 0, 8 * letters)
    return result


def changes_in_rows(
    const uint8_t[::1] top, const uint8_t[::1] bottom, const int64_t[::1] offsets, bint dna
):
    """Return the changes [4, pair] of pairwise alignments that are laid end to end."""
    result = np.empty((4, offsets.shape[0] - 1), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef Py_ssize_t pair, k
    cdef int64_t sites, differences, purine, pyrimidine
    cdef uint8_t a, b, both
    with nogil:
        for pair in range(out.shape[1]):
            sites = differences = purine = pyrimidine = 0
            for k in range(offsets[pair], offsets[pair + 1]):
                a, b = top[k], bottom[k]
                both = (a | b) < 128
                sites += both
                differences += both & (a != b)
                purine += ((a ^ b) == 2) & ((a | b) == 2)
                pyrimidine += ((a ^ b) == 2) & ((a | b) == 3)
            out[0, pair], out[1, pair], out[2, pair] = sites, purine * dna, pyrimidine * dna
            out[3, pair] = differences - (purine + pyrimidine) * dna
    return result
