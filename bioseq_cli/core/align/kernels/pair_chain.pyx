"""The heaviest chain of residue pairs, which gives the maximum expected accuracy alignment."""

from libc.stdint cimport int64_t

import numpy as np


def heaviest_chain(const int64_t[::1] targets, const double[::1] weights, Py_ssize_t length):
    """Return the indices of the pairs of greatest total weight that fit in one alignment.

    The pairs come in order of the query, and within one of its letters backwards in the target,
    which has `length` letters. A Fenwick tree over the target has the best chain that ends before
    each position, so p pairs take O(p log length) time.
    """
    cdef Py_ssize_t pair, place, count = targets.shape[0]
    cdef int64_t best
    cdef int64_t[::1] tree = np.full(length + 1, count), before = np.empty(count + 1, np.int64)
    totals = np.zeros(count + 1)
    cdef double[::1] total = totals
    with nogil:
        for pair in range(count):
            best, place = count, targets[pair]
            while place:
                best = tree[place] if total[tree[place]] > total[best] else best
                place &= place - 1
            before[pair], total[pair] = best, total[best] + weights[pair]
            place = targets[pair] + 1
            while place <= length:
                tree[place] = pair if total[pair] > total[tree[place]] else tree[place]
                place += place & -place
    chain, best = [], totals.argmax()
    while best != count:
        chain.append(best)
        best = before[best]
    return np.array(chain[::-1], np.int64)
