"""Searches a square of distances for the triple or quartet that most violates a condition.

The conditions are the triangle inequality, and the three-point and four-point conditions. Each
search fixes the first taxa, takes O(n^2) time, and returns the excess and the taxa that have it.
"""

cdef enum:
    WAYS = 8  # Separate running maxima let the compiler use vectors.

cdef enum Test:
    TRIANGLE, THREE_POINT, FOUR_POINT


cdef inline double excess_of(Test test, double x, double y, double z) noexcept nogil:
    """Return how far the largest of three is above the sum of the others, or above the second."""
    cdef double high = max(x, y), low = min(x, y)
    cdef double largest = max(high, z), second = max(low, min(high, z))
    return largest - second - (min(low, z) if test == TRIANGLE else 0)


cdef inline double at(
    Test test, const double* a, const double* b, const double* c, double* known, Py_ssize_t last
) noexcept nogil:
    """`a`, `b` and `c` are rows, and `known` are the distances ab, ac and bc."""
    if test == FOUR_POINT:
        return excess_of(test, known[0] + c[last], known[1] + b[last], known[2] + a[last])
    return excess_of(test, known[0], a[last], b[last])


cdef inline tuple search(Test test, const double[:, ::1] square, Py_ssize_t i, Py_ssize_t j):
    """Find the worst case (i, j, k, l) over all k > j and l > k. For a triple, j is i."""
    cdef Py_ssize_t k, last, way, size = square.shape[0], best_k = 0, best_last = 0
    cdef const double* a = &square[i, 0]
    cdef const double* b
    cdef const double* c
    cdef double[3] known
    cdef double[WAYS] most
    cdef double best = 0
    with nogil:
        for k in range(j + 1, size):
            c = &square[k, 0]
            b = &square[j, 0] if test == FOUR_POINT else c
            known[0], known[1], known[2] = a[j if test == FOUR_POINT else k], a[k], b[k]
            for way in range(WAYS):
                most[way] = best
            last = k + 1
            while last + WAYS <= size:
                for way in range(WAYS):
                    most[way] = max(most[way], at(test, a, b, c, known, last + way))
                last += WAYS
            for way in range(WAYS):
                if most[way] > best:
                    last = k + 1
            for last in range(last, size):
                if at(test, a, b, c, known, last) > best:
                    best, best_k, best_last = at(test, a, b, c, known, last), k, last
    if test == FOUR_POINT:
        return best, (i, j, best_k, best_last)
    return best, (i, best_k, best_last)


def worst_triangle(square, Py_ssize_t first):
    return search(TRIANGLE, square, first, first)


def worst_three_point(square, Py_ssize_t first):
    return search(THREE_POINT, square, first, first)


def worst_quartet(square, Py_ssize_t first, Py_ssize_t second):
    return search(FOUR_POINT, square, first, second) if first < second else (0.0, ())
