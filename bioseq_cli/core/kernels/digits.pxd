from libc.stdint cimport uint64_t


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
    return put_digits(out, value, digit_count(value))
