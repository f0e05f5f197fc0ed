"""What the HMM kernels share: a block of positions, and a list of transitions."""

from libc.stdint cimport int32_t, int64_t


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)
    bint unlikely(bint condition)

ctypedef struct Block:  # as core.hmm.tracks.Block
    const int32_t* symbols
    const int64_t* cuts
    Py_ssize_t stretches
    bint opens, closes

ctypedef struct Edge:  # as core.hmm.recursions.EDGE
    int32_t source, target
    double weight


cdef inline Block block_of(block):
    """Return a C view of a Python `Block`, which the caller must keep alive."""
    cdef const int32_t[::1] symbols = block.symbols
    cdef const int64_t[::1] cuts = block.cuts
    return Block(&symbols[0], &cuts[0], cuts.shape[0] - 1, block.opens, block.closes)


cdef inline bint opens(const Block* block, Py_ssize_t stretch) noexcept nogil:
    return stretch > 0 or block.opens


cdef inline bint closes(const Block* block, Py_ssize_t stretch) noexcept nogil:
    return stretch < block.stretches - 1 or block.closes
