"""Vectors of scaled probabilities, whose width is at most 4, or a multiple of 8.

Callers pass constant widths where they can, so that the compiler unrolls the loops.
"""

from .hmm_block cimport Edge, unlikely
from bioseq_cli.core.runtime.kernels.vector cimport radd, reals, rload, rmultiply, rsplat, rstore


# FLOOR is added to each state at each step, against underflow. Below LEAST_AGREEMENT the relative
# error could exceed 1e-25, and log space takes over; see hmm_scaled.pyx.
cdef extern from *:
    """
    #define FLOOR 1e-140
    #define LEAST_AGREEMENT 1e-115
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """
    const double FLOOR, LEAST_AGREEMENT

cdef enum:
    FEW = 8  # up to this many states, the working vectors can stay in registers

ctypedef struct Transitions:  # a dense matrix, or else one or more pairs of edges into each state
    const double* matrix
    const Edge* edges
    Py_ssize_t count


cdef inline void product(
    Py_ssize_t width, const double* a, const double* b, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(width if width < 8 else 0):
        out[i] = a[i] * b[i]
    for i in range(0, width - 7, 8):
        rstore(out + i, rmultiply(rload(a + i), rload(b + i)))


cdef inline void scaled(
    Py_ssize_t width, const double* values, double factor, double* out, bint add
) noexcept nogil:
    """Set `out` to `values` times `factor`, or with `add` add that to it."""
    cdef Py_ssize_t i
    cdef reals each
    for i in range(width if width < 8 else 0):
        out[i] = out[i] + values[i] * factor if add else values[i] * factor
    for i in range(0, width - 7, 8):
        each = rmultiply(rload(values + i), rsplat(factor))
        rstore(out + i, radd(rload(out + i), each) if add else each)


cdef inline reals two_rows(
    Py_ssize_t width, const double* values, const double* matrix, Py_ssize_t i
) noexcept nogil:
    return radd(
        rmultiply(rsplat(values[i]), rload(matrix + i * width)),
        rmultiply(rsplat(values[i + 1]), rload(matrix + (i + 1) * width)),
    )


cdef inline double two_edges(const Edge* edges, const double* values) noexcept nogil:
    return values[edges[0].source] * edges[0].weight + values[edges[1].source] * edges[1].weight


cdef inline void propagate(
    Py_ssize_t width, bint sparse, const Transitions* transitions, const double* values, double* out
) noexcept nogil:
    """Set `out` to `values` times the transition matrix. A dense one already has the floor."""
    cdef const double* matrix = transitions.matrix
    cdef const Edge* edges = transitions.edges
    cdef const Edge* last = edges + transitions.count if sparse else NULL
    cdef Py_ssize_t i, j
    cdef double rest
    cdef reals part, total = rsplat(0)
    if sparse:
        for i in range(width):
            rest = FLOOR + two_edges(edges, values)
            edges += 2
            while unlikely(edges < last and edges.target == i):
                rest += two_edges(edges, values)
                edges += 2
            out[i] = rest
    elif width < 8:
        for j in range(width):
            out[j] = values[0] * matrix[j]
            if width > 1:
                out[j] += values[1] * matrix[width + j]
            if width > 2:
                rest = values[2] * matrix[2 * width + j]
                out[j] += rest + values[3] * matrix[3 * width + j] if width > 3 else rest
    else:
        for j in range(0, width, 8):
            for i in range(0, width, 8):  # A tree of sums is a shorter chain than a row of them.
                part = radd(
                    radd(
                        two_rows(width, values, matrix + j, i),
                        two_rows(width, values, matrix + j, i + 2),
                    ),
                    radd(
                        two_rows(width, values, matrix + j, i + 4),
                        two_rows(width, values, matrix + j, i + 6),
                    ),
                )
                total = radd(total, part) if i else part
            rstore(out + j, total)


cdef inline double sum_of(Py_ssize_t width, const double* values) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(width):
        total += values[i]
    return total
