"""The lines of letters and marks in EMBOSS's pair layouts."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from .digits cimport digit_count, put_digits

ctypedef struct Side:
    const char* name
    const char* row
    Py_ssize_t name_size
    int64_t first, step, done


cdef char* put_line(
    char* out, Side* side, Py_ssize_t start, Py_ssize_t size, bint srs
) noexcept nogil:
    cdef Py_ssize_t i, letters = 0
    for i in range(start, start + size):
        letters += side.row[i] != b"-"
    # A line of gaps alone starts at the last letter so far in srspair, and at the next in pair.
    cdef int64_t skipped = side.done - (srs and not letters)
    cdef int64_t position = side.first + side.step * skipped
    cdef int digits = digit_count(position)
    memset(out, b" ", 21)
    memcpy(out, side.name, min(side.name_size, 13, 19 - digits))
    put_digits(out + 20 - digits, position, digits)
    memcpy(out + 21, side.row + start, size)
    out += 21 + size
    side.done += letters
    position = side.first + side.step * (side.done - 1)
    digits = digit_count(position)
    memset(out, b" ", 7)
    out = put_digits(out + max(1, 7 - digits), position, digits)
    out[0] = b"\n"
    return out + 1


cdef Side side_of(bytes name, bytes row, int64_t first, int64_t step) noexcept:
    return Side(name, row, len(name), first, step, 0)


def pair_lines(tuple above, tuple below, bytes marks, Py_ssize_t width, bint srs):
    """A side is its name, its row, its first letter's position, and +1 or -1.

    `marks` has the mark for each of the 256 x 256 pairs of bytes.
    """
    cdef Side top = side_of(above[0], above[1], above[2], above[3])
    cdef Side bottom = side_of(below[0], below[1], below[2], below[3])
    cdef Py_ssize_t i, size, start = 0, columns = len(above[1])
    cdef const char* mark = marks
    cdef char* text = <char*>PyMem_Malloc(3 * columns + 128 * (columns // width + 1))
    if not text:
        raise MemoryError
    cdef char* out = text
    while start < columns:
        size = min(width, columns - start)
        out = put_line(out, &top, start, size, srs)
        memset(out, b" ", 21)
        for i in range(size):
            out[21 + i] = mark[<uint8_t>top.row[start + i] << 8 | <uint8_t>bottom.row[start + i]]
        out[21 + size] = b"\n"
        out = put_line(out + 22 + size, &bottom, start, size, srs)
        out[0] = b"\n"
        out += 1
        start += size
    try:
        return text[:out - text]
    finally:
        PyMem_Free(text)
