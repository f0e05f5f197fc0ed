"""Forward, backward and Viterbi over one block of positions.

Position t shows symbols[t], which state q emits with probability emissions[symbol, q]. What is
carried from block to block is updated in place, so a long record needs only checkpoints.
"""

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, uint16_t

import numpy as np

cdef enum:
    FEW = 8  # up to this many states, the working vectors can stay in registers

# Rescaling only when a sum falls below this keeps division out of the chain of dependent steps.
cdef double SMALL = 2.0 ** -64


cdef class Engine:
    """Holds a model. `forward` and `backward` work on scaled probabilities."""

    cdef const double[:, ::1] transitions, emissions
    cdef Py_ssize_t states

    def __init__(self, transitions, emissions):
        self.transitions, self.emissions = transitions, emissions
        self.states = len(transitions)

    def forward(self, const int32_t[::1] symbols, double[::1] prior, double[:, ::1] alphas):
        """Fill `alphas`, and turn `prior` from the first position's distribution into the next's.

        Returns the log-likelihood, and how many positions came before the first impossible one.
        """
        cdef double loglik = 0
        cdef Py_ssize_t done, size = symbols.shape[0], states = self.states
        cdef const double* moves = &self.transitions[0, 0]
        cdef const double* emits = &self.emissions[0, 0]
        cdef const int32_t* shown = &symbols[0]
        with nogil:
            # A constant number of states lets the compiler unroll the loops.
            if states == 2:
                done = forward(2, moves, emits, shown, size, &prior[0], &alphas[0, 0], &loglik)
            elif states == 3:
                done = forward(3, moves, emits, shown, size, &prior[0], &alphas[0, 0], &loglik)
            elif states == 4:
                done = forward(4, moves, emits, shown, size, &prior[0], &alphas[0, 0], &loglik)
            else:
                done = forward(states, moves, emits, shown, size, &prior[0], &alphas[0, 0], &loglik)
        return loglik, done

    def backward(
        self, const int32_t[::1] symbols, double[::1] ahead, bint last, double[:, ::1] alphas,
        double[:, ::1] moved, double[:, ::1] emitted,
    ):
        """Turn `alphas` into posteriors, and add expected counts to `moved` and `emitted`.

        `ahead` is proportional to the probability of all that follows the block, given the state
        at its first position. It is ignored for the `last` block of a record.
        """
        cdef double[::1] spare = np.zeros(self.states * (self.states + 1))
        cdef Py_ssize_t i, j, states = self.states
        cdef Backward work = Backward(
            &self.transitions[0, 0], &self.emissions[0, 0], &symbols[0], symbols.shape[0],
            &ahead[0], last, &alphas[0, 0], &spare[0], &spare[states], &emitted[0, 0],
        )
        with nogil:
            if states == 2:
                backward(2, work)
            elif states == 3:
                backward(3, work)
            elif states == 4:
                backward(4, work)
            else:
                backward(states, work)
            for i in range(states):
                for j in range(states):
                    moved[i, j] += work.pairs[i * states + j] * self.transitions[i, j]


cdef inline Py_ssize_t forward(
    Py_ssize_t states, const double* transitions, const double* emissions, const int32_t* symbols,
    Py_ssize_t size, double* carried, double* alphas, double* loglik,
) noexcept nogil:
    cdef double[FEW] local_prior, local_alpha
    cdef double* prior = &local_prior[0] if states <= FEW else carried
    cdef double* alpha
    cdef double total = 1, scales = 0
    cdef Py_ssize_t t, i, j
    for i in range(states):
        prior[i] = carried[i]
    for t in range(size):
        alpha = &local_alpha[0] if states <= FEW else alphas + t * states
        total = 0
        for i in range(states):
            alpha[i] = prior[i] * emissions[symbols[t] * states + i]
            total += alpha[i]
        if total < SMALL:
            if total == 0:
                return t
            scales += log(total)
            for i in range(states):
                alpha[i] /= total
            total = 1
        for j in range(states):
            prior[j] = alpha[0] * transitions[j]
        for i in range(1, states):
            for j in range(states):
                prior[j] += alpha[i] * transitions[i * states + j]
        for i in range(states):
            alphas[t * states + i] = alpha[i]
    for i in range(states):
        carried[i] = prior[i] / total
    loglik[0] = scales + log(total)
    return size


ctypedef struct Backward:
    const double* transitions
    const double* emissions
    const int32_t* symbols
    Py_ssize_t size
    double* ahead
    bint last
    double* alphas
    double* beta
    double* pairs
    double* emitted


cdef inline void backward(Py_ssize_t states, Backward work) noexcept nogil:
    cdef double[FEW] local_ahead, local_beta
    cdef double* ahead = &local_ahead[0] if states <= FEW else work.ahead
    cdef double* beta = &local_beta[0] if states <= FEW else work.beta
    cdef double* alpha
    cdef double total, weight
    cdef Py_ssize_t t, i, j, row
    cdef bint at_end
    for i in range(states):
        ahead[i] = 0 if work.last else work.ahead[i]
    for t in range(work.size - 1, -1, -1):
        alpha = work.alphas + t * states
        row = work.symbols[t] * states
        at_end = work.last and t == work.size - 1
        total = 0
        for i in range(states):
            beta[i] = work.transitions[i * states] * ahead[0]
            for j in range(1, states):
                beta[i] += work.transitions[i * states + j] * ahead[j]
            if at_end:
                beta[i] = 1
            total += alpha[i] * beta[i]
        total = 1 / total
        for i in range(states):
            weight = alpha[i] * total
            for j in range(states):
                work.pairs[i * states + j] += weight * ahead[j]
            alpha[i] = weight * beta[i]
            work.emitted[row + i] += alpha[i]
        total = 0
        for i in range(states):
            # A state that the past rules out must not set the scale for those that it allows.
            ahead[i] = beta[i] * work.emissions[row + i] if alpha[i] > 0 else 0
            total += ahead[i]
        if total < SMALL:
            for i in range(states):
                ahead[i] /= total
    for i in range(states):
        work.ahead[i] = ahead[i]


cdef double log_sum(
    const double* a, const double* b, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    """log(sum(exp(a[i] + b[i * stride])))"""
    cdef double top = -INFINITY, total = 0
    cdef Py_ssize_t i
    for i in range(count):
        top = max(top, a[i] + b[i * stride])
    if top == -INFINITY:
        return top
    for i in range(count):
        total += exp(a[i] + b[i * stride] - top)
    return top + log(total)


cdef class LogEngine(Engine):
    """The same on logarithms: slower, but no state is ever too unlikely to come back."""

    def forward(self, const int32_t[::1] symbols, double[::1] prior, double[:, ::1] alphas):
        cdef Py_ssize_t t, i, states = self.states, done = 0
        cdef double total, loglik = 0
        with nogil:
            for t in range(symbols.shape[0]):
                total = log_sum(&prior[0], &self.emissions[symbols[t], 0], 1, states)
                if total == -INFINITY:
                    break
                for i in range(states):
                    alphas[t, i] = prior[i] + self.emissions[symbols[t], i] - total
                for i in range(states):
                    prior[i] = log_sum(&alphas[t, 0], &self.transitions[0, i], states, states)
                loglik += total
                done += 1
        return loglik, done

    def backward(
        self, const int32_t[::1] symbols, double[::1] ahead, bint last, double[:, ::1] alphas,
        double[:, ::1] moved, double[:, ::1] emitted,
    ):
        cdef double[::1] beta = np.zeros(self.states)
        cdef Py_ssize_t t, i, j, states = self.states, size = symbols.shape[0]
        cdef double total
        cdef bint at_end
        with nogil:
            for t in range(size - 1, -1, -1):
                at_end = last and t == size - 1
                for i in range(states):
                    if not at_end:
                        beta[i] = log_sum(&ahead[0], &self.transitions[i, 0], 1, states)
                total = log_sum(&alphas[t, 0], &beta[0], 1, states)
                for i in range(states):
                    for j in range(0 if at_end else states):
                        moved[i, j] += exp(alphas[t, i] + self.transitions[i, j] + ahead[j] - total)
                    alphas[t, i] = exp(alphas[t, i] + beta[i] - total)
                    emitted[symbols[t], i] += alphas[t, i]
                for i in range(states):
                    ahead[i] = beta[i] + self.emissions[symbols[t], i] - total

    def viterbi(
        self, const int32_t[::1] symbols, double[::1] prior, double[::1] best,
        uint16_t[:, ::1] pointers,
    ):
        """Advance `prior`, and leave the last position's scores in `best`.

        pointers[t, j] is the best state at t for state j at t + 1; the first of equals wins.
        """
        cdef Py_ssize_t t, i, j, origin, states = self.states
        cdef double score, top
        with nogil:
            for t in range(symbols.shape[0]):
                for i in range(states):
                    best[i] = prior[i] + self.emissions[symbols[t], i]
                for j in range(states):
                    top, origin = best[0] + self.transitions[0, j], 0
                    for i in range(1, states):
                        score = best[i] + self.transitions[i, j]
                        if score > top:
                            top, origin = score, i
                    prior[j], pointers[t, j] = top, origin


def follow(const uint16_t[:, ::1] pointers, Py_ssize_t state, bint last, uint16_t[::1] path):
    """Fill `path` backwards from the `state` after it, or from its own `last` state."""
    cdef Py_ssize_t t
    with nogil:
        for t in range(path.shape[0] - 1, -1, -1):
            if not (last and t == path.shape[0] - 1):
                state = pointers[t, state]
            path[t] = state
