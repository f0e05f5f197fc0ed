from libc.stdint cimport int64_t, uint8_t


cdef class Topology:
    cdef Py_ssize_t tips, ends
    cdef int64_t* ring
    cdef int64_t* back
    cdef int64_t* stack
    cdef int64_t* order
    cdef double* lengths
    cdef uint8_t* valid
    cdef object arrays

    cdef void compute(self, Py_ssize_t end) noexcept nogil
    cdef void refresh(self, Py_ssize_t end) noexcept nogil
    cdef void spoil(self, Py_ssize_t end) noexcept nogil
    cdef void spoil_all(self) noexcept nogil
    cdef void link(self, Py_ssize_t a, Py_ssize_t b, double length) noexcept nogil
    cdef void insert(self, Py_ssize_t end, Py_ssize_t target) noexcept nogil
    cdef Py_ssize_t detach(self, Py_ssize_t end) noexcept nogil
    cdef Py_ssize_t walk(self, Py_ssize_t start) noexcept nogil
