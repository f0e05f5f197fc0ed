"""Measures pairwise alignments that are laid end to end, column by column.

Rows are codes. `scores` has a row and a column for each letter and then for an unknown one, and any
higher code is a gap.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


def count_columns(
    const uint8_t[::1] top, const uint8_t[::1] bottom, const int64_t[::1] offsets,
    const double[:, ::1] scores, double opening,
):
    """Return counts [3, pair], and the least score of any segment of each pair.

    The counts are of the columns with two known letters, the mismatches, and the inner gaps. A gap
    of any length costs `opening`.
    """
    counts, least = np.zeros((3, offsets.shape[0] - 1), np.int64), np.zeros(offsets.shape[0] - 1)
    cdef int64_t[:, ::1] out = counts
    cdef double[::1] worst_scores = least
    cdef Py_ssize_t pair, k, letters = scores.shape[0] - 1
    cdef int64_t sites, differences, gaps
    cdef double total, worst
    cdef bint in_a_gap
    with nogil:
        for pair in range(out.shape[1]):
            sites, differences, gaps, total, worst, in_a_gap = 0, 0, 0, 0, 0, False
            for k in range(offsets[pair], offsets[pair + 1]):
                if top[k] <= letters and bottom[k] <= letters:
                    gaps += in_a_gap & (sites > 0)
                    total, in_a_gap = min(total + scores[top[k], bottom[k]], 0), False
                    if top[k] < letters and bottom[k] < letters:
                        sites += 1
                        differences += top[k] != bottom[k]
                elif not in_a_gap:
                    total, in_a_gap = total - opening, True
                worst = min(worst, total)
            out[0, pair], out[1, pair], out[2, pair] = sites, differences, gaps
            worst_scores[pair] = worst
    return counts, least


def high_scoring_segments(
    const uint8_t[::1] top, const uint8_t[::1] bottom, const int64_t[::1] offsets,
    const double[:, ::1] scores, double opening, double extension, double drop,
    const double[::1] least,
):
    """Return which columns lie in an HSP, and the sum of the scores of each pair's HSPs.

    An HSP is a segment that scores at least the pair's `least`. It ends where the running score
    falls to 0, or by the X-drop `drop` from its peak.
    """
    flags, result = np.zeros(top.shape[0], np.uint8), np.zeros(offsets.shape[0] - 1)
    cdef uint8_t[::1] inside = flags
    cdef double[::1] sums = result
    cdef Py_ssize_t pair, k, start, peak_end, codes = scores.shape[0]
    cdef double total, peak
    cdef bint in_a_gap
    with nogil:
        for pair in range(sums.shape[0]):
            total, peak, in_a_gap = 0, 0, False
            start = peak_end = offsets[pair]
            for k in range(offsets[pair], offsets[pair + 1]):
                if top[k] < codes and bottom[k] < codes:
                    total, in_a_gap = total + scores[top[k], bottom[k]], False
                else:
                    total, in_a_gap = total - (extension if in_a_gap else opening), True
                if total > peak:
                    peak, peak_end = total, k + 1
                if total <= 0 or total < peak - drop or k + 1 == offsets[pair + 1]:
                    if peak >= least[pair]:
                        inside[start:peak_end] = 1
                        sums[pair] += peak
                    total, peak, start = 0, 0, k + 1
    return flags.view(bool), result
