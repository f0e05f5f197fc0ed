from libc.stdint cimport int64_t, uint8_t


cdef class Topology:
    cdef Py_ssize_t tips, half_edges
    cdef int64_t* next
    cdef int64_t* opposite
    cdef int64_t* stack
    cdef int64_t* order
    cdef double* lengths
    cdef uint8_t* valid
    cdef object arrays

    cdef void compute_partial(self, Py_ssize_t edge) noexcept nogil
    cdef void update_partials(self, Py_ssize_t edge) noexcept nogil
    cdef void invalidate(self, Py_ssize_t edge) noexcept nogil
    cdef void invalidate_all(self) noexcept nogil
    cdef void link(self, Py_ssize_t a, Py_ssize_t b, double length) noexcept nogil
    cdef void regraft(self, Py_ssize_t edge, Py_ssize_t target) noexcept nogil
    cdef Py_ssize_t prune(self, Py_ssize_t edge) noexcept nogil
    cdef Py_ssize_t traverse(self, Py_ssize_t start) noexcept nogil
