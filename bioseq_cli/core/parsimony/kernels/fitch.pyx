"""Fitch parsimony (1971), with one bit for each site and state.

A partial is the Fitch sets of a subtree, as [block][state] vectors of bits. A join costs a few
vector operations for each state and each WIDTH sites.
"""

from libc.stdint cimport uint8_t, uint64_t

from .parsimony cimport Scorer
from bioseq_cli.core.runtime.kernels.vector cimport (
    VECTOR_BYTES, aligned, vadd, vand, vcount_bits, vec, vor, vsplat, vsum_bytes, vxor,
)

import numpy as np

cdef enum:
    ROUND = 31  # vectors whose bits can be counted before a byte overflows

WIDTH = 8 * VECTOR_BYTES


cdef inline double count(
    bint meeting, Py_ssize_t states, Py_ssize_t blocks, const vec* a, const vec* b, vec* c
) noexcept nogil:
    """Join a and b into c and count the changes; if `meeting`, count where the join misses c."""
    cdef vec[4] counts
    cdef vec apart, joined, shared
    cdef Py_ssize_t block, i
    cdef uint64_t total = 0
    for i in range(4):
        counts[i] = vsplat(0)
    for block in range(blocks):
        shared = vsplat(0)
        for i in range(states):
            shared = vor(shared, vand(a[i], b[i]))
        apart, shared = vxor(shared, vsplat(-1)), vsplat(0)
        for i in range(states):
            joined = vor(vand(a[i], b[i]), vand(vor(a[i], b[i]), apart))
            if meeting:
                shared = vor(shared, vand(joined, c[i]))
            else:
                c[i] = joined
        counts[0] = vadd(counts[0], vcount_bits(vxor(shared, vsplat(-1)) if meeting else apart))
        if block % ROUND == ROUND - 1:
            total += vsum_bytes(counts)
            counts[0] = vsplat(0)
        a, b, c = a + states, b + states, c + states
    return total + vsum_bytes(counts)


cdef class Fitch(Scorer):
    """The scorer in which every change costs 1. `tips` are bytes [tip, block, state, byte]."""

    cdef Py_ssize_t states, blocks
    cdef uint8_t[::1] space
    cdef vec* tips

    def __init__(self, tips):
        self.taxa, self.blocks, self.states = tips.shape[:3]
        self.partial_bytes, self.space = tips[0].size, np.empty(tips.size + VECTOR_BYTES, np.uint8)
        self.tips = aligned(&self.space[0])
        np.asarray(self.space)[<uint8_t*>self.tips - &self.space[0]:][:tips.size] = tips.ravel()

    cdef const void* tip(self, Py_ssize_t number) noexcept nogil:
        return self.tips + number * self.blocks * self.states

    cdef double join(self, const void* a, const void* b, void* out) noexcept nogil:
        if self.states == 4:  # A constant gives DNA a loop of its own.
            return count(False, 4, self.blocks, <vec*>a, <vec*>b, <vec*>out)
        return count(False, self.states, self.blocks, <vec*>a, <vec*>b, <vec*>out)

    cdef double meet(self, const void* a, const void* b, const void* c) noexcept nogil:
        if self.states == 4:
            return count(True, 4, self.blocks, <vec*>a, <vec*>b, <vec*>c)
        return count(True, self.states, self.blocks, <vec*>a, <vec*>b, <vec*>c)
