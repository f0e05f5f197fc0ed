"""Counts how two aligned rows differ.

The counts are, in order: sites where both have a letter, differences, and for DNA the A-G and C-T
transitions among them.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from * nogil:
    int popcount "__builtin_popcountll"(uint64_t bits)


cdef inline void count_dna(
    const uint64_t* a, const uint64_t* b, Py_ssize_t words, int64_t* out
) noexcept nogil:
    # With A, C, G, T as 0 to 3, bit 0 marks a pyrimidine, and a transition changes only bit 1.
    cdef int64_t sites = 0, transversions = 0, transitions = 0, pyrimidine = 0
    cdef uint64_t both, across, within
    cdef Py_ssize_t w
    for w in range(words):
        both = a[w] & b[w]
        across = (a[words + w] ^ b[words + w]) & both
        within = (a[2 * words + w] ^ b[2 * words + w]) & both & ~across
        sites += popcount(both)
        transversions += popcount(across)
        transitions += popcount(within)
        pyrimidine += popcount(within & a[words + w])
    out[0], out[1] = sites, transversions + transitions
    out[2], out[3] = transitions - pyrimidine, pyrimidine


cdef inline void count_any(
    const uint64_t* a, const uint64_t* b, Py_ssize_t planes, Py_ssize_t words, int64_t* out
) noexcept nogil:
    cdef int64_t sites = 0, differences = 0
    cdef uint64_t differ
    cdef Py_ssize_t w, plane
    for w in range(words):
        differ = 0
        for plane in range(1, planes):
            differ |= a[plane * words + w] ^ b[plane * words + w]
        sites += popcount(a[w] & b[w])
        differences += popcount(a[w] & b[w] & differ)
    out[0], out[1], out[2], out[3] = sites, differences, 0, 0


def count_planes(
    const uint64_t[:, :, ::1] planes, Py_ssize_t first, Py_ssize_t last, bint dna,
    int64_t[:, ::1] counts,
):
    """Compare each of rows first to last - 1 with every row before it, 64 sites at a time.

    planes[row, 0] marks the sites with a letter, and planes[row, 1 + b] holds bit b of its code.
    """
    cdef Py_ssize_t i, j, pair = 0, depth = planes.shape[1], words = planes.shape[2]
    with nogil:
        for i in range(first, last):
            for j in range(i):
                if dna:
                    count_dna(&planes[i, 0, 0], &planes[j, 0, 0], words, &counts[pair, 0])
                else:
                    count_any(&planes[i, 0, 0], &planes[j, 0, 0], depth, words, &counts[pair, 0])
                pair += 1


def count_rows(
    const uint8_t[::1] top, const uint8_t[::1] bottom, const int64_t[::1] offsets, bint dna,
    int64_t[:, ::1] counts,
):
    """The same counts for separate pairwise alignments, given as codes with 255 for no letter."""
    cdef Py_ssize_t pair, k
    cdef int64_t sites, differences, purine, pyrimidine
    cdef uint8_t a, b, both
    with nogil:
        for pair in range(counts.shape[0]):
            sites = differences = purine = pyrimidine = 0
            for k in range(offsets[pair], offsets[pair + 1]):
                a, b = top[k], bottom[k]
                both = (a | b) < 128
                sites += both
                differences += both & (a != b)
                purine += ((a ^ b) == 2) & ((a | b) == 2)
                pyrimidine += ((a ^ b) == 2) & ((a | b) == 3)
            counts[pair, 0], counts[pair, 1] = sites, differences
            counts[pair, 2], counts[pair, 3] = purine * dna, pyrimidine * dna
