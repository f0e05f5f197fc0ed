from libc.stdint cimport uint8_t

from bioseq_cli.core.trees.kernels.topology cimport Topology

# Partial likelihoods, and the steps in vectors to those of the next block of patterns and of the
# next category of rates. A step of 0 repeats them.
ctypedef struct Operand:
    const void* data
    Py_ssize_t block, category

ctypedef struct Slopes:
    double loglik, first, second


cdef class Loops:
    cdef readonly Py_ssize_t message_bytes
    cdef Py_ssize_t unit, categories

    cdef Operand tip(self, Py_ssize_t number) noexcept nogil
    cdef Operand ones(self) noexcept nogil
    cdef void propagate(self, const Operand* two, double length, void* out) noexcept nogil
    cdef void multiply(self, const Operand* many, Py_ssize_t count, void* out) noexcept nogil
    cdef void prepare(self, const Operand* four) noexcept nogil
    cdef Slopes slopes(self, double length, double* sites) noexcept nogil
    cdef double insertion(self, const Operand* five, double length, void* onward) noexcept nogil


cdef class Likelihood(Topology):
    cdef Loops loops
    cdef uint8_t* messages
    cdef Operand* gathered
    cdef object held
    cdef double shortest, longest

    cdef void* slot(self, Py_ssize_t number) noexcept nogil
    cdef Operand stored(self, Py_ssize_t number) noexcept nogil
    cdef Operand message(self, Py_ssize_t end) noexcept nogil
    cdef void side(self, Py_ssize_t end, Operand* two, Py_ssize_t spare) noexcept nogil
    cdef void prepare(self, Py_ssize_t end) noexcept nogil
    cdef double optimise(self, Py_ssize_t end, double tolerance) noexcept nogil
