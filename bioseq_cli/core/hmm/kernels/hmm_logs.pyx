"""The forward-backward algorithm over one block, in log space, so that no state underflows.

It takes an exponential for each transition at each position, so it serves only where `hmm_scaled`
cannot.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes, opens


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline void propagate(
    Py_ssize_t states, const Edge* edges, Py_ssize_t count, const double* values, double* out
) noexcept nogil:
    """Set `out` to the log-sum over the edges into each state, of which each has at least one."""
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


cdef double log_sum_exp(Py_ssize_t states, const double* a, const double* b) noexcept nogil:
    cdef double top = -INFINITY, total = 0
    cdef Py_ssize_t i
    for i in range(states):
        top = larger(a[i] + b[i], top)
    if top == -INFINITY:
        return top
    for i in range(states):
        total += exp(a[i] + b[i] - top)
    return top + log(total)


cdef class LogKernel:
    """Has the methods of `hmm_scaled.ScaledKernel`, with all vectors and weights as logarithms."""

    cdef const double[::1] start, end
    cdef const double[:, ::1] emissions
    cdef const uint8_t[::1] onward, back

    def __init__(self, start, end, onward, back, emissions):
        self.start, self.end, self.emissions = start, end, emissions
        self.onward, self.back = onward.view(np.uint8), back.view(np.uint8)

    def forward(self, block, double[::1] prior, double[:, ::1] work, double[::1] logliks):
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
                logliks[s] = 0
                if opens(&own, s):
                    memcpy(carried, &self.start[0], states * sizeof(double))
                for t in range(own.cuts[s], own.cuts[s + 1]):
                    alpha, emitted = &work[t, 0], &self.emissions[own.symbols[t], 0]
                    total = log_sum_exp(states, carried, emitted)
                    logliks[s] += total
                    for i in range(states):
                        alpha[i] = carried[i] + emitted[i] - total
                    propagate(states, edges, count, alpha, carried)
                if closes(&own, s):
                    logliks[s] += log_sum_exp(states, alpha, &self.end[0])
        return bool(np.isfinite(logliks).all())

    def backward(
        self, block, double[::1] ahead, double[:, ::1] work, double[::1] edge_counts=None,
        double[:, ::1] emitted=None,
    ):
        """Turn `work` into posteriors, and add each edge's expected count to `edge_counts`."""
        cdef Block own = block_of(block)
        cdef Py_ssize_t s, t, i, states = self.start.shape[0]
        cdef Py_ssize_t count = self.back.shape[0] // sizeof(Edge)
        cdef const Edge* edges = <const Edge*>&self.back[0]
        cdef double[::1] beta = np.empty(states)
        cdef double* alpha
        cdef double total
        cdef bint at_end, counting = edge_counts is not None, possible = True
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                for t in range(own.cuts[s + 1] - 1, own.cuts[s] - 1, -1):
                    alpha, at_end = &work[t, 0], t == own.cuts[s + 1] - 1 and closes(&own, s)
                    if at_end:
                        memcpy(&beta[0], &self.end[0], states * sizeof(double))
                    else:
                        propagate(states, edges, count, &ahead[0], &beta[0])
                    total = log_sum_exp(states, alpha, &beta[0])
                    possible &= total > -INFINITY
                    for i in range(count if counting and not at_end else 0):
                        edge_counts[i] += exp(
                            alpha[edges[i].target] + edges[i].weight
                            + ahead[edges[i].source] - total
                        )
                    for i in range(states):
                        alpha[i] = exp(alpha[i] + beta[i] - total)
                        ahead[i] = beta[i] + self.emissions[own.symbols[t], i] - total
                        if counting:
                            emitted[own.symbols[t], i] += alpha[i]
        return possible
