"""Turns the aligner's edit operations into gapped rows, CIGAR strings and column counts."""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from bioseq_cli.core.runtime.kernels.digits cimport put_unsigned

cdef enum:  # the columns of `results`
    SCORE, ROW, COLUMN, END_ROW, END_COLUMN, LENGTH


def uninitialised(Py_ssize_t size):
    """Return so many bytes, which cost no memory until they are written."""
    return memoryview(PyByteArray_FromStringAndSize(NULL, size))


def room_for_paths(const int64_t[:] rows, const int64_t[:] columns, int64_t[::1] ends):
    """Return a buffer for the edit operations of pairs of these lengths, and fill in `ends`."""
    cdef Py_ssize_t t, size = 0
    for t in range(rows.shape[0]):
        ends[t] = size + rows[t] + columns[t]
        size = ends[t] + max(rows[t], columns[t])  # An end gap follows in one sequence at most.
    return uninitialised(size)


def add_end_gaps(paths, const int64_t[:] rows, const int64_t[:] columns, bint whole_target):
    """Extend each of the `Paths` to the whole query, and perhaps to the whole target."""
    cdef int64_t[:, ::1] results = paths.results
    cdef uint8_t[::1] operations = paths.operations
    cdef int64_t[::1] ends = paths.ends
    cdef Py_ssize_t t
    cdef int64_t before, after
    cdef uint8_t* end
    with nogil:
        for t in range(results.shape[0]):
            end = &operations[0] + ends[t]
            before, after = results[t, ROW], rows[t] - results[t, END_ROW]
            memset(end - results[t, LENGTH] - before, b"I", before)
            memset(end, b"I", after)
            results[t, ROW], results[t, END_ROW] = 0, rows[t]
            results[t, LENGTH] += before + after
            ends[t] += after
            if not whole_target:
                continue
            end += after
            before = results[t, COLUMN]
            after = columns[t] - results[t, END_COLUMN]
            memset(end - results[t, LENGTH] - before, b"D", before)
            memset(end, b"D", after)
            results[t, COLUMN] = 0
            results[t, END_COLUMN] += after
            results[t, LENGTH] += before + after
            ends[t] += after


cdef inline void put_run(
    uint8_t* row, const uint8_t* letters, Py_ssize_t run, bint gap
) noexcept nogil:
    if gap:
        memset(row, b"-", run)
    else:
        memcpy(row, letters, run)


def spell_out(paths, queries, targets, const uint8_t[::1] likeness, rows):
    """Fill the buffers of `rows` from the `Paths` through two `Side`s of letters.

    `likeness` has, for two bytes, 1 if they are the same letter plus 2 if they are similar.
    """
    cdef const int64_t[:, ::1] results
    cdef const uint8_t[::1] operations, query_letters, target_letters
    cdef const int64_t[:] ends, query_starts, target_starts
    cdef int64_t[:, ::1] query_spans, target_spans
    cdef int64_t[::1] identities, similarities, gap_counts, columns, cigar_offsets
    cdef uint8_t[::1] query_rows, target_rows, cigars
    results, operations, ends = paths
    query_letters, query_starts, _ = queries
    target_letters, target_starts, _ = targets
    query_spans, target_spans, identities, similarities, gap_counts, columns = rows[:6]
    query_rows, target_rows, cigars, cigar_offsets = rows[6:]
    cdef Py_ssize_t t, k, run, length
    cdef const uint8_t* operation
    cdef const uint8_t* a
    cdef const uint8_t* b
    cdef uint8_t* top = &query_rows[0]
    cdef uint8_t* bottom = &target_rows[0]
    cdef char* cigar = <char*>&cigars[0]
    cdef int64_t same, similar, gaps
    cdef uint8_t kind, like
    with nogil:
        columns[0] = cigar_offsets[0] = 0
        for t in range(results.shape[0]):
            length = results[t, LENGTH]
            operation = &operations[0] + ends[t] - length
            query_spans[t, 0], query_spans[t, 1] = results[t, ROW], results[t, END_ROW]
            target_spans[t, 0], target_spans[t, 1] = results[t, COLUMN], results[t, END_COLUMN]
            a = &query_letters[0] + query_starts[t] + results[t, ROW]
            b = &target_letters[0] + target_starts[t] + results[t, COLUMN]
            same = similar = gaps = 0
            if length == 0:
                cigar[0] = b"*"
                cigar += 1
            while length:
                kind = operation[0]
                run = 1
                while run < length and operation[run] == kind:
                    run += 1
                put_run(top, a, run, kind == b"D")
                put_run(bottom, b, run, kind == b"I")
                if kind == b"M":
                    for k in range(run):
                        like = likeness[a[k] << 8 | b[k]]
                        same += like & 1
                        similar += like >> 1
                else:
                    gaps += run
                a += 0 if kind == b"D" else run
                b += 0 if kind == b"I" else run
                top += run
                bottom += run
                operation += run
                length -= run
                cigar = put_unsigned(cigar, run)
                cigar[0] = kind
                cigar += 1
            cigar_offsets[t + 1] = cigar - <char*>&cigars[0]
            columns[t + 1] = top - &query_rows[0]
            identities[t], similarities[t], gap_counts[t] = same, similar, gaps
