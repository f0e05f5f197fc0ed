"""Viterbi's algorithm over one block, on logarithms. Among equally good states, the first wins."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes, opens, prefetch, unlikely


cdef inline Py_ssize_t best_of(Py_ssize_t states, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t i, best = 0
    for i in range(1, states):
        if a[i] + b[i] > a[best] + b[best]:
            best = i
    return best


cdef inline void offer(
    const Edge* edge, const double* scores, double* top, int* origin
) noexcept nogil:
    cdef double way = scores[edge.source] + edge.weight
    origin[0] += (edge.source - origin[0]) & -<int>(way > top[0])  # A branch would often miss.
    top[0] = way if way > top[0] else top[0]


cdef inline void move(
    Py_ssize_t states, const Edge* edges, const Edge* last, const double* scores, double* out,
    uint16_t* origins,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int origin
    cdef double top
    for i in range(states):
        origin, top = edges.source, scores[edges.source] + edges.weight
        offer(edges + 1, scores, &top, &origin)
        edges += 2
        while unlikely(edges < last and edges.target == i):
            offer(edges, scores, &top, &origin)
            offer(edges + 1, scores, &top, &origin)
            edges += 2
        out[i], origins[i] = top, origin


cdef class Best:
    """`onward` has one or more pairs of edges into each state, in turn.

    A row of `origins` has, for each state at the next position, the best state before it. At the
    end of a stretch, it goes on with the best before the record's end, and the best of all.
    """

    cdef const double[::1] start, end
    cdef const double[:, ::1] emissions
    cdef const uint8_t[::1] onward

    def __init__(self, start, end, onward, emissions):
        self.start, self.end, self.emissions = start, end, emissions
        self.onward = onward.view(np.uint8)

    def forward(self, block, double[::1] prior, uint16_t[:, ::1] origins, double[::1] gains):
        """As for `hmm_scaled.Scaled`."""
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
                gains[s], stop = 0, own.cuts[s + 1]
                if opens(&own, s):
                    memcpy(carried, &self.start[0], states * sizeof(double))
                for t in range(own.cuts[s], stop):
                    for i in range(0, states if t + 4 < stop else 0, 8):
                        prefetch(&self.emissions[own.symbols[t + 4], i])
                    emitted, top = &self.emissions[own.symbols[t], 0], 0
                    if t % 256 == 0:  # Small sums stay exact.
                        best = best_of(states, carried, emitted)
                        gains[s] += carried[best] + emitted[best]
                        top = carried[best] + emitted[best] if gains[s] > -INFINITY else 0
                    for i in range(states):
                        scores[i] = carried[i] + emitted[i] - top
                    move(states, edges, last, scores, carried, &origins[t, 0])
                origins[stop - 1, states] = best = best_of(states, scores, &self.end[0])
                origins[stop - 1, states + 1] = best_of(states, scores, &spare[1, 0])
                if closes(&own, s):
                    gains[s] += scores[best] + self.end[best]
        return bool(np.isfinite(gains).all())

    def trace(self, block, Py_ssize_t state, const uint16_t[:, ::1] origins, uint16_t[::1] path):
        """Fill `path` back from the `state` after the block."""
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                state = self.start.shape[0] if closes(&own, s) else state
                for t in range(own.cuts[s + 1] - 1, own.cuts[s] - 1, -1):
                    prefetch(&origins[max(t - 48, 0), 0])
                    path[t] = state = origins[t, state]
