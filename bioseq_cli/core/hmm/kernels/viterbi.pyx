"""The Viterbi algorithm over one block, in log space. Among equally good states, the first wins."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes, opens, prefetch, unlikely


cdef inline Py_ssize_t argmax(Py_ssize_t states, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t i, best = 0
    for i in range(1, states):
        if a[i] + b[i] > a[best] + b[best]:
            best = i
    return best


cdef inline void relax(
    const Edge* edge, const double* scores, double* top, int* pointer
) noexcept nogil:
    cdef double score = scores[edge.source] + edge.weight
    pointer[0] += (edge.source - pointer[0]) & -<int>(score > top[0])  # A branch would often miss.
    top[0] = score if score > top[0] else top[0]


cdef inline void propagate(
    Py_ssize_t states, const Edge* edges, const Edge* last, const double* scores, double* out,
    uint16_t* pointers,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int pointer
    cdef double top
    for i in range(states):
        pointer, top = edges.source, scores[edges.source] + edges.weight
        relax(edges + 1, scores, &top, &pointer)
        edges += 2
        while unlikely(edges < last and edges.target == i):
            relax(edges, scores, &top, &pointer)
            relax(edges + 1, scores, &top, &pointer)
            edges += 2
        out[i], pointers[i] = top, pointer


cdef class ViterbiKernel:
    """Holds a model as logarithms, for the Viterbi recursion and its traceback over blocks.

    `onward` has one or more pairs of edges into each state, in turn. A row of `pointers` has, for
    each state at the next position, the best state before it. At the end of a stretch, it goes on
    with the best before the record's end, and the best of all.
    """

    cdef const double[::1] start, end
    cdef const double[:, ::1] emissions
    cdef const uint8_t[::1] onward

    def __init__(self, start, end, onward, emissions):
        self.start, self.end, self.emissions = start, end, emissions
        self.onward = onward.view(np.uint8)

    def forward(self, block, double[::1] prior, uint16_t[:, ::1] pointers, double[::1] logliks):
        """Act as `hmm_scaled.ScaledKernel.forward`, with maxima for sums, and fill `pointers`."""
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t, i, stop, best, states = self.start.shape[0]
        cdef const Edge* edges = <const Edge*>&self.onward[0]
        cdef const Edge* last = edges + self.onward.shape[0] // sizeof(Edge)
        cdef double[:, ::1] spare = np.zeros((2, states))
        cdef double* scores = &spare[0, 0]
        cdef double* carried = &prior[0]
        cdef const double* emitted
        cdef double top
        with nogil:
            for s in range(own.stretches):
                logliks[s], stop = 0, own.cuts[s + 1]
                if opens(&own, s):
                    memcpy(carried, &self.start[0], states * sizeof(double))
                for t in range(own.cuts[s], stop):
                    for i in range(0, states if t + 4 < stop else 0, 8):
                        prefetch(&self.emissions[own.symbols[t + 4], i])
                    emitted, top = &self.emissions[own.symbols[t], 0], 0
                    if t % 256 == 0:  # Small sums stay exact.
                        best = argmax(states, carried, emitted)
                        logliks[s] += carried[best] + emitted[best]
                        top = carried[best] + emitted[best] if logliks[s] > -INFINITY else 0
                    for i in range(states):
                        scores[i] = carried[i] + emitted[i] - top
                    propagate(states, edges, last, scores, carried, &pointers[t, 0])
                pointers[stop - 1, states] = best = argmax(states, scores, &self.end[0])
                pointers[stop - 1, states + 1] = argmax(states, scores, &spare[1, 0])
                if closes(&own, s):
                    logliks[s] += scores[best] + self.end[best]
        return bool(np.isfinite(logliks).all())

    def trace(self, block, Py_ssize_t state, const uint16_t[:, ::1] pointers, uint16_t[::1] path):
        """Fill `path` back from the `state` after the block."""
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                state = self.start.shape[0] if closes(&own, s) else state
                for t in range(own.cuts[s + 1] - 1, own.cuts[s] - 1, -1):
                    prefetch(&pointers[max(t - 48, 0), 0])
                    path[t] = state = pointers[t, state]
