"""Forward and backward over one block, on logarithms, so that no state is ever lost."""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes, opens


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline void move(
    Py_ssize_t states, const Edge* edges, Py_ssize_t count, const double* values, double* out
) noexcept nogil:
    """For each state, the sum over the ways into it. It must have at least one edge."""
    cdef const Edge* last = edges + count
    cdef const Edge* first
    cdef Py_ssize_t i
    cdef double top, total
    for i in range(states):
        first, top = edges, values[edges.source] + edges.weight
        edges += 1
        while edges < last and edges.target == i:
            top = larger(values[edges.source] + edges.weight, top)
            edges += 1
        if edges - first > 1 and top > -INFINITY:
            total = 0
            while first < edges:
                total += exp(values[first.source] + first.weight - top)
                first += 1
            top += log(total)
        out[i] = top


cdef double total_of(Py_ssize_t states, const double* a, const double* b) noexcept nogil:
    cdef double top = -INFINITY, total = 0
    cdef Py_ssize_t i
    for i in range(states):
        top = larger(a[i] + b[i], top)
    if top == -INFINITY:
        return top
    for i in range(states):
        total += exp(a[i] + b[i] - top)
    return top + log(total)


cdef class Logs:
    """The methods are those of `hmm_scaled.Scaled`."""

    cdef const double[::1] start, end
    cdef const double[:, ::1] emissions
    cdef const uint8_t[::1] onward, back

    def __init__(self, start, end, onward, back, emissions):
        self.start, self.end, self.emissions = start, end, emissions
        self.onward, self.back = onward.view(np.uint8), back.view(np.uint8)

    def forward(self, block, double[::1] prior, double[:, ::1] work, double[::1] gains):
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t, i, states = self.start.shape[0]
        cdef Py_ssize_t count = self.onward.shape[0] // sizeof(Edge)
        cdef const Edge* edges = <const Edge*>&self.onward[0]
        cdef double* carried = &prior[0]
        cdef const double* emitted
        cdef double* alpha = NULL
        cdef double total
        with nogil:
            for s in range(own.stretches):
                gains[s] = 0
                if opens(&own, s):
                    memcpy(carried, &self.start[0], states * sizeof(double))
                for t in range(own.cuts[s], own.cuts[s + 1]):
                    alpha, emitted = &work[t, 0], &self.emissions[own.symbols[t], 0]
                    total = total_of(states, carried, emitted)
                    gains[s] += total
                    for i in range(states):
                        alpha[i] = carried[i] + emitted[i] - total
                    move(states, edges, count, alpha, carried)
                if closes(&own, s):
                    gains[s] += total_of(states, alpha, &self.end[0])
        return bool(np.isfinite(gains).all())

    def backward(
        self, block, double[::1] ahead, double[:, ::1] work, double[::1] moved=None,
        double[:, ::1] emitted=None,
    ):
        """`moved` gets the expected uses of each edge."""
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t, i, states = self.start.shape[0]
        cdef Py_ssize_t count = self.back.shape[0] // sizeof(Edge)
        cdef const Edge* edges = <const Edge*>&self.back[0]
        cdef double[::1] beta = np.empty(states)
        cdef double* alpha
        cdef double total
        cdef bint at_end, counting = moved is not None, possible = True
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                for t in range(own.cuts[s + 1] - 1, own.cuts[s] - 1, -1):
                    alpha, at_end = &work[t, 0], t == own.cuts[s + 1] - 1 and closes(&own, s)
                    if at_end:
                        memcpy(&beta[0], &self.end[0], states * sizeof(double))
                    else:
                        move(states, edges, count, &ahead[0], &beta[0])
                    total = total_of(states, alpha, &beta[0])
                    possible &= total > -INFINITY
                    for i in range(count if counting and not at_end else 0):
                        moved[i] += exp(
                            alpha[edges[i].target] + edges[i].weight
                            + ahead[edges[i].source] - total
                        )
                    for i in range(states):
                        alpha[i] = exp(alpha[i] + beta[i] - total)
                        ahead[i] = beta[i] + self.emissions[own.symbols[t], i] - total
                        if counting:
                            emitted[own.symbols[t], i] += alpha[i]
        return possible
