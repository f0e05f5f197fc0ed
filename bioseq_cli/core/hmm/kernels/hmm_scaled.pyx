"""The forward-backward algorithm over one block, on scaled probabilities. No emission may exceed 1.

Every step adds FLOOR to each state, so that nothing underflows and the sums are upper bounds. The
relative error is at most FLOOR over the "agreement" at a position, which is the dot product of the
normalised forward (alpha) and backward (beta) vectors. So `backward` can tell whether it mattered.
"""

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, uint8_t

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes, opens, prefetch
from .hmm_vectors cimport FEW, FLOOR, LEAST_AGREEMENT, Transitions
from .hmm_vectors cimport product, propagate, scaled, sum_of

LIMITS = FLOOR, LEAST_AGREEMENT

cdef enum:
    PERIOD = 16  # Rescaling this seldom keeps sums and division out of the chain of steps.

ctypedef struct Pass:
    Transitions transitions
    const double* emissions
    const int32_t* symbols
    Py_ssize_t size
    double* carried
    double* work
    double* spare
    double* edge_counts
    double* emitted


cdef inline void emit_and_propagate(
    Py_ssize_t width, const Transitions* transitions, const double* emitted, double* values
) noexcept nogil:
    """As `product` and then `propagate`: more work, but each step waits less for the last."""
    cdef double[FEW * FEW] matrix
    cdef double[FEW] old
    cdef Transitions both = Transitions(&matrix[0], NULL, 0)
    cdef Py_ssize_t i
    for i in range(width):
        scaled(width, transitions.matrix + i * width, emitted[i], &matrix[i * width], False)
        old[i] = values[i]
    propagate(width, False, &both, &old[0], values)


cdef inline double forward_as(Py_ssize_t width, bint sparse, Pass run) noexcept nogil:
    """Fill `work` with the forward variables, each row proportional to P(state, past).

    Returns the last row's logarithmic scale, or -inf if the probability underflowed.
    """
    cdef double[FEW] few_prior, few_alpha
    cdef bint few = width <= FEW and not sparse
    cdef double* prior = &few_prior[0] if few else run.carried
    cdef double* alpha = &few_alpha[0]
    cdef const double* emitted
    cdef double total = 1, scales = 0, factor = 1
    cdef Py_ssize_t period, i, t = 0
    scaled(width, run.carried, 1, prior, False)
    for period in range((run.size + PERIOD - 1) // PERIOD):
        scaled(width, prior, 1 / total, prior, False)
        factor *= total
        if factor < 1e-150:  # Logarithms are slow, so few are taken.
            scales += log(factor)
            factor = 1
        for t in range(period * PERIOD, min((period + 1) * PERIOD, run.size)):
            if not few:
                alpha = run.work + t * width
            for i in range(0, width if t + 4 < run.size and not few else 0, 8):
                prefetch(run.emissions + run.symbols[t + 4] * width + i)
            emitted = run.emissions + run.symbols[t] * width
            product(width, prior, emitted, alpha)
            if few:
                scaled(width, alpha, 1, run.work + t * width, False)
            if width == 2 and not sparse:
                emit_and_propagate(2, &run.transitions, emitted, prior)
            elif width == 3 and not sparse:
                emit_and_propagate(3, &run.transitions, emitted, prior)
            else:
                propagate(width, sparse, &run.transitions, alpha, prior)
        total = sum_of(width, run.work + t * width)
        if total < LEAST_AGREEMENT:
            return -INFINITY
    scaled(width, prior, 1, run.carried, False)
    return scales + log(factor)


cdef inline bint backward_as(
    Py_ssize_t width, bint sparse, bint counting, const double* end, Pass run
) noexcept nogil:
    """Turn `work` into posteriors, and if `counting` add to `edge_counts` and `emitted`.

    Returns whether the forward and backward vectors agreed well enough to trust the result.
    In each period, beta is scaled so that its product with alpha sums to 1.
    """
    cdef double[FEW] few_ahead, few_beta, few_posterior
    cdef double[FEW * FEW] few_edge_counts
    cdef bint few = width <= FEW and not sparse
    cdef double* ahead = &few_ahead[0] if few else run.carried
    cdef double* beta = &few_beta[0] if few else run.spare
    cdef double* posterior = &few_posterior[0] if few else run.spare + width
    cdef double* edge_counts = &few_edge_counts[0] if few else run.edge_counts
    cdef double* alpha
    cdef const Edge* edges = run.transitions.edges
    cdef double total
    cdef Py_ssize_t t, i, row, last = run.size - 1
    for i in range(width if few and counting else 0):
        scaled(width, run.edge_counts + i * width, 1, edge_counts + i * width, False)
    if end:
        scaled(width, end, 1, beta, False)
        scaled(width, end, 0, ahead, False)
    else:
        scaled(width, run.carried, 1, ahead, False)
        propagate(width, sparse, &run.transitions, ahead, beta)
    while last >= 0:
        product(width, run.work + last * width, beta, posterior)
        total = sum_of(width, posterior)
        if not total > LEAST_AGREEMENT * (sum_of(width, ahead) + sum_of(width, beta)):
            return False
        scaled(width, beta, 1 / total, beta, False)
        scaled(width, ahead, 1 / total, ahead, False)
        for t in range(last, last - last % PERIOD - 1, -1):
            alpha, row = run.work + t * width, run.symbols[t] * width
            for i in range(0, width if t >= 4 and not few else 0, 8):
                prefetch(run.emissions + run.symbols[t - 4] * width + i)
            for i in range(run.transitions.count if counting and sparse else 0):
                edge_counts[i] += alpha[edges[i].target] * ahead[edges[i].source]
            for i in range(width if counting and not sparse else 0):
                scaled(width, ahead, alpha[i], edge_counts + i * width, True)
            product(width, alpha, beta, posterior)
            scaled(width, posterior, 1, alpha, False)
            if counting:
                scaled(width, posterior, 1, run.emitted + row, True)
            product(width, beta, run.emissions + row, ahead)
            if width == 2 and not sparse:
                emit_and_propagate(2, &run.transitions, run.emissions + row, beta)
            else:
                propagate(width, sparse, &run.transitions, ahead, beta)
        last -= last % PERIOD + 1
    scaled(width, ahead, 1, run.carried, False)
    for i in range(width if few and counting else 0):
        scaled(width, edge_counts + i * width, 1, run.edge_counts + i * width, False)
    return True


cdef double forward(Py_ssize_t width, Pass run) noexcept nogil:
    if run.transitions.edges:
        return forward_as(width, True, run)
    if width == 2:
        return forward_as(2, False, run)
    if width == 3:
        return forward_as(3, False, run)
    if width == 4:
        return forward_as(4, False, run)
    if width == 8:
        return forward_as(8, False, run)
    return forward_as(width, False, run)


cdef inline bint backward_by_width(
    Py_ssize_t width, bint counting, const double* end, Pass run
) noexcept nogil:
    if run.transitions.edges:
        return backward_as(width, True, counting, end, run)
    if width == 2:
        return backward_as(2, False, counting, end, run)
    if width == 3:
        return backward_as(3, False, counting, end, run)
    if width == 4:
        return backward_as(4, False, counting, end, run)
    if width == 8:
        return backward_as(8, False, counting, end, run)
    return backward_as(width, False, counting, end, run)


cdef bint backward(Py_ssize_t width, const double* end, Pass run) noexcept nogil:
    if run.edge_counts:
        return backward_by_width(width, True, end, run)
    return backward_by_width(width, False, end, run)


cdef Transitions transitions_of(values):
    cdef const uint8_t[::1] raw = values.reshape(-1).view(np.uint8)
    if values.ndim == 1:  # a list of edges
        return Transitions(NULL, <const Edge*>&raw[0], len(values))
    return Transitions(<const double*>&raw[0], NULL, 0)


cdef class ScaledKernel:
    """Holds a model as probabilities, for the forward and backward passes over blocks.

    Every array is padded with zeros to a width of at most 4, or a multiple of 8.
    `onward` has the transitions and `back` their transpose, both as matrices or both as edges.
    """

    cdef const double[::1] start, end
    cdef const double[:, ::1] emissions
    cdef object held
    cdef Transitions onward, back
    cdef Py_ssize_t width

    def __init__(self, start, end, onward, back, emissions):
        self.start, self.end, self.emissions, self.held = start, end, emissions, (onward, back)
        self.onward, self.back = transitions_of(onward), transitions_of(back)
        self.width = len(start)

    cdef Pass pass_over(
        self, const Block* block, Py_ssize_t stretch, double* carried, double* work
    ) noexcept nogil:
        cdef Py_ssize_t first = block.cuts[stretch], size = block.cuts[stretch + 1] - first
        return Pass(
            self.onward, &self.emissions[0, 0], block.symbols + first, size, carried,
            work + first * self.width, NULL, NULL, NULL,
        )

    def forward(self, block, double[::1] prior, double[:, ::1] work, double[::1] logliks):
        """Advance `prior` to the position after the block, and fill `work` and `logliks`.

        `work` gets the forward variables as [position, state], and `logliks` the log-likelihood of
        each stretch of one record. Returns False if the probability underflowed.
        """
        cdef Block own = block_of(block)
        cdef double[::1] spare = np.empty(self.width)
        cdef Py_ssize_t s, width = self.width
        cdef const double* last
        cdef bint possible = True
        with nogil:
            for s in range(own.stretches):
                if opens(&own, s):
                    scaled(width, &self.start[0], 1, &prior[0], False)
                logliks[s] = forward(width, self.pass_over(&own, s, &prior[0], &work[0, 0]))
                if logliks[s] == -INFINITY:
                    possible = False
                    break
                if closes(&own, s):
                    last = &work[own.cuts[s + 1] - 1, 0]
                    product(width, last, &self.end[0], &spare[0])
                    logliks[s] += log(sum_of(width, &spare[0]))
        return possible

    def backward(
        self, block, double[::1] ahead, double[:, ::1] work, double[::1] edge_counts=None,
        double[:, ::1] emitted=None,
    ):
        """Turn the forward variables in `work` into posteriors, and add up the expected counts.

        `ahead`, which is proportional to P(future | state), goes from the position after the block
        to its first. `edge_counts` are still to be multiplied by the transition probabilities, and
        `emitted` is [symbol, state]. Returns whether the floor made no difference.
        """
        cdef Block own = block_of(block)
        cdef double[::1] spare = np.empty(2 * self.width)
        cdef Py_ssize_t s
        cdef Pass run
        cdef const double* end
        cdef bint sound = True, counting = edge_counts is not None
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                run = self.pass_over(&own, s, &ahead[0], &work[0, 0])
                run.transitions, run.spare = self.back, &spare[0]
                if counting:
                    run.edge_counts, run.emitted = &edge_counts[0], &emitted[0, 0]
                end = &self.end[0] if closes(&own, s) else NULL
                sound = sound and backward(self.width, end, run)
        return sound
