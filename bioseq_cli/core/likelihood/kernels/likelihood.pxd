from libc.stdint cimport uint8_t

from bioseq_cli.core.trees.kernels.topology cimport Topology

# Partial likelihoods, and the steps in vectors to those of the next block of patterns and of the
# next category of rates. A step of 0 repeats them.
ctypedef struct Operand:
    const void* data
    Py_ssize_t block, category

# A log-likelihood, and its derivatives by the length of one branch.
ctypedef struct Derivatives:
    double loglik, first, second


cdef class PatternLoops:
    cdef readonly Py_ssize_t partial_bytes
    cdef Py_ssize_t unit, categories

    cdef Operand tip(self, Py_ssize_t number) noexcept nogil
    cdef Operand ones(self) noexcept nogil
    cdef void propagate(self, const Operand* two, double length, void* out) noexcept nogil
    cdef void multiply(self, const Operand* many, Py_ssize_t count, void* out) noexcept nogil
    cdef void prepare(self, const Operand* four) noexcept nogil
    cdef Derivatives derivatives(self, double length, double* sites) noexcept nogil
    cdef double regraft_loglik(
        self, const Operand* five, double length, void* onward
    ) noexcept nogil


cdef class Likelihood(Topology):
    cdef PatternLoops loops
    cdef uint8_t* partials
    cdef Operand* gathered
    cdef object held
    cdef double min_length, max_length

    cdef void* slot(self, Py_ssize_t number) noexcept nogil
    cdef Operand stored(self, Py_ssize_t number) noexcept nogil
    cdef Operand partial(self, Py_ssize_t edge) noexcept nogil
    cdef void side(self, Py_ssize_t edge, Operand* two, Py_ssize_t spare) noexcept nogil
    cdef void prepare(self, Py_ssize_t edge) noexcept nogil
    cdef double optimise_branch(self, Py_ssize_t edge, double tolerance) noexcept nogil
