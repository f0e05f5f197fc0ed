"""Forward and backward over one block, on scaled probabilities. No emission may exceed 1.

Every step adds FLOOR to each state, so that nothing underflows and
the sums are upper bounds. The share that this adds is at most FLOOR over the agreement of the past
and the future at a position, so `backward` can tell whether it mattered.
"""

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, uint8_t

import numpy as np

from .hmm_block cimport Block, Edge, block_of, closes, opens, prefetch
from .hmm_vectors cimport FEW, FLOOR, LEAST_AGREEMENT, Moves, move, product, scaled, sum_of

LIMITS = FLOOR, LEAST_AGREEMENT

cdef enum:
    PERIOD = 16  # Rescaling this seldom keeps sums and division out of the chain of steps.

ctypedef struct Pass:
    Moves moves
    const double* emissions
    const int32_t* symbols
    Py_ssize_t size
    double* carried
    double* work
    double* spare
    double* moved
    double* emitted


cdef inline void emit_and_move(
    Py_ssize_t width, const Moves* moves, const double* emitted, double* values
) noexcept nogil:
    """As `product` and then `move`: more work, but each step waits less for the last."""
    cdef double[FEW * FEW] matrix
    cdef double[FEW] old
    cdef Moves both = Moves(&matrix[0], NULL, 0)
    cdef Py_ssize_t i
    for i in range(width):
        scaled(width, moves.matrix + i * width, emitted[i], &matrix[i * width], False)
        old[i] = values[i]
    move(width, False, &both, &old[0], values)


cdef inline double forward_as(Py_ssize_t width, bint sparse, Pass run) noexcept nogil:
    """Fills `work`, of which each row is proportional to P(state, past). Returns the last row's
    logarithmic scale, or -inf if the probability fell out of reach."""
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
                emit_and_move(2, &run.moves, emitted, prior)
            elif width == 3 and not sparse:
                emit_and_move(3, &run.moves, emitted, prior)
            else:
                move(width, sparse, &run.moves, alpha, prior)
        total = sum_of(width, run.work + t * width)
        if total < LEAST_AGREEMENT:
            return -INFINITY
    scaled(width, prior, 1, run.carried, False)
    return scales + log(factor)


cdef inline bint backward_as(
    Py_ssize_t width, bint sparse, bint counting, const double* end, Pass run
) noexcept nogil:
    """Turns `work` into posteriors, and if `counting` adds up `moved` and `emitted`. Returns
    whether the past and the future agreed well enough.

    In each period, beta is scaled so that its product with alpha sums to 1.
    """
    cdef double[FEW] few_ahead, few_beta, few_posterior
    cdef double[FEW * FEW] few_moved
    cdef bint few = width <= FEW and not sparse
    cdef double* ahead = &few_ahead[0] if few else run.carried
    cdef double* beta = &few_beta[0] if few else run.spare
    cdef double* posterior = &few_posterior[0] if few else run.spare + width
    cdef double* moved = &few_moved[0] if few else run.moved
    cdef double* alpha
    cdef const Edge* edges = run.moves.edges
    cdef double total
    cdef Py_ssize_t t, i, row, last = run.size - 1
    for i in range(width if few and counting else 0):
        scaled(width, run.moved + i * width, 1, moved + i * width, False)
    if end:
        scaled(width, end, 1, beta, False)
        scaled(width, end, 0, ahead, False)
    else:
        scaled(width, run.carried, 1, ahead, False)
        move(width, sparse, &run.moves, ahead, beta)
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
            for i in range(run.moves.count if counting and sparse else 0):
                moved[i] += alpha[edges[i].target] * ahead[edges[i].source]
            for i in range(width if counting and not sparse else 0):
                scaled(width, ahead, alpha[i], moved + i * width, True)
            product(width, alpha, beta, posterior)
            scaled(width, posterior, 1, alpha, False)
            if counting:
                scaled(width, posterior, 1, run.emitted + row, True)
            product(width, beta, run.emissions + row, ahead)
            if width == 2 and not sparse:
                emit_and_move(2, &run.moves, run.emissions + row, beta)
            else:
                move(width, sparse, &run.moves, ahead, beta)
        last -= last % PERIOD + 1
    scaled(width, ahead, 1, run.carried, False)
    for i in range(width if few and counting else 0):
        scaled(width, moved + i * width, 1, run.moved + i * width, False)
    return True


cdef double forward(Py_ssize_t width, Pass run) noexcept nogil:
    if run.moves.edges:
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
    if run.moves.edges:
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
    if run.moved:
        return backward_by_width(width, True, end, run)
    return backward_by_width(width, False, end, run)


cdef Moves moves_of(values, bint sparse):
    cdef const uint8_t[::1] raw = values.reshape(-1).view(np.uint8)
    if sparse:
        return Moves(NULL, <const Edge*>&raw[0], len(values))
    return Moves(<const double*>&raw[0], NULL, 0)


cdef class Scaled:
    """Every array is padded with zeros to a width of at most 4, or a multiple of 8.

    `onward` has the transitions and `back` their transpose, both as matrices or both as edges.
    """

    cdef const double[::1] start, end
    cdef const double[:, ::1] emissions
    cdef object held
    cdef Moves onward, back
    cdef Py_ssize_t width

    def __init__(self, start, end, onward, back, emissions):
        self.start, self.end, self.emissions, self.held = start, end, emissions, (onward, back)
        self.onward, self.back = moves_of(onward, onward.ndim == 1), moves_of(back, back.ndim == 1)
        self.width = len(start)

    cdef Pass pass_over(
        self, const Block* block, Py_ssize_t stretch, double* carried, double* work
    ) noexcept nogil:
        cdef Py_ssize_t first = block.cuts[stretch], size = block.cuts[stretch + 1] - first
        return Pass(
            self.onward, &self.emissions[0, 0], block.symbols + first, size, carried,
            work + first * self.width, NULL, NULL, NULL,
        )

    def forward(self, block, double[::1] prior, double[:, ::1] work, double[::1] gains):
        """Move `prior` on to the position after the block, and give each stretch's log-likelihood.

        Returns whether the probability stayed in reach.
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
                gains[s] = forward(width, self.pass_over(&own, s, &prior[0], &work[0, 0]))
                if gains[s] == -INFINITY:
                    possible = False
                    break
                if closes(&own, s):
                    last = &work[own.cuts[s + 1] - 1, 0]
                    product(width, last, &self.end[0], &spare[0])
                    gains[s] += log(sum_of(width, &spare[0]))
        return possible

    def backward(
        self, block, double[::1] ahead, double[:, ::1] work, double[::1] moved=None,
        double[:, ::1] emitted=None,
    ):
        """Move `ahead`, which is proportional to P(future | state), from the position after the
        block to its first. `moved` is still to be multiplied by the transitions.

        Returns whether the floor made no difference.
        """
        cdef Block own = block_of(block)
        cdef double[::1] spare = np.empty(2 * self.width)
        cdef Py_ssize_t s
        cdef Pass run
        cdef const double* end
        cdef bint sound = True, counting = moved is not None
        with nogil:
            for s in range(own.stretches - 1, -1, -1):
                run = self.pass_over(&own, s, &ahead[0], &work[0, 0])
                run.moves, run.spare = self.back, &spare[0]
                if counting:
                    run.moved, run.emitted = &moved[0], &emitted[0, 0]
                end = &self.end[0] if closes(&own, s) else NULL
                sound = sound and backward(self.width, end, run)
        return sound
