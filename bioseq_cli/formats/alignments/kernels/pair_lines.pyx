"""The text of EMBOSS's pair layouts: the facts above an alignment, and its letters and marks."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from bioseq_cli.core.runtime.kernels.digits cimport digit_count, put_digits, put_unsigned

cdef bytes RULE = b"#" + b"=" * 39 + b"\n"

ctypedef struct Side:
    const char* name
    const char* row
    Py_ssize_t name_size
    int64_t first, step, done


cdef inline char* put(char* out, bytes text):
    memcpy(out, <char*>text, len(text))
    return out + len(text)


cdef inline char* put_padded(char* out, int64_t number, int width) noexcept:
    cdef int digits = digit_count(number)
    memset(out, b" ", width)
    return put_digits(out + max(0, width - digits), number, digits)


cdef char* put_share(char* out, bytes label, int64_t count, int64_t total):
    """Write a line such as '# Gaps:          12/300 ( 4.0%)'."""
    cdef int64_t whole = max(total, 1), tenths = (2000 * count + whole) // (2 * whole)
    out = put(put_padded(put(out, label), count, 5), b"/")
    out = put(put_unsigned(out, total), b" (")
    if 2000 * count % (2 * whole) == whole:  # A tie is for the rounding of printf to break.
        out = put(out, b"%4.1f" % (100.0 * count / whole))
    else:
        out = put_digits(put(put_padded(out, tenths // 10, 2), b"."), tenths % 10, 1)
    return put(out, b"%)\n")


def pair_facts(list names, list others, bytes scoring, rows, list scores, list more):
    """Return the lines above each alignment of these `Rows`.

    The lists have, for each, the two names, the score as text, and further lines.
    """
    cdef const int64_t[:] identities = rows.identities, similarities = rows.similarities
    cdef const int64_t[:] gaps = rows.gaps, columns = rows.columns
    cdef Py_ssize_t at, size, longest = 0
    for at in range(len(names)):
        longest = max(longest, len(names[at]) + len(others[at]) + len(scores[at]) + len(more[at]))
    cdef bytearray space = bytearray(longest + len(scoring) + 512)
    cdef char* out
    facts = []
    for at in range(len(names)):
        size = columns[at + 1] - columns[at]
        out = put(put(put(space, b"\n"), RULE), b"#\n# Aligned_sequences: 2\n# 1: ")
        out = put(put(put(put(out, names[at]), b"\n# 2: "), others[at]), b"\n")
        out = put(put_unsigned(put(put(out, scoring), b"#\n# Length: "), size), b"\n")
        out = put_share(out, b"# Identity:   ", identities[at], size)
        out = put_share(out, b"# Similarity: ", similarities[at], size)
        out = put_share(out, b"# Gaps:       ", gaps[at], size)
        out = put(put(put(put(out, b"# Score: "), scores[at]), b"\n"), more[at])
        out = put(put(put(out, b"#\n"), RULE), b"\n")
        facts.append((<char*>space)[:out - <char*>space])
    return facts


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
    cdef const int64_t[:, :] spans

    def __init__(self, names, rows, firsts, steps, spans):
        self.names, self.rows, self.spans = names, rows, spans
        self.firsts, self.steps = firsts, steps

    cdef Side of(self, Py_ssize_t at, int64_t column):
        cdef bytes name = self.names[at]
        cdef const char* row = <const char*>&self.rows[0] + column
        return Side(name, row, len(name), self.firsts[at], self.steps[at], self.spans[at, 0])


def pair_blocks(
    list heads, above, below, const int64_t[::1] columns, const uint8_t[::1] marks,
    Py_ssize_t width, bint srs,
):
    """Return each pair's head and lines. Pair p is columns[p] to columns[p + 1] of the rows.

    A side is the names, the rows, the position of each sequence's first letter, +1 or -1 for each
    strand, and the spans that are aligned.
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
            out + len(head), &top, &bottom, columns[at + 1] - columns[at], &marks[0], width, srs
        )
    return memoryview(text)[:out - <char*>text]


def count_matches(
    const uint8_t[::1] tops, const uint8_t[::1] bottoms, const int64_t[::1] columns,
    const uint8_t[::1] meanings,
):
    """Count each pair's columns whose two bytes have the same meaning, other than 0."""
    cdef Py_ssize_t at, i, count
    counts = []
    for at in range(columns.shape[0] - 1):
        count = 0
        for i in range(columns[at], columns[at + 1]):
            count += (meanings[tops[i]] == meanings[bottoms[i]]) & (meanings[tops[i]] != 0)
        counts.append(count)
    return counts
