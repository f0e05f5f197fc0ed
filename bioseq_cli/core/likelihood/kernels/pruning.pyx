"""The arithmetic of Felsenstein pruning, built for 4 or 20 STATES in single or double precision.

A vector has one value for each of a block of site patterns. The partial likelihoods of a half-edge
are [block][rate category] units, and a unit has a vector for each state and then one of scaling
exponents: the states' values are to be multiplied by 2 to that power. Each category has its own,
because in a large tree one may fall behind by more than any range and still win in the end. One
branch costs patterns x categories x STATES^2 operations.
"""

from libc.math cimport INFINITY, M_LN2, M_SQRT2, expm1
from libc.stdint cimport uint8_t

from .likelihood cimport PatternLoops, Operand, Derivatives
from bioseq_cli.core.runtime.kernels.vector cimport (
    LANE_BITS, LANES, VECTOR_BYTES, aligned, bits_of_reals, fexponent, flarger,
    fover, fplus, fpower_of_two, fsplat, ftimes, ftimes_plus, fvec, fwhole, lane, real,
    reals_of_bits, relative, vadd, vec, vmax, vsplat, vsub,
)

import numpy as np


cdef extern from *:
    enum: STATES
    enum: TILE "(STATES == 4 ? 4 : 10)"  # sums that fit in registers

cdef enum:
    MAX_STATES = 20
    NEVER = -(1 << 21)  # the exponent of a term that is 0

WIDTH = LANES
REAL = np.dtype(f"f{LANE_BITS // 8}")
INTEGER = np.dtype(f"i{LANE_BITS // 8}")


cdef inline const fvec* unit_of(const Operand* x, Py_ssize_t block, Py_ssize_t c) noexcept nogil:
    return <const fvec*>x.data + block * x.block + c * x.category


cdef inline vec exponents(
    const Operand* many, int count, Py_ssize_t block, Py_ssize_t c
) noexcept nogil:
    cdef vec total = bits_of_reals(unit_of(many, block, c)[<int>STATES])
    cdef int k
    for k in range(1, count):
        total = vadd(total, bits_of_reals(unit_of(many + k, block, c)[<int>STATES]))
    return total


cdef inline void product(
    const Operand* two, Py_ssize_t block, Py_ssize_t c, fvec* out
) noexcept nogil:
    cdef int i
    for i in range(STATES):
        out[i] = ftimes(unit_of(two, block, c)[i], unit_of(two + 1, block, c)[i])


cdef inline void transform(const real* matrix, const fvec* given, fvec* out) noexcept nogil:
    """Multiply the states' values by a STATES x STATES matrix that is stored by columns."""
    cdef fvec[10] sums
    cdef int tile, i, j
    for tile in range(STATES // TILE):
        for i in range(TILE):
            sums[i] = ftimes(fsplat(matrix[tile * TILE + i]), given[0])
        for j in range(1, STATES):
            for i in range(TILE):
                sums[i] = ftimes_plus(
                    fsplat(matrix[j * STATES + tile * TILE + i]), given[j], sums[i]
                )
        for i in range(TILE):
            out[tile * TILE + i] = sums[i]


cdef inline void store(const fvec* values, vec powers, fvec* out) noexcept nogil:
    """Write a unit, rescaled so that its largest value is from 1 to 2."""
    cdef fvec largest = flarger(values[0], values[1])
    cdef int i
    for i in range(2, STATES, 2):
        largest = flarger(largest, flarger(values[i], values[i + 1]))
    cdef vec shift = fexponent(largest)
    cdef fvec factor = fpower_of_two(vsub(vsplat(0), shift))
    for i in range(STATES):
        out[i] = ftimes(values[i], factor)
    out[<int>STATES] = reals_of_bits(vadd(powers, shift))


cdef inline vec top_exponent(
    const Operand* many, int count, Py_ssize_t block, Py_ssize_t categories, const fvec* invariant
) noexcept nogil:
    cdef vec top = bits_of_reals(invariant[2 * block + 1])
    cdef Py_ssize_t c
    for c in range(categories):
        top = vmax(top, exponents(many, count, block, c))
    return top


cdef inline fvec logarithm(fvec values, vec* powers) noexcept nogil:
    """Return ln(values) less a whole multiple of ln 2, and add that multiple to `powers`."""
    cdef vec shift = fexponent(ftimes(values, fsplat(M_SQRT2)))
    cdef fvec near_one = ftimes(values, fpower_of_two(vsub(vsplat(0), shift)))
    cdef fvec x = fover(fplus(near_one, fsplat(-1)), fplus(near_one, fsplat(1)))
    cdef fvec square = ftimes(x, x), series = fsplat(0)
    cdef int k, terms = 4 if LANE_BITS == 32 else 10
    for k in range(terms):
        series = ftimes_plus(series, square, fsplat(2.0 / (2 * (terms - k) - 1)))
    powers[0] = vadd(powers[0], shift)
    return ftimes(series, x)


cdef inline real smallest() noexcept nogil:
    """Return the floor of a likelihood, which keeps its logarithm and its inverse finite."""
    return 1e-36 if LANE_BITS == 32 else 1e-300


cdef inline double lane_sum(fvec values) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(LANES):
        total += (<const real*>&values)[i]
    return total


cdef class Pruning(PatternLoops):
    """The loops for one alignment, whose `tips` are [tip, block, state or exponent, lane]."""

    cdef Py_ssize_t blocks
    cdef fvec* tips
    cdef fvec* weights
    cdef fvec* invariant  # for each block, a value and its exponent
    cdef fvec* terms  # laid out as partial likelihoods
    cdef fvec* neutral
    cdef real[::1] matrices, factors, left, frequencies
    cdef const double[::1] eigenvalues, rates
    cdef const double[:, ::1] columns, rows
    cdef object space

    def __init__(self, tips, Py_ssize_t categories):
        self.unit, self.categories, self.blocks = STATES + 1, categories, tips.shape[1]
        self.partial_bytes = self.blocks * categories * self.unit * VECTOR_BYTES
        sizes = [tips.size // LANES, self.blocks, 2 * self.blocks, self.unit]
        cdef uint8_t[::1] space = np.zeros(
            (sum(sizes) + 1) * VECTOR_BYTES + self.partial_bytes, np.uint8
        )
        self.space, self.tips = space, <fvec*>aligned(&space[0])
        self.weights = self.tips + <Py_ssize_t>sizes[0]
        self.invariant = self.weights + self.blocks
        self.neutral = self.invariant + 2 * self.blocks
        self.terms = self.neutral + self.unit
        self.view(self.tips, tips.size // LANES)[:] = tips.ravel()
        self.view(self.neutral, STATES)[:] = 1
        self.matrices = np.zeros(categories * STATES * STATES, REAL)
        self.factors = np.zeros(3 * categories * STATES, REAL)

    cdef view(self, fvec* start, Py_ssize_t vectors):
        whole = np.asarray(self.space)
        return np.frombuffer(whole, REAL, vectors * LANES, <size_t>start - whole.ctypes.data)

    def set_weights(self, weights):
        self.view(self.weights, self.blocks)[:] = weights

    def set_model(self, eigenvalues, right, left, frequencies, rates, invariant):
        """Take the eigendecomposition of a rate matrix, its frequencies and the categories' rates.

        Each category weighs 1. `invariant` is, on that scale, each pattern's likelihood from +I.
        """
        self.eigenvalues, self.rates = eigenvalues, rates
        self.columns, self.rows = np.ascontiguousarray(right.T), np.ascontiguousarray(left)
        self.left, self.frequencies = left.T.astype(REAL).ravel(), frequencies.astype(REAL)
        both = self.view(self.invariant, 2 * self.blocks).reshape(-1, 2, LANES)
        both[:, 0] = invariant.reshape(-1, LANES)
        both[:, 1].view(INTEGER)[:] = np.where(both[:, 0] > 0, 0, NEVER)

    cdef Operand tip(self, Py_ssize_t number) noexcept nogil:
        return Operand(self.tips + number * self.blocks * self.unit, self.unit, 0)

    cdef Operand ones(self) noexcept nogil:
        return Operand(self.neutral, 0, 0)

    cdef const real* transition_matrices(self, double length) noexcept nogil:
        """Return the transition probabilities P(rate * length), as [category, column, row]."""
        # In single precision, a floor keeps products of two from becoming denormal, and slow.
        cdef double weight, floor = 1e-15 if LANE_BITS == 32 else 0
        cdef double[MAX_STATES] change, column
        cdef Py_ssize_t c
        cdef int i, j, k
        for c in range(self.categories):
            for k in range(STATES - 1):
                change[k] = expm1(self.eigenvalues[k] * self.rates[c] * length)
            for j in range(STATES):
                for i in range(STATES):
                    column[i] = 0
                for k in range(STATES - 1):
                    weight = change[k] * self.rows[k, j]
                    for i in range(STATES):
                        column[i] += weight * self.columns[k, i]
                column[j] += 1
                for i in range(STATES):
                    self.matrices[(c * STATES + j) * STATES + i] = max(column[i], floor)
        return &self.matrices[0]

    cdef void propagate(self, const Operand* given, double length, void* out) noexcept nogil:
        cdef const real* matrices = self.transition_matrices(length)
        cdef Operand[2] two = [given[0], given[1]]
        cdef fvec[MAX_STATES] x, y
        cdef fvec* unit = <fvec*>out
        cdef Py_ssize_t block, c, categories = self.categories
        for block in range(self.blocks):
            for c in range(categories):
                product(two, block, c, x)
                transform(matrices + c * STATES * STATES, x, y)
                store(y, exponents(two, 2, block, c), unit)
                unit += STATES + 1

    cdef void multiply(self, const Operand* many, Py_ssize_t count, void* out) noexcept nogil:
        # No branch mixes the states in between, so each needs an exponent of its own.
        cdef fvec[MAX_STATES] x
        cdef vec[MAX_STATES] powers
        cdef vec shift, top
        cdef Py_ssize_t block, c, k
        cdef int i
        for block in range(self.blocks):
            for c in range(self.categories):
                for i in range(STATES):
                    x[i], powers[i] = fsplat(1), vsplat(0)
                for k in range(count):
                    for i in range(STATES):
                        x[i] = ftimes(x[i], unit_of(many + k, block, c)[i])
                        shift = fexponent(x[i])
                        x[i] = ftimes(x[i], fpower_of_two(vsub(vsplat(0), shift)))
                        powers[i] = vadd(powers[i], shift)
                top = powers[0]
                for i in range(STATES):
                    top = vmax(top, powers[i])
                for i in range(STATES):
                    x[i] = ftimes(x[i], relative(powers[i], top))
                top = vadd(top, exponents(many, count, block, c))
                store(x, top, <fvec*>out + (block * self.categories + c) * self.unit)

    cdef void prepare(self, const Operand* given) noexcept nogil:
        """A pattern's likelihood becomes its value at length 0, plus for each category and each
        eigenvalue a term times expm1(rate * eigenvalue * length). That form does not cancel."""
        cdef Operand[4] four = [given[0], given[1], given[2], given[3]]
        cdef const real* left = &self.left[0]
        cdef const real* frequencies = &self.frequencies[0]
        cdef fvec[MAX_STATES] x, y, u, v
        cdef fvec base, own, factor
        cdef fvec* terms = self.terms
        cdef vec top
        cdef Py_ssize_t block, c, categories = self.categories
        cdef int i
        for block in range(self.blocks):
            top = top_exponent(four, 4, block, categories, self.invariant)
            base = ftimes(self.invariant[2 * block], relative(vsplat(0), vmax(top, vsplat(0))))
            for c in range(categories):
                factor, own = relative(exponents(four, 4, block, c), top), fsplat(0)
                product(four, block, c, x)
                product(four + 2, block, c, y)
                for i in range(STATES):
                    own = ftimes_plus(ftimes(x[i], y[i]), fsplat(frequencies[i]), own)
                base = ftimes_plus(own, factor, base)
                transform(left, x, u)
                transform(left, y, v)
                for i in range(STATES - 1):
                    terms[i] = ftimes(ftimes(u[i], v[i]), factor)
                terms += STATES - 1
            terms[0], terms[1] = base, reals_of_bits(top)
            terms += 2

    cdef Derivatives derivatives(self, double length, double* sites) noexcept nogil:
        cdef real* factors = &self.factors[0]
        cdef const fvec* terms = self.terms
        cdef Py_ssize_t block, c, k, count = self.categories * (STATES - 1)
        cdef double rate, change
        cdef fvec value, first, second, inverse, weights, logs
        cdef fvec all_logs = fsplat(0), all_powers = all_logs
        cdef fvec all_first = all_logs, all_second = all_logs
        cdef vec powers
        for c in range(self.categories):
            for k in range(STATES - 1):
                rate = self.eigenvalues[k] * self.rates[c]
                change = expm1(rate * length)
                factors[0], factors[1] = change, rate * (change + 1)
                factors[2] = rate * factors[1]
                factors += 3
        factors = &self.factors[0]
        for block in range(self.blocks):
            value, powers = terms[count], bits_of_reals(terms[count + 1])
            first = second = fsplat(0)
            for k in range(count):
                value = ftimes_plus(terms[k], fsplat(factors[3 * k]), value)
                first = ftimes_plus(terms[k], fsplat(factors[3 * k + 1]), first)
                second = ftimes_plus(terms[k], fsplat(factors[3 * k + 2]), second)
            terms += count + 2
            value, weights = flarger(value, fsplat(smallest())), self.weights[block]
            inverse, logs = fover(fsplat(1), value), logarithm(value, &powers)
            first = ftimes(first, inverse)
            second = ftimes_plus(ftimes(first, fsplat(-1)), first, ftimes(second, inverse))
            all_logs = ftimes_plus(logs, weights, all_logs)
            all_powers = ftimes_plus(fwhole(powers), weights, all_powers)
            all_first = ftimes_plus(first, weights, all_first)
            all_second = ftimes_plus(second, weights, all_second)
            for k in range(LANES if sites else 0):
                sites[block * LANES + k] = (
                    (<real*>&logs)[k] + M_LN2 * (<lane*>&powers)[k]
                    if (<real*>&value)[k] > smallest() or LANE_BITS == 32 else -INFINITY
                )
        return Derivatives(
            lane_sum(all_logs) + M_LN2 * lane_sum(all_powers),
            lane_sum(all_first), lane_sum(all_second)
        )

    cdef double regraft_loglik(
        self, const Operand* given, double length, void* onward
    ) noexcept nogil:
        cdef const real* matrices = self.transition_matrices(length / 2)
        cdef const real* frequencies = &self.frequencies[0]
        cdef const real* matrix
        cdef const fvec* subtree
        cdef Operand[5] five = [given[0], given[1], given[2], given[3], given[4]]
        cdef fvec[MAX_STATES] x, u, v
        cdef fvec value, own, all_logs = fsplat(0), all_powers = fsplat(0)
        cdef fvec* unit = <fvec*>onward
        cdef vec top
        cdef Py_ssize_t block, c, categories = self.categories
        cdef int i
        for block in range(self.blocks):
            top = top_exponent(five, 5, block, categories, self.invariant)
            value = ftimes_plus(
                self.invariant[2 * block], relative(vsplat(0), vmax(top, vsplat(0))),
                fsplat(smallest()),
            )
            for c in range(categories):
                matrix, subtree = matrices + c * STATES * STATES, unit_of(five + 4, block, c)
                product(five, block, c, x)
                transform(matrix, x, u)
                product(five + 2, block, c, x)
                transform(matrix, x, v)
                own = fsplat(0)
                for i in range(STATES):
                    own = ftimes_plus(
                        ftimes(u[i], v[i]), ftimes(subtree[i], fsplat(frequencies[i])), own
                    )
                value = ftimes_plus(own, relative(exponents(five, 5, block, c), top), value)
                if onward:
                    transform(matrix, u, x)
                    store(x, exponents(five, 2, block, c), unit)
                    unit += STATES + 1
            all_logs = ftimes_plus(logarithm(value, &top), self.weights[block], all_logs)
            all_powers = ftimes_plus(fwhole(top), self.weights[block], all_powers)
        return lane_sum(all_logs) + M_LN2 * lane_sum(all_powers)
