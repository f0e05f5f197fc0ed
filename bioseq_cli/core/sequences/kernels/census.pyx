"""Counts or codes letters by their class, in one pass, as in telling DNA from protein."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t

cdef enum:
    BLOCK = 256


cdef inline bint only_bases(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    """Tell whether every byte is A, C, G or T, in either case."""
    cdef uint8_t lower, a_or_c, g_or_t, furthest = 0
    cdef Py_ssize_t i
    for i in range(length):  # no branch and no early exit, so that it is vectorised
        lower = text[i] | 32
        a_or_c = (lower | 2) ^ 99
        g_or_t = min(<uint8_t>(lower ^ 103), <uint8_t>(lower ^ 116))
        furthest |= min(a_or_c, g_or_t)
    return furthest == 0


def count_classes(
    const uint8_t[::1] letters, const int64_t[::1] offsets, const uint8_t[::1] classes,
    int64_t[:, ::1] counts,
):
    """Add each letter to counts[record, classes[letter]].

    `classes` has an entry for each byte, and must give A, C, G and T of either case the same one.
    """
    cdef Py_ssize_t record, i, start, stop
    with nogil:
        for record in range(counts.shape[0]):
            start = offsets[record]
            while start < offsets[record + 1]:
                stop = min(start + BLOCK, offsets[record + 1])
                if only_bases(&letters[start], stop - start):
                    counts[record, classes[65]] += stop - start
                else:
                    for i in range(start, stop):
                        counts[record, classes[letters[i]]] += 1
                start = stop


def translated(const uint8_t[:] letters, const uint8_t[::1] table):
    """Do as `bytes.translate` does, for any buffer, which saves a copy."""
    cdef bytes made = PyBytes_FromStringAndSize(NULL, letters.shape[0])
    cdef char* out = made
    cdef Py_ssize_t i
    with nogil:
        for i in range(letters.shape[0]):
            out[i] = table[letters[i]]
    return made


def records_with(const int64_t[:, ::1] counts, int kind, int64_t least, int64_t most):
    """Return the records that have from `least` to `most` letters of this class."""
    cdef Py_ssize_t record
    return [record for record in range(counts.shape[0]) if least <= counts[record, kind] <= most]


def count_spans(const uint8_t[::1] codes, const int64_t[:, :] spans, double[:, ::1] counts):
    """Add the codes of each half-open span, a row (start, stop), to counts[span, code]."""
    cdef Py_ssize_t span, i
    with nogil:
        for span in range(spans.shape[0]):
            for i in range(spans[span, 0], spans[span, 1]):
                counts[span, codes[i]] += 1
