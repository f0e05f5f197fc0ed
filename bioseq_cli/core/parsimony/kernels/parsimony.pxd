cdef class Scorer:
    cdef readonly Py_ssize_t partial_bytes, taxa

    cdef const void* tip(self, Py_ssize_t number) noexcept nogil
    cdef double join(self, const void* a, const void* b, void* out) noexcept nogil
    cdef double meet(self, const void* a, const void* b, const void* c) noexcept nogil
