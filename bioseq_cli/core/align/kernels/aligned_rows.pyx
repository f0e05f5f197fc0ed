"""Turns the aligner's edit operations into gapped rows, CIGAR strings and column counts."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from bioseq_cli.core.runtime.kernels.digits cimport put_unsigned

cdef enum:  # the columns of `results`
    SCORE, ROW, COLUMN, END_ROW, END_COLUMN, LENGTH


def add_end_gaps(
    int64_t[:, ::1] results, uint8_t[::1] operations, int64_t[::1] ends,
    const int64_t[::1] rows, const int64_t[::1] columns, bint whole_target,
):
    """Extend each path to the whole query, and perhaps to the whole target.

    `operations` must have room for this on both sides of each path.
    """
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


def spell_out(
    const int64_t[:, ::1] results, const uint8_t[::1] operations, const int64_t[::1] ends,
    const uint8_t[::1] queries, const uint8_t[::1] targets,
    const uint8_t[:, ::1] likeness, uint8_t[::1] query_rows, uint8_t[::1] target_rows,
    uint8_t[::1] cigars, int64_t[::1] cigar_offsets, int64_t[:, ::1] counts,
):
    """Fill the last five arrays from the paths. `counts` gets identities, similarities and gaps.

    Each path's start is given as places in `queries` and `targets`.
    `likeness` has, for two bytes, 1 if they are the same letter plus 2 if they are similar.
    """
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
        cigar_offsets[0] = 0
        for t in range(results.shape[0]):
            length = results[t, LENGTH]
            operation = &operations[0] + ends[t] - length
            a = &queries[0] + results[t, ROW]
            b = &targets[0] + results[t, COLUMN]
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
                        like = likeness[a[k], b[k]]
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
            counts[t, 0], counts[t, 1], counts[t, 2] = same, similar, gaps
