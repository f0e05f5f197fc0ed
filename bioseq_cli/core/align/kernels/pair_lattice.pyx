"""The forward, backward and Viterbi algorithms for a pair HMM, an antidiagonal at a time.

State 0 emits a pair of letters, odd states a letter of the query, and even ones of the target.
Point (i, j) has the paths that have emitted i and j letters, by their last state. It lies on
diagonal i + j, where only i from lows[d] to highs[d] - 1 is computed. Each point has an exponent of
its own, because along one diagonal values differ by more than any floating-point range.
"""

from libc.math cimport ldexp, log, M_LN2
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from bioseq_cli.core.runtime.kernels.vector cimport (
    LANES, bits_of_reals, fexponent, flarger, fpower_of_two, fsplat, ftimes, ftimes_plus, fvec,
    reals_of_bits, relative, vadd, vec, vload, vmax, vsplat, vstore, vsub,
)

import numpy as np

cdef enum:
    MOST_STATES = 5
    NEVER = -(1 << 30)  # the exponent of a point that no path reaches
    PADDING = LANES + 3

SPARE = PADDING + 1


cdef inline fvec values_at(const double* place) noexcept nogil:
    return reals_of_bits(vload(place))


cdef inline fvec arriving(
    int states, bint viterbi, const double* point, Py_ssize_t stride, const double* transitions
) noexcept nogil:
    """Return what a point sends into one state, given the `transitions` into that state."""
    cdef fvec total = ftimes(values_at(point), fsplat(transitions[0]))
    cdef int s
    for s in range(1, states):
        if viterbi:
            total = flarger(total, ftimes(values_at(point + s * stride), fsplat(transitions[s])))
        else:
            total = ftimes_plus(values_at(point + s * stride), fsplat(transitions[s]), total)
    return total


cdef inline void fill(
    int states, bint viterbi, Py_ssize_t count, Py_ssize_t stride, const double* into,
    const double* odds, const double* corner, const double* above, double* out,
) noexcept nogil:
    """One diagonal. For its first point, `corner` is (i - 1, j - 1) and `above` (i - 1, j)."""
    cdef fvec[MOST_STATES] found
    cdef fvec largest, by_query, by_target
    cdef vec paired, upper, left, top, shift
    cdef Py_ssize_t k = 0, powers = states * stride
    cdef int s
    while k < count:
        paired, upper = vload(corner + powers + k), vload(above + powers + k)
        left = vload(above + powers + k + 1)
        top = vmax(paired, vmax(upper, left))
        by_query, by_target = relative(upper, top), relative(left, top)
        largest = found[0] = ftimes(
            arriving(states, viterbi, corner + k, stride, into),
            ftimes(values_at(odds + k), relative(paired, top)),
        )
        for s in range(1, states):
            found[s] = ftimes(
                arriving(states, viterbi, above + k + 1 - s % 2, stride, into + s * MOST_STATES),
                by_query if s % 2 else by_target,
            )
            largest = flarger(largest, found[s])
        shift = fexponent(largest)
        largest = fpower_of_two(vsub(vsplat(0), shift))
        for s in range(states):
            vstore(out + s * stride + k, bits_of_reals(ftimes(found[s], largest)))
        vstore(out + powers + k, vadd(top, shift))
        k += LANES


cdef inline double power_of_two(int64_t exponent) noexcept nogil:
    """Several times as fast as ldexp. Below the range of normal numbers it gives 0."""
    cdef int64_t bits = min(max(exponent + 1023, 0), 2046) << 52
    cdef double value
    memcpy(&value, &bits, 8)
    return value


cdef inline double add_transitions(
    int states, double factor, const double* before, const double* after, Py_ssize_t stride,
    const double* transitions, double* counts,
) noexcept nogil:
    """Add the posterior of each transition at an inner point, and return that of its pair."""
    cdef double[MOST_STATES] onward
    cdef double own, probability, pair = 0
    cdef int s, t
    for t in range(states):
        onward[t] = after[t * stride]
    for s in range(states):
        own = factor * before[s * stride]
        for t in range(states):
            probability = own * transitions[s * (states + 1) + t] * onward[t]
            counts[s * MOST_STATES + t] += probability
            if s == 0:
                pair += probability
    return pair


cdef class Sweep:
    """The forward algorithm, or Viterbi's, of which `space` holds the latest diagonals.

    `transitions`, `odds` and `end_odds` are those of `pair_hmm.PairModel`, and `lows` and `highs`
    those of `pair_hmm.Envelope`.
    """

    cdef const uint8_t[::1] query, reversed_target
    cdef const double[:, ::1] transitions, odds
    cdef const int64_t[::1] lows, highs
    cdef double[::1] emitted
    cdef double[:, :, ::1] space
    cdef double[MOST_STATES * MOST_STATES] into
    cdef double end_odds
    cdef int states
    cdef bint viterbi
    cdef Py_ssize_t n, m, stride

    def __init__(
        self, query, target, transitions, odds, end_odds, lows, highs, space, viterbi=False
    ):
        """`space` is [row, state or exponent, the widest diagonal + SPARE]."""
        self.n, self.m, self.viterbi = len(query), len(target), viterbi
        self.states = len(transitions) - 1
        # Along a diagonal the target runs backwards. The ends stand in for no letter.
        self.query = np.append(query[:1], query)
        self.reversed_target = np.append(target[::-1], target[:1])
        self.transitions = np.ascontiguousarray(transitions)
        self.odds, self.end_odds = odds, end_odds
        self.lows, self.highs, self.space, self.stride = lows, highs, space, space.shape[2]
        self.emitted = np.zeros(self.stride)
        cdef int s, t
        for s in range(self.states):
            for t in range(self.states):
                self.into[t * MOST_STATES + s] = self.transitions[s, t]

    cdef inline double* at(self, Py_ssize_t d, Py_ssize_t i) noexcept nogil:
        return &self.space[d % self.space.shape[0], 0, 1 + i - self.lows[d]]

    cdef inline int64_t exponent(self, const double* point) noexcept nogil:
        return (<const int64_t*>point)[self.states * self.stride]

    cdef inline void clear(self, double* point, Py_ssize_t count, int64_t power) noexcept nogil:
        cdef Py_ssize_t k, s, states = self.states, stride = self.stride
        for s in range(states):
            for k in range(count):
                point[s * stride + k] = 0
        for k in range(count):
            (<int64_t*>point)[states * stride + k] = power

    cdef inline void at_an_end(self, Py_ssize_t d, Py_ssize_t i, int first) noexcept nogil:
        cdef int s
        for s in range(first, self.states if self.lows[d] <= i < self.highs[d] else 0, 2):
            self.at(d, i)[s * self.stride] *= self.end_odds

    cdef void begin(self, Py_ssize_t d) noexcept nogil:
        """The start is no state, so diagonal 0 holds only what gives the first pair its due."""
        cdef Py_ssize_t i, s
        self.clear(self.at(d, self.lows[d]), self.highs[d] - self.lows[d], 0)
        if d == 0:
            self.at(0, 0)[0] = self.transitions[self.states, 0] / self.transitions[0, 0]
        for i in range(self.lows[d], self.highs[d] if d else 0):
            for s in range(2 - i, self.states, 2):
                self.at(1, i)[s * self.stride] = self.transitions[self.states, s]

    cdef void step(self, Py_ssize_t d) noexcept nogil:
        cdef Py_ssize_t k, low = self.lows[d], count = self.highs[d] - low, stride = self.stride
        cdef Py_ssize_t codes = self.odds.shape[1]
        cdef const uint8_t* x = &self.query[low]
        cdef const uint8_t* y = &self.reversed_target[self.m - d + low]
        cdef const double* odds = &self.odds[0, 0]
        cdef double* emitted = &self.emitted[0]
        cdef double* out = self.at(d, low)
        cdef const double* corner
        cdef const double* above
        if d < 2:
            self.begin(d)
        else:
            for k in range(count):
                emitted[k] = odds[x[k] * codes + y[k]]
            corner, above = self.at(d - 2, low - 1), self.at(d - 1, low - 1)
            # Constants give the common cases loops of their own.
            if self.viterbi:
                fill(self.states, True, count, stride, self.into, emitted, corner, above, out)
            elif self.states == 3:
                fill(3, False, count, stride, self.into, emitted, corner, above, out)
            else:
                fill(5, False, count, stride, self.into, emitted, corner, above, out)
        self.clear(out - 1, 1, NEVER)
        self.clear(out + count, PADDING, NEVER)
        if d and self.end_odds != 1:
            self.at_an_end(d, d, 1)
            self.at_an_end(d, d - self.m, 1)
            self.at_an_end(d, 0, 2)
            self.at_an_end(d, self.n, 2)

    def advance(self, Py_ssize_t first, Py_ssize_t stop):
        """Compute the diagonals `first` to stop - 1. The two before `first` must be held."""
        cdef Py_ssize_t d
        with nogil:
            for d in range(first, stop):
                self.step(d)

    def total(self):
        """Return the log odds of the two sequences, in nats. The last diagonal must be held."""
        cdef const double* point = self.at(self.n + self.m, self.n)
        ending = [
            point[s * self.stride] * self.transitions[s, self.states] for s in range(self.states)
        ]
        return log((max if self.viterbi else sum)(ending)) + M_LN2 * self.exponent(point)

    def trace(
        self, Py_ssize_t first, int64_t[::1] walker, uint8_t[::1] operations,
        const double[::1] draws,
    ):
        """Follow a path back through the diagonals from `first` on: Viterbi's, or a sampled one.

        `walker` has i, j, the state that comes next, and how many `operations` are still free. They
        are filled from the back. `draws` has a uniform number for each diagonal from `first`.
        """
        cdef Py_ssize_t i = walker[0], j = walker[1], after = walker[2], free = walker[3], s
        cdef double[MOST_STATES] weights
        cdef double total
        with nogil:
            while i + j >= max(first, 1):
                total = 0
                for s in range(self.states):
                    weights[s] = self.at(i + j, i)[s * self.stride] * self.transitions[s, after]
                    total += weights[s]
                total *= draws[i + j - first]
                after = -1
                for s in range(self.states):
                    if weights[s] > 0 and (after < 0 or (
                        weights[s] > weights[after] * (1 + 1e-12) if self.viterbi else total >= 0
                    )):
                        after = s
                    total -= weights[s]
                free -= 1
                operations[free] = b"M" if after == 0 else b"I" if after % 2 else b"D"
                i, j = i - (after == 0) - after % 2, j - (after % 2 == 0)
        walker[0], walker[1], walker[2], walker[3] = i, j, after, free


cdef class PosteriorSums:
    """Adds up posteriors and expected counts, as a backward sweep passes the forward one.

    The backward sweep is a forward one of both sequences reversed, in rows as wide. Points whose
    posterior is below 2^-`bits` are passed over, and pairs above `least` are listed.
    """

    cdef Sweep forward, backward
    cdef double scale, least
    cdef int64_t power, bits
    cdef Py_ssize_t count
    cdef readonly double[:, ::1] transition_counts, pair_counts
    cdef readonly double[::1] query_sums, target_sums
    cdef readonly int64_t[::1] lows, highs
    cdef int32_t[:, ::1] places
    cdef double[::1] probabilities

    def __init__(self, Sweep forward, Sweep backward, double total, double least, int bits):
        self.forward, self.backward, self.least, self.bits = forward, backward, least, bits
        self.power = int(total / M_LN2)
        self.scale = 2 ** (self.power - total / M_LN2)
        n, m = forward.n, forward.m
        self.transition_counts = np.zeros_like(forward.transitions)
        self.pair_counts = np.zeros_like(forward.odds)
        self.query_sums, self.target_sums = np.zeros(n), np.zeros(m)
        self.lows, self.highs = np.full(n + m + 1, n + 1), np.zeros(n + m + 1, np.int64)
        self.places, self.probabilities = np.empty((0, 2), np.int32), np.empty(0)

    cdef void add_corner(
        self, Py_ssize_t d, Py_ssize_t i, const double* before, const double* after
    ) noexcept nogil:
        """Count the transitions from the start (`before` is NULL) or to the end (`after` is)."""
        cdef int s, t, states = self.forward.states
        cdef int64_t power = -self.power
        cdef double own, probability, pair = 0
        power += self.forward.exponent(before) if before else 0
        power += self.backward.exponent(after) if after else 0
        cdef double factor = ldexp(self.scale, max(power, -2000))
        for s in range(0 if before else states, states + (not before)):
            own = factor * (before[s * self.forward.stride] if before else 1)
            for t in range(0 if after else states, states + (not after)):
                probability = own * self.forward.transitions[s, t]
                probability *= after[t * self.backward.stride] if after else 1
                self.transition_counts[s, t] += probability
                pair += probability if s == 0 else 0
        self.add_pair(d, i, pair)

    cdef inline void add_pair(self, Py_ssize_t d, Py_ssize_t i, double pair) noexcept nogil:
        self.lows[d], self.highs[d] = min(self.lows[d], i), i + 1
        if pair > 0:
            self.pair_counts[
                self.forward.query[i], self.forward.reversed_target[self.forward.m - d + i]
            ] += pair
            self.query_sums[i - 1] += pair
            self.target_sums[d - i - 1] += pair
        if pair > self.least:
            self.places[self.count, 0], self.places[self.count, 1] = i - 1, d - i - 1
            self.probabilities[self.count] = pair
            self.count += 1

    cdef void add_diagonal(self, Py_ssize_t d) noexcept nogil:
        cdef Py_ssize_t k, n = self.forward.n, last = n + self.forward.m
        cdef Py_ssize_t low = self.forward.lows[d]
        cdef int64_t least = self.power - self.bits
        self.backward.step(last - d)
        cdef const double* before = self.forward.at(d, low)
        cdef const double* after = self.backward.at(last - d, n - low)
        if d == 0:
            self.add_corner(d, low, NULL, after)
            return
        if d == last:
            self.add_corner(d, low, before, NULL)
            return
        cdef int s, t, states = self.forward.states
        cdef Py_ssize_t stride = self.forward.stride
        cdef const int64_t* ours = <const int64_t*>before + states * stride
        cdef const int64_t* theirs = <const int64_t*>after + states * stride
        cdef const double* table = &self.forward.transitions[0, 0]
        cdef double[MOST_STATES * MOST_STATES] counts
        cdef double factor, pair
        cdef int64_t power
        memset(counts, 0, sizeof(counts))
        for k in range(self.forward.highs[d] - low):
            power = ours[k] + (theirs - k)[0]
            if power > least:
                factor = self.scale * power_of_two(power - self.power)
                # Constants give the common cases loops of their own.
                if states == 3:
                    pair = add_transitions(3, factor, before + k, after - k, stride, table, counts)
                else:
                    pair = add_transitions(5, factor, before + k, after - k, stride, table, counts)
                self.add_pair(d, low + k, pair)
        for s in range(states):
            for t in range(states):
                self.transition_counts[s, t] += counts[s * MOST_STATES + t]

    def add(self, Py_ssize_t first, Py_ssize_t stop):
        """Add the diagonals from stop - 1 down to `first`, which the forward sweep must hold."""
        cdef Py_ssize_t d
        with nogil:
            for d in range(stop - 1, first - 1, -1):
                if self.count + self.forward.stride > self.probabilities.shape[0]:
                    with gil:
                        size = 2 * self.count + 8 * self.forward.stride
                        self.places = np.resize(self.places, (size, 2))
                        self.probabilities = np.resize(self.probabilities, size)
                self.add_diagonal(d)

    def pairs(self):
        """Return the listed pairs' positions, as [query or target, pair], and their posteriors."""
        return np.asarray(self.places[:self.count]).T, np.asarray(self.probabilities[:self.count])
