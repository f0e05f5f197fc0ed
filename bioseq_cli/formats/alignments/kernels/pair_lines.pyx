"""The lines of letters and marks in EMBOSS's pair layouts."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from bioseq_cli.core.runtime.kernels.digits cimport digit_count, put_digits

ctypedef struct Side:
    const char* name
    const char* row
    Py_ssize_t name_size
    int64_t first, step, done


cdef char* put_line(
    char* out, Side* side, Py_ssize_t start, Py_ssize_t size, bint srs
) noexcept nogil:
    cdef const char* row = side.row + start
    cdef Py_ssize_t i, letters = 0
    for i in range(size):
        letters += row[i] != b"-"
    # A line of gaps alone starts at the last letter so far in srspair, and at the next in pair.
    cdef int64_t skipped = side.done - (srs and not letters)
    cdef int64_t position = side.first + side.step * skipped
    cdef int digits = digit_count(position)
    memset(out, b" ", 21)
    memcpy(out, side.name, min(side.name_size, 13, 19 - digits))
    put_digits(out + 20 - digits, position, digits)
    memcpy(out + 21, row, size)
    out += 21 + size
    side.done += letters
    position = side.first + side.step * (side.done - 1)
    digits = digit_count(position)
    memset(out, b" ", 7)
    out = put_digits(out + max(1, 7 - digits), position, digits)
    out[0] = b"\n"
    return out + 1


cdef char* put_pair(
    char* out, Side* top, Side* bottom, Py_ssize_t columns, const uint8_t* marks, Py_ssize_t width,
    bint srs,
) noexcept nogil:
    cdef Py_ssize_t i, size, start = 0
    cdef const uint8_t* a = <const uint8_t*>top.row
    cdef const uint8_t* b = <const uint8_t*>bottom.row
    while start < columns:
        size = min(width, columns - start)
        out = put_line(out, top, start, size, srs)
        memset(out, b" ", 21)
        for i in range(size):
            out[21 + i] = marks[a[start + i] << 8 | b[start + i]]
        out[21 + size] = b"\n"
        out = put_line(out + 22 + size, bottom, start, size, srs)
        out[0] = b"\n"
        out += 1
        start += size
    return out


cdef class Sides:
    cdef object names
    cdef const uint8_t[::1] rows
    cdef const int64_t[:] firsts, steps

    def __init__(self, names, rows, firsts, steps):
        self.names, self.rows, self.firsts, self.steps = names, rows, firsts, steps

    cdef Side of(self, Py_ssize_t at, int64_t column):
        cdef bytes name = self.names[at]
        cdef const char* row = <const char*>&self.rows[0] + column
        return Side(name, row, len(name), self.firsts[at], self.steps[at], 0)


def pair_blocks(
    list heads, above, below, const int64_t[::1] columns, const uint8_t[:, ::1] marks,
    Py_ssize_t width, bint srs,
):
    """Return each pair's head and lines. Pair p is columns[p] to columns[p + 1] of the rows.

    A side is the names, the rows, each first letter's position, and +1 or -1 for each strand.
    `marks` has the mark for each of the 256 x 256 pairs of bytes.
    """
    cdef Sides tops = Sides(*above), bottoms = Sides(*below)
    cdef Py_ssize_t at, count = len(heads)
    cdef Py_ssize_t lines = columns[count] // width + count
    text = PyBytes_FromStringAndSize(NULL, sum(map(len, heads)) + 3 * columns[count] + 128 * lines)
    cdef char* out = text
    cdef bytes head
    cdef Side top, bottom
    for at, head in enumerate(heads):
        memcpy(out, <char*>head, len(head))
        top, bottom = tops.of(at, columns[at]), bottoms.of(at, columns[at])
        out = put_pair(
            out + len(head), &top, &bottom, columns[at + 1] - columns[at], &marks[0, 0], width, srs
        )
    return memoryview(text)[:out - <char*>text]
