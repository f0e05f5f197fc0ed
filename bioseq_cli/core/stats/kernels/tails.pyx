"""P-values of normal and compound Poisson counts, normal quantiles, and FDR control.

All probabilities are natural logarithms, so that none underflows. A normal tail takes constant
time, and a compound Poisson tail time linear in the count.
"""

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, NAN, erfc, exp, expm1, fabs, log, sqrt
from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef double LOG_HALF = log(0.5)

cdef enum:
    LONGEST_TAIL = 50_000_000


cdef double log_two_sided(double score) noexcept nogil:
    """Return log P(|Z| >= |score|) for a standard normal Z."""
    cdef double r, x = fabs(score) * M_SQRT1_2
    if x < 25:
        return log(erfc(x))
    r = 1 / (2 * x * x)  # the asymptotic series, good to 1e-12 here
    r = 1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r)))
    return -x * x - log(x / r) - log(M_PI) / 2


def gaussian_log_p(const double[::1] scores):
    """Return the logarithm of the two-sided p-value of each z-score."""
    result = np.empty(scores.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(scores.shape[0]):
            out[i] = log_two_sided(scores[i])
    return result


def benjamini_hochberg(double[::1] logs):
    """Turn log p-values into log q-values, in place, by Benjamini and Hochberg's (1995) method.

    A q-value is the lowest false discovery rate (FDR) at which its test is rejected. Values that
    are nearly sorted take linear time, by insertion; any others get a full sort.
    """
    cdef Py_ssize_t i, j, work = 0, size = logs.shape[0]
    cdef int64_t[::1] order = np.arange(size)
    cdef double least = 0
    with nogil:
        for i in range(size):
            j = i
            while j and logs[order[j - 1]] > logs[i] and work <= 20 * size:
                order[j] = order[j - 1]
                j -= 1
                work += 1
            order[j] = i
    if work > 20 * size:
        order = np.argsort(logs, kind="stable")
    with nogil:
        for i in range(size - 1, -1, -1):
            least = min(least, logs[order[i]] + log(size / (i + 1.0)))
            logs[order[i]] = least


cdef double small_tail_quantile(double log_tail, bint exact) noexcept nogil:
    # Formula 26.2.23 of Abramowitz and Stegun, good to 4.5e-4; then Newton's method.
    cdef double t = sqrt(-2 * log_tail), found
    cdef double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    for _ in range(3 if exact else 0):
        found = log(erfc(z * M_SQRT1_2) / 2) if z < 1 else log_two_sided(z) + LOG_HALF
        z += (found - log_tail) * exp(found + z * z / 2) * sqrt(2 * M_PI)
    return z


def normal_quantiles(const double[::1] log_tails, bint exact):
    """Return the z that a standard normal variable exceeds with each of these log probabilities.

    Unless `exact`, it is the approximation that R'MES prints, which is good to 4.5e-4.
    """
    result = np.empty(log_tails.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(log_tails.shape[0]):
            if log_tails[i] > LOG_HALF:
                out[i] = -small_tail_quantile(log(max(-expm1(log_tails[i]), 1e-300)), exact)
            else:
                out[i] = small_tail_quantile(log_tails[i], exact)
    return result


ctypedef struct Clumps:
    Py_ssize_t size, links
    int64_t* sources  # the entries of A that are not 0
    int64_t* targets
    double* weights
    double* first  # (I - A)^2 e
    double* u
    double* v
    double* spare


cdef inline void carry(
    Clumps* clumps, double* vector, const double* add, double times
) noexcept nogil:
    """Replace the vector by A vector + times * add."""
    cdef Py_ssize_t i
    for i in range(clumps.size):
        clumps.spare[i] = times * add[i]
    for i in range(clumps.links):
        clumps.spare[clumps.targets[i]] += clumps.weights[i] * vector[clumps.sources[i]]
    for i in range(clumps.size):
        vector[i] = clumps.spare[i]


cdef double log_tail(Clumps* clumps, double rate, int64_t count, bint upper) noexcept nogil:
    """Return the log tail probability of one family's count, or NaN if the recursion fails."""
    # n P(n) is the sum over k of k L_k P(n - k), with L_k = sum(A^(k-1) first). The vectors u and v
    # carry that sum without and with the factor k, so that a step costs the same for any n.
    cdef double mass = 1, scale = -rate, total = 0 if upper and count else 1, before, held, size
    cdef int64_t n = 0
    cdef Py_ssize_t i
    for i in range(clumps.size):
        clumps.u[i] = clumps.v[i] = 0
    while upper or n < count:
        n += 1
        carry(clumps, clumps.u, clumps.first, mass)
        carry(clumps, clumps.v, clumps.u, 1)
        before, mass, held = mass, 0, 0
        for i in range(clumps.size):
            mass += clumps.v[i]
            held += fabs(clumps.v[i])
        mass, held = mass / n, held / n
        if not upper or n >= count:
            total += mass
            if upper and held < 1e-17 * total and mass <= before:
                break
        size = max(held, total)
        if not 1e-100 < size < 1e100:
            if not 0 < size < INFINITY:
                return NAN
            scale += log(size)
            mass, total = mass / size, total / size
            for i in range(clumps.size):
                clumps.u[i] /= size
                clumps.v[i] /= size
        if n > count + LONGEST_TAIL:
            return NAN
    return min(0.0, scale + log(total)) if total > 0 else NAN


def compound_poisson_tails(
    const double[:, :, ::1] overlaps, const double[:, ::1] firsts, const double[::1] rates,
    const int64_t[::1] counts, const uint8_t[::1] upper,
):
    """Return log P(X >= count) where `upper`, and log P(X <= count) elsewhere, for word families.

    X counts the occurrences in a Poisson number of clumps, whose mean is in `rates`. `overlaps` is
    [family, word, word], the matrix A of the probabilities of overlap, and `firsts` is [family,
    word], the vector (I - A)^2 e for the expected counts e. With no clumps the result is NaN.
    """
    cdef Py_ssize_t f, w, v, size = firsts.shape[1]
    result = np.full(counts.shape[0], np.nan)
    cdef double[::1] out = result, weights = np.zeros(size * size)
    cdef double[:, ::1] vectors = np.zeros((3, size))
    cdef int64_t[:, ::1] ends = np.zeros((2, size * size), np.int64)
    cdef Clumps clumps = Clumps(
        size, 0, &ends[0, 0], &ends[1, 0], &weights[0], NULL,
        &vectors[0, 0], &vectors[1, 0], &vectors[2, 0],
    )
    with nogil:
        for f in range(counts.shape[0]):
            if not rates[f] > 0:
                continue
            clumps.links, clumps.first = 0, <double*>&firsts[f, 0]
            for w in range(size):
                for v in range(size):
                    if overlaps[f, w, v]:
                        clumps.targets[clumps.links], clumps.sources[clumps.links] = w, v
                        clumps.weights[clumps.links] = overlaps[f, w, v]
                        clumps.links += 1
            out[f] = log_tail(&clumps, rates[f], counts[f], upper[f])
    return result
