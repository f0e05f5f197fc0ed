"""The forward-backward algorithm for the tandem repeat HMM of tantan (Frith 2011).

One state is the background. State k emits a letter by its odds against the letter k places back.
The cost is the letters times the periods. Record r is codes[offsets[r]:offsets[r + 1]].
"""

from libc.math cimport log
from libc.stdint cimport int64_t, uint8_t

import numpy as np


def mark_repeats(
    const uint8_t[::1] codes, const int64_t[::1] offsets, const double[:, ::1] odds,
    const double[::1] entering, double leaving, uint8_t[::1] marks,
):
    """Set `marks` to 1 for the letters whose posterior probability of a repeat is over 1/2.

    The transition into period k has the probability entering[k - 1], and that out of it `leaving`.
    """
    cdef Py_ssize_t record, i, k, length, reach, periods = entering.shape[0]
    cdef double[::1] states = np.empty(periods)
    # The background's forward probability is held at 1, and these are the scales that do it.
    cdef double[::1] scales = np.empty(np.diff(offsets).max())
    cdef double staying = 1 - np.sum(entering), total, background, factor
    cdef const uint8_t* text
    cdef const double* own
    with nogil:
        for record in range(offsets.shape[0] - 1):
            text, length = &codes[offsets[record]], offsets[record + 1] - offsets[record]
            states[:] = 0
            total = 0
            for i in range(length):
                scales[i] = factor = 1 / (staying + leaving * total)
                own, total = &odds[text[i], 0], 0
                for k in range(min(i, periods)):
                    states[k] = (
                        (entering[k] + states[k] * (1 - leaving)) * factor * own[text[i - k - 1]]
                    )
                    total += states[k]
            background = staying / (staying + leaving * total)
            states[:] = leaving / (staying + leaving * total)
            for i in range(length - 1, -1, -1):
                marks[offsets[record] + i] = background < 0.5
                own, total, factor = &odds[text[i], 0], 0, scales[i]
                reach = min(i, periods)
                for k in range(reach):
                    states[k] *= own[text[i - k - 1]]
                    total += entering[k] * states[k]
                    states[k] = (leaving * background + (1 - leaving) * states[k]) * factor
                background = (staying * background + total) * factor


def repeat_log_odds(
    const uint8_t[::1] codes, const int64_t[::1] offsets, const double[:, ::1] odds,
    const double[::1] entering, double leaving,
):
    """Return each record's log-likelihood ratio, in nats, of this model to one with no repeats.

    A record may end inside a repeat.
    """
    cdef Py_ssize_t record, i, k, periods = entering.shape[0]
    cdef double[::1] states = np.empty(periods), sums = np.zeros(offsets.shape[0] - 1)
    cdef double staying = 1 - np.sum(entering), total, scale
    cdef const uint8_t* text
    with nogil:
        for record in range(offsets.shape[0] - 1):
            text, total = &codes[offsets[record]], 0
            states[:] = 0
            for i in range(offsets[record + 1] - offsets[record]):
                scale, total = staying + leaving * total, 0
                sums[record] += log(scale)
                for k in range(min(i, periods)):
                    states[k] = (entering[k] + states[k] * (1 - leaving)) / scale
                    states[k] *= odds[text[i], text[i - k - 1]]
                    total += states[k]
            sums[record] += log(1 + total)
    return np.asarray(sums)
