from libc.stdint cimport uint64_t


cdef inline int digit_count(uint64_t value) noexcept nogil:
    cdef int count = 1
    while value >= 10:
        value //= 10
        count += 1
    return count


cdef inline char* put_digits(char* out, uint64_t value, int count) noexcept nogil:
    """Write the last `count` decimal digits, and return the position after them."""
    cdef int i
    for i in range(count - 1, -1, -1):
        out[i] = 48 + value % 10
        value //= 10
    return out + count


cdef inline char* put_unsigned(char* out, uint64_t value) noexcept nogil:
    return put_digits(out, value, digit_count(value))
