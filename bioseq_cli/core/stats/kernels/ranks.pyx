"""What ranking a large table needs: values rounded as they are printed, and rows in a new order."""

from libc.math cimport copysign, fabs
from libc.stdint cimport int64_t

from bioseq_cli.core.runtime.kernels.digits cimport decimal_exponent

import numpy as np


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)

cdef double[81] TENS  # 1e-40 to 1e40
TENS[:] = [float(f"1e{power}") for power in range(-40, 41)]


def six_digits(const double[:] values):
    """Return the values rounded to six significant digits, so that those which print alike tie."""
    rounded = np.array(values)
    cdef double[::1] out = rounded
    cdef double scale
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            if 1e-30 < fabs(out[i]) < 1e30:
                scale = TENS[45 - decimal_exponent(fabs(out[i]), &TENS[40])]
                out[i] = <int64_t>(out[i] * scale + copysign(0.5, out[i])) / scale
    return rounded


def gather(values, const int64_t[::1] rows):
    """Return values[rows] for 8-byte values. It prefetches, as a ranked table's rows are scattered.
    """
    cdef const int64_t[:] source = values.view(np.int64)
    chosen = np.empty(rows.shape[0], np.int64)
    cdef int64_t[::1] out = chosen
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            prefetch(&source[rows[min(i + 32, rows.shape[0] - 1)]])
            out[i] = source[rows[i]]
    return chosen.view(values.dtype)
