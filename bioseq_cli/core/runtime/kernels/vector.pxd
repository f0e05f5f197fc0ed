"""The portable SIMD operations of vector.h, which says what each one does.

Names that start with v work on integer lanes, with f on floating-point lanes of the same width, and
with r on eight doubles whatever the instruction set.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "vector.h" nogil:
    ctypedef int64_t lane
    ctypedef struct vec:
        pass
    enum: LANE_BITS
    enum: LANES
    enum: VECTOR_BYTES
    vec vsplat(lane value)
    vec vadd(vec a, vec b)
    vec vsub(vec a, vec b)
    vec vadd_capped(vec a, vec b)
    vec vsub_capped(vec a, vec b)
    vec vmax(vec a, vec b)
    vec vchoose(vec a, vec b, vec yes, vec no)
    bint vany_greater(vec a, vec b)
    vec vshift_in(vec values, lane first)
    vec vrunning_max(vec values)
    vec vlookup(const lane* table, vec index)
    vec vadd_if(vec a, vec b, vec sum, lane amount)
    void vstore_bytes(uint8_t* to, vec values)
    vec vload(const void* values)
    void vstore(void* to, vec values)
    vec vand(vec a, vec b)
    vec vor(vec a, vec b)
    vec vxor(vec a, vec b)
    vec vcount_bits(vec values)
    uint64_t vsum_bytes(const vec* four)

    ctypedef double real  # or float, with lanes of 32 bits
    ctypedef struct fvec:
        pass
    enum: EXPONENT_BIAS
    fvec fsplat(real value)
    fvec fplus(fvec a, fvec b)
    fvec ftimes(fvec a, fvec b)
    fvec fover(fvec a, fvec b)
    fvec ftimes_plus(fvec a, fvec b, fvec c)
    fvec flarger(fvec a, fvec b)
    vec bits_of_reals(fvec values)
    fvec reals_of_bits(vec bits)
    vec fexponent(fvec values)
    fvec fpower_of_two(vec exponents)
    fvec relative(vec exponents, vec top)
    fvec fwhole(vec values)

    ctypedef struct reals:  # eight doubles
        pass
    reals rload(const double* values)
    void rstore(double* to, reals values)
    reals rsplat(double value)
    reals radd(reals a, reals b)
    reals rmultiply(reals a, reals b)


cdef inline vec* aligned(uint8_t* spare) noexcept nogil:
    """Return the first address in a buffer where vectors may start; allow one vector more."""
    return <vec*>(spare + (VECTOR_BYTES - <size_t>spare % VECTOR_BYTES) % VECTOR_BYTES)
