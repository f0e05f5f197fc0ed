"""A polynomial rolling hash (Karp and Rabin 1987) of k-mers of any length, modulo 2^64."""

from libc.stdint cimport uint8_t, uint64_t


cdef inline uint64_t with_letter(uint64_t rolling, uint8_t letter) noexcept nogil:
    return (rolling + letter) * 0x9E3779B97F4A7C15ULL


cdef inline uint64_t leaving_weight(Py_ssize_t length) noexcept nogil:
    """The weight in the hash of a letter that has just left a k-mer of this length."""
    cdef uint64_t weight = 1
    cdef Py_ssize_t _
    for _ in range(length + 1):
        weight = with_letter(weight, 0)
    return weight
