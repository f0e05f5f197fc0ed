"""The forward-backward algorithm along a product of matrices, one for each k-mer of a track."""

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t

import numpy as np

from .hmm_vectors cimport FEW, LEAST_AGREEMENT, Transitions, propagate, product, scaled, sum_of

cdef enum:
    PERIOD = 8  # the steps between rescalings

ctypedef struct Pass:
    const double* matrices
    const int32_t* symbols
    Py_ssize_t size
    double* carried
    double* work
    double* spare
    double* sums


cdef inline double forward_as(Py_ssize_t width, Pass run) noexcept nogil:
    cdef double[FEW] few_prior, few_old
    cdef double* prior = &few_prior[0] if width <= FEW else run.carried
    cdef double* old = &few_old[0] if width <= FEW else run.spare
    cdef double total, scales = 0, factor = 1
    cdef Py_ssize_t period, t
    cdef Transitions transitions = Transitions(NULL, NULL, 0)
    scaled(width, run.carried, 1, prior, False)
    for period in range((run.size + PERIOD - 1) // PERIOD):
        for t in range(period * PERIOD, min((period + 1) * PERIOD, run.size)):
            scaled(width, prior, 1, old, False)
            scaled(width, prior, 1, run.work + t * width, False)
            transitions.matrix = run.matrices + run.symbols[t] * width * width
            propagate(width, False, &transitions, old, prior)
        total = sum_of(width, prior)
        if total < LEAST_AGREEMENT:
            return -INFINITY
        scaled(width, prior, 1 / total, prior, False)
        factor *= total
        if factor < 1e-150:
            scales += log(factor)
            factor = 1
    scaled(width, prior, 1, run.carried, False)
    return scales + log(factor)


cdef inline double backward_as(Py_ssize_t width, Pass run) noexcept nogil:
    cdef double[FEW] few_beta, few_old, few_both
    cdef double* beta = &few_beta[0] if width <= FEW else run.carried
    cdef double* old = &few_old[0] if width <= FEW else run.spare
    cdef double* both = &few_both[0] if width <= FEW else run.spare + width
    cdef const double* prior
    cdef double total
    cdef Py_ssize_t t, i, place
    cdef Transitions transitions = Transitions(NULL, NULL, 0)
    scaled(width, run.carried, 1, beta, False)
    for t in range(run.size - 1, -1, -1):
        prior, place = run.work + t * width, run.symbols[t] * width * width
        transitions.matrix = run.matrices + place
        scaled(width, beta, 1, old, False)
        propagate(width, False, &transitions, old, beta)
        if t % PERIOD == PERIOD - 1 or t == run.size - 1:
            product(width, prior, beta, both)
            total = sum_of(width, both)
            if not total > LEAST_AGREEMENT * sum_of(width, old):
                return -INFINITY
            scaled(width, old, 1 / total, old, False)
            scaled(width, beta, 1 / total, beta, False)
        for i in range(width):
            scaled(width, old, prior[i], run.sums + place + i * width, True)
    scaled(width, beta, 1, run.carried, False)
    return 0


cdef inline double either(Py_ssize_t width, Pass run) noexcept nogil:
    return backward_as(width, run) if run.sums else forward_as(width, run)


def sweep(
    const double[:, :, ::1] matrices, const int32_t[::1] symbols, double[::1] carried,
    double[:, ::1] work, double[:, :, ::1] sums=None,
):
    """Forward: multiply `carried` by each symbol's matrix, keep what enters each in `work`, and
    return the logarithm of the scale that is taken out.

    Backward, given the transposed matrices: add to `sums` the derivative of the log-likelihood by
    each cell of each matrix. Both return -inf if the probability underflows.
    """
    cdef Py_ssize_t width = carried.shape[0]
    cdef double[::1] spare = np.empty(2 * width)
    cdef Pass run = Pass(
        &matrices[0, 0, 0], &symbols[0], symbols.shape[0], &carried[0], &work[0, 0], &spare[0],
        NULL,
    )
    if sums is not None:
        run.sums = &sums[0, 0, 0]
    cdef double found
    with nogil:
        if width == 2:
            found = either(2, run)
        elif width == 3:
            found = either(3, run)
        elif width == 4:
            found = either(4, run)
        elif width == 8:
            found = either(8, run)
        else:
            found = either(width, run)
    return found
