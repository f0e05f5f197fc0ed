"""Cuts a block of posteriors into runs of one label."""

from libc.stdint cimport int64_t, uint16_t

import numpy as np


def label_runs(
    const double[:, :] posteriors, const int64_t[::1] label_of, const int64_t[::1] cuts,
    const uint16_t[::1] path,
):
    """Return the start of each run, its label, and the sum of that label's posteriors along it.

    `posteriors` are [position, state]. The label is that of the `path` if there is one, or else
    the first with the highest posterior. No run crosses a cut.
    """
    cdef Py_ssize_t s, t, i, label, last, count = 0, size = posteriors.shape[0]
    cdef double[::1] totals = np.zeros(np.max(label_of) + 1)
    cdef int64_t[::1] starts = np.empty(size, np.int64), labels = np.empty(size, np.int64)
    cdef double[::1] masses = np.empty(size)
    cdef bint given = path is not None
    with nogil:
        for s in range(cuts.shape[0] - 1):
            last = -1
            for t in range(cuts[s], cuts[s + 1]):
                for i in range(label_of.shape[0]):
                    totals[label_of[i]] += posteriors[t, i]
                label = label_of[path[t]] if given else 0
                for i in range(0 if given else totals.shape[0]):
                    label = i if totals[i] > totals[label] else label
                if label != last:
                    starts[count], labels[count], masses[count], last = t, label, 0, label
                    count += 1
                masses[count - 1] += totals[label]
                for i in range(label_of.shape[0]):
                    totals[label_of[i]] = 0
    return np.array(starts[:count]), np.array(labels[:count]), np.array(masses[:count])
