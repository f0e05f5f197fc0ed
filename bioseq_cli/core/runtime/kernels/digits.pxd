"""Decimal digits without printf, for the kernels that write tables."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef inline int digit_count(uint64_t value) noexcept nogil:
    cdef int count = 1
    while value >= 100_000_000:
        value //= 100_000_000
        count += 8
    return (
        count + (value >= 10) + (value >= 100) + (value >= 1000) + (value >= 10_000)
        + (value >= 100_000) + (value >= 1_000_000) + (value >= 10_000_000)
    )


cdef inline char* put_digits(char* out, uint64_t value, int count) noexcept nogil:
    """Write the last `count` decimal digits, and return the position after them."""
    cdef int i
    for i in range(count - 1, -1, -1):
        out[i] = 48 + value % 10
        value //= 10
    return out + count


cdef inline char* put_unsigned(char* out, uint64_t value) noexcept nogil:
    """Write all the digits of a number, and return the position after them."""
    return put_digits(out, value, digit_count(value))


cdef inline int decimal_exponent(double value, const double* tens) noexcept nogil:
    """Return floor(log10(value)) of a normal, positive value. tens[p] is 10^p, for p < 0 too."""
    cdef int64_t bits
    memcpy(&bits, &value, 8)
    cdef int power = (((bits >> 52) - 1022) * 78913) >> 18  # times log10(2): right, or one more
    return power - (value < tens[power])
