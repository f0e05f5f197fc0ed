"""Samples paths of an HMM: from the posterior by stochastic traceback, or from the model itself."""

from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes


cdef inline double uniform(uint64_t seed, uint64_t position) noexcept nogil:
    """Output number `position` of SplitMix64, so that any thread draws the same there."""
    cdef uint64_t z = seed + position * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return ((z ^ (z >> 31)) >> 11) * 2.0 ** -53


cdef class StochasticTraceback:
    """Samples a path backwards through the forward variables of a block.

    The transitions into state q are edges[firsts[q]:firsts[q + 1]], in the order of their sources.
    After the states come the end of a record, and then an unknown future. Weights are logarithms
    if `least` is 0; otherwise, a state that is reached with less than `least` may owe its
    probability to the floor, and the traceback fails.
    """

    cdef const uint8_t[::1] edges
    cdef const int64_t[::1] firsts
    cdef uint64_t seed
    cdef double least

    def __init__(self, edges, firsts, seed, least):
        self.edges, self.firsts, self.least = edges.view(np.uint8), firsts, least
        self.seed = seed

    cdef inline int before(
        self, int state, const double* alpha, int64_t position, double* sums
    ) noexcept nogil:
        cdef const Edge* edges = <const Edge*>&self.edges[0] + self.firsts[state]
        cdef Py_ssize_t i, count = self.firsts[state + 1] - self.firsts[state]
        cdef double top = -INFINITY, total = 0
        for i in range(0 if self.least else count):
            top = max(top, alpha[edges[i].source] + edges[i].weight)
        for i in range(count):
            if self.least:
                total += alpha[edges[i].source] * edges[i].weight
            else:
                total += exp(alpha[edges[i].source] + edges[i].weight - top)
            sums[i] = total
        if not total > self.least:
            return -1
        total *= uniform(self.seed, position)
        i = 0
        while sums[i] <= total and i < count - 1:
            i += 1
        return edges[i].source

    def trace(self, block, int state, const double[:, ::1] work, uint16_t[::1] path):
        """Fill `path` back from the `state` after the block. Returns whether there is a path."""
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t, states = self.firsts.shape[0] - 3
        cdef int64_t start = block.start
        cdef double[::1] sums = np.empty(states)
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                if state >= 0 and closes(&own, s):
                    state = states
                for t in range(own.cuts[s + 1] - 1, own.cuts[s] - 1, -1):
                    if state >= 0:
                        path[t] = state = self.before(state, &work[t, 0], start + t, &sums[0])
        return state >= 0


cdef inline Py_ssize_t pick(const double* cumulative, Py_ssize_t size, double draw) noexcept nogil:
    cdef Py_ssize_t middle, low = 0, high = size - 1
    while low < high:
        middle = (low + high) // 2
        if draw < cumulative[middle]:
            high = middle
        else:
            low = middle + 1
    return low


def draw_path(
    const double[:, ::1] cumulative, int state, const double[::1] uniforms, uint16_t[::1] path
):
    """Fill `path` with the states that follow `state`, from cumulative transition probabilities.

    The last row is the start, and the last column the end, which is written to the path and
    followed by a new start.
    """
    cdef Py_ssize_t t, size = cumulative.shape[0]
    with nogil:
        for t in range(path.shape[0]):
            path[t] = state = pick(&cumulative[state, 0], size, uniforms[t])


def draw_letters(
    const double[:, :, ::1] cumulative, const int32_t[:, ::1] following, int context,
    const uint16_t[::1] path, const uint8_t[::1] restarts, const double[::1] uniforms,
    uint8_t[::1] codes,
):
    """Fill `codes` with the letters that `path` emits, from cumulative[state, context, letter].

    Returns the last context, or -1 - t if the state at t has no letter for its context.
    """
    cdef Py_ssize_t t, base = cumulative.shape[2]
    with nogil:
        for t in range(path.shape[0]):
            context = 0 if restarts[t] else context
            if cumulative[path[t], context, base - 1] == 0:
                context = -1 - t
                break
            codes[t] = pick(&cumulative[path[t], context, 0], base, uniforms[t])
            context = following[context, codes[t]]
    return context
