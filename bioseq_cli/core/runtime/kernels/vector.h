/* Vector operations. LANE_BITS sets the width of an integer lane, and the compiler's target sets
 * the number of lanes. Every operation has a portable form, in the vector extensions of GCC and
 * Clang; intrinsics stand in only where compilers make slow code of that form. Sums wrap unless
 * they are capped: callers choose lanes that are wide enough, or watch for the limit. */
#include <stdint.h>
#include <string.h>

#if defined(__AVX512BW__)
#include <immintrin.h>
#define VECTOR_BYTES 64
#define NATIVE(name) _mm512_##name
typedef __m512i native;
#elif defined(__AVX2__)
#include <immintrin.h>
#define VECTOR_BYTES 32
#define NATIVE(name) _mm256_##name
typedef __m256i native;
#elif defined(__SSE2__)
#include <emmintrin.h>
#define VECTOR_BYTES 16
#define NATIVE(name) _mm_##name
typedef __m128i native;
#else
#define VECTOR_BYTES 16
#endif

#ifndef LANE_BITS
#define LANE_BITS 64
#endif

#if LANE_BITS == 8
typedef int8_t lane;
typedef uint8_t unsigned_lane;
#elif LANE_BITS == 16
typedef int16_t lane;
typedef uint16_t unsigned_lane;
#elif LANE_BITS == 32
typedef int32_t lane;
typedef uint32_t unsigned_lane;
#else
typedef int64_t lane;
typedef uint64_t unsigned_lane;
#endif

#define LANES (VECTOR_BYTES * 8 / LANE_BITS)
#define OPERATION static inline __attribute__((always_inline))

typedef lane vec __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef unsigned_lane unsigned_vec __attribute__((vector_size(VECTOR_BYTES)));
typedef int8_t byte_vec __attribute__((vector_size(LANES)));

OPERATION vec vsplat(lane value) { return (vec){0} + value; }
OPERATION vec vadd(vec a, vec b) { return (vec)((unsigned_vec)a + (unsigned_vec)b); }
OPERATION vec vsub(vec a, vec b) { return (vec)((unsigned_vec)a - (unsigned_vec)b); }

/* a > b ? yes : no */
OPERATION vec vchoose(vec a, vec b, vec yes, vec no) {
#if defined(__AVX512BW__) && LANE_BITS == 8
    return (vec)_mm512_mask_mov_epi8(
        (native)no, _mm512_cmpgt_epi8_mask((native)a, (native)b), (native)yes);
#elif defined(__AVX512BW__) && LANE_BITS == 16
    return (vec)_mm512_mask_mov_epi16(
        (native)no, _mm512_cmpgt_epi16_mask((native)a, (native)b), (native)yes);
#elif defined(__AVX512BW__) && LANE_BITS == 32
    return (vec)_mm512_mask_mov_epi32(
        (native)no, _mm512_cmpgt_epi32_mask((native)a, (native)b), (native)yes);
#else
    vec greater = (vec)(a > b);
    return (yes & greater) | (no & ~greater);
#endif
}

OPERATION vec vmax(vec a, vec b) {
#if defined(NATIVE) && LANE_BITS == 16
    return (vec)NATIVE(max_epi16)((native)a, (native)b);
#elif defined(__AVX2__) && LANE_BITS == 8
    return (vec)NATIVE(max_epi8)((native)a, (native)b);
#elif defined(__AVX2__) && LANE_BITS == 32
    return (vec)NATIVE(max_epi32)((native)a, (native)b);
#else
    return vchoose(a, b, a, b);
#endif
}

#if LANE_BITS == 8
/* Sums and differences that stop at -128 and 127. */
OPERATION vec vadd_capped(vec a, vec b) {
#if defined(NATIVE)
    return (vec)NATIVE(adds_epi8)((native)a, (native)b);
#else
    vec sum = vadd(a, b);
    return vchoose(vsplat(0), (a ^ sum) & (b ^ sum), (vec)(a < 0) ^ 127, sum);
#endif
}

OPERATION vec vsub_capped(vec a, vec b) {
#if defined(NATIVE)
    return (vec)NATIVE(subs_epi8)((native)a, (native)b);
#else
    vec difference = vsub(a, b);
    return vchoose(vsplat(0), (a ^ b) & (a ^ difference), (vec)(a < 0) ^ 127, difference);
#endif
}
#endif

/* sum + (a > b ? amount : 0) */
OPERATION vec vadd_if(vec a, vec b, vec sum, lane amount) {
#if defined(__AVX512BW__)
    return vchoose(a, b, vadd(sum, vsplat(amount)), sum);
#else
    return vadd(sum, (vec)(a > b) & amount);
#endif
}

/* Whether a > b in any lane. */
OPERATION int vany_greater(vec a, vec b) {
    vec greater = (vec)(a > b);
#if defined(__AVX512BW__)
    return _mm512_movepi8_mask((native)greater) != 0;
#elif defined(NATIVE)
    return NATIVE(movemask_epi8)((native)greater) != 0;
#else
    uint64_t halves[2];
    memcpy(halves, &greater, sizeof halves);
    return (halves[0] | halves[1]) != 0;
#endif
}

/* Move every value up by so many bytes, a constant of at most half a vector, over those of `fill`,
 * whose lanes are all equal. */
#if defined(__AVX512BW__)
#define SHIFT_UP(values, fill, bytes)                                                        \
    ((bytes) % 4 == 0                                                                        \
     ? (vec)_mm512_alignr_epi32((native)(values), (native)(fill), 15 & -(bytes) / 4)         \
     : (vec)_mm512_alignr_epi8((native)(values),                                             \
           _mm512_alignr_epi64((native)(values), (native)(fill), 6), 15 & -(bytes)))
#elif defined(__AVX2__)
#define SHIFT_UP(values, fill, bytes)                                                        \
    ((vec)_mm256_alignr_epi8((native)(values),                                               \
        _mm256_permute2x128_si256((native)(values), (native)(fill), 2), 15 & -(bytes)))
#elif defined(__SSE2__)
#define SHIFT_UP(values, fill, bytes)                                                        \
    ((vec)(_mm_slli_si128((native)(values), bytes) | _mm_srli_si128((native)(fill), 15 & -(bytes))))
#else
OPERATION vec SHIFT_UP(vec values, vec fill, int bytes) {
    memcpy((char *)&fill + bytes, &values, VECTOR_BYTES - bytes);
    return fill;
}
#endif

/* Move every value up one lane, and put `first` in lane 0. */
OPERATION vec vshift_in(vec values, lane first) {
    return SHIFT_UP(values, vsplat(first), LANE_BITS / 8);
}

/* In each lane, the largest value up to that lane. */
OPERATION vec vrunning_max(vec values) {
    vec lowest = vsplat((lane)((unsigned_lane)1 << (LANE_BITS - 1)));
    if (LANE_BITS <= 8) values = vmax(values, SHIFT_UP(values, lowest, 1));
    if (LANE_BITS <= 16) values = vmax(values, SHIFT_UP(values, lowest, 2));
    if (LANE_BITS <= 32) values = vmax(values, SHIFT_UP(values, lowest, 4));
    values = vmax(values, SHIFT_UP(values, lowest, 8));
#if VECTOR_BYTES >= 32
    values = vmax(values, SHIFT_UP(values, lowest, 16));
#endif
#if VECTOR_BYTES >= 64
    values = vmax(values, SHIFT_UP(values, lowest, 32));
#endif
    return values;
}

/* table[index] in each lane, for a table of 64 entries. */
OPERATION vec vlookup(const lane *table, vec index) {
#if defined(__AVX512BW__) && LANE_BITS == 16
    return (vec)_mm512_permutex2var_epi16(
        _mm512_loadu_si512(table), (native)index, _mm512_loadu_si512(table + 32));
#elif defined(__AVX2__) && LANE_BITS == 8
    vec found = {0};
    for (int first = 0; first < 64; first += 16) {
        __m128i part = _mm_loadu_si128((const __m128i *)(table + first));
#if defined(__AVX512BW__)
        native repeated = _mm512_broadcast_i32x4(part);
#else
        native repeated = _mm256_broadcastsi128_si256(part);
#endif
        vec from_part = (vec)NATIVE(shuffle_epi8)(repeated, (native)index);
        found = first ? vchoose(index, vsplat(first - 1), from_part, found) : from_part;
    }
    return found;
#else
    vec found = {0};
    for (int i = 0; i < LANES; i++) found[i] = table[index[i]];
    return found;
#endif
}

/* Store the low byte of each lane. */
OPERATION void vstore_bytes(uint8_t *to, vec values) {
#if defined(__clang__) || __GNUC__ >= 9
    byte_vec bytes = __builtin_convertvector(values, byte_vec);
    memcpy(to, &bytes, LANES);
#else
    for (int i = 0; i < LANES; i++) to[i] = (uint8_t)values[i];
#endif
}

OPERATION vec vload(const void *from) {
    vec values;
    memcpy(&values, from, VECTOR_BYTES);
    return values;
}
OPERATION void vstore(void *to, vec values) { memcpy(to, &values, VECTOR_BYTES); }
OPERATION vec vand(vec a, vec b) { return a & b; }
OPERATION vec vor(vec a, vec b) { return a | b; }
OPERATION vec vxor(vec a, vec b) { return a ^ b; }

#if LANE_BITS == 64
/* The number of bits that are set in each byte. */
OPERATION vec vcount_bits(vec values) {
    unsigned_vec bits = (unsigned_vec)values;
#if defined(__AVX2__)
    unsigned_vec table;
    for (int i = 0; i < LANES; i++) table[i] = i % 2 ? 0x0403030203020201 : 0x0302020102010100;
    native low = (native)(bits & 0x0F0F0F0F0F0F0F0F), high = (native)(bits >> 4 & 0x0F0F0F0F0F0F0F0F);
    return vadd(
        (vec)NATIVE(shuffle_epi8)((native)table, low), (vec)NATIVE(shuffle_epi8)((native)table, high));
#else
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    return (vec)((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F);
#endif
}

/* The sum of the bytes of each of four vectors, in 16 bits each. */
OPERATION uint64_t vsum_bytes(const vec *four) {
    unsigned_vec sums = {0};
    for (int i = 0; i < 4; i++) {
#if defined(NATIVE)
        unsigned_vec own = (unsigned_vec)NATIVE(sad_epu8)((native)four[i], (native)vsplat(0));
#else
        unsigned_vec own = (unsigned_vec)four[i];
        own = (own & 0x00FF00FF00FF00FF) + (own >> 8 & 0x00FF00FF00FF00FF);
        own = own * 0x0001000100010001 >> 48;
#endif
        sums |= own << 16 * i;
    }
    uint64_t total = 0;
    for (int i = 0; i < LANES; i++) total += sums[i];
    return total;
}
#endif

#if LANE_BITS >= 32
/* Floating-point lanes, as wide as the integer ones. */
#if LANE_BITS == 32
typedef float real;
#define MANTISSA_BITS 23
#define EXPONENT_BIAS 127
#define FUSED(a, b, c) NATIVE(fmadd_ps)(a, b, c)
#define LARGER(a, b) NATIVE(max_ps)(a, b)
#else
typedef double real;
#define MANTISSA_BITS 52
#define EXPONENT_BIAS 1023
#define FUSED(a, b, c) NATIVE(fmadd_pd)(a, b, c)
#define LARGER(a, b) NATIVE(max_pd)(a, b)
#endif
typedef real fvec __attribute__((vector_size(VECTOR_BYTES), may_alias));

OPERATION fvec fsplat(real value) { return value - (fvec){0}; }
OPERATION fvec fplus(fvec a, fvec b) { return a + b; }
OPERATION fvec ftimes(fvec a, fvec b) { return a * b; }
OPERATION fvec fover(fvec a, fvec b) { return a / b; }
OPERATION vec bits_of_reals(fvec values) { return (vec)values; }
OPERATION fvec reals_of_bits(vec bits) { return (fvec)bits; }

/* a * b + c, with one rounding where the processor can. */
OPERATION fvec ftimes_plus(fvec a, fvec b, fvec c) {
#if defined(__FMA__)
    return FUSED(a, b, c);
#else
    return a * b + c;
#endif
}

/* For values that are not negative. */
OPERATION fvec flarger(fvec a, fvec b) {
#if defined(NATIVE)
    return LARGER(a, b);
#else
    return (fvec)vmax((vec)a, (vec)b);
#endif
}

/* floor(log2(value)) for a positive value, and -EXPONENT_BIAS for 0. */
OPERATION vec fexponent(fvec values) {
    return (vec)((unsigned_vec)values >> MANTISSA_BITS) - EXPONENT_BIAS;
}

/* 2^exponent, from 1 - EXPONENT_BIAS to EXPONENT_BIAS; 0 for -EXPONENT_BIAS. */
OPERATION fvec fpower_of_two(vec exponents) {
    return (fvec)((unsigned_vec)(exponents + EXPONENT_BIAS) << MANTISSA_BITS);
}

/* 2^(exponent - top), for exponents that are not above the top. */
OPERATION fvec relative(vec exponents, vec top) {
    return fpower_of_two(vmax(exponents - top, vsplat(-EXPONENT_BIAS)));
}

/* Whole numbers, smaller in size than 2^(MANTISSA_BITS - 1), as reals. */
OPERATION fvec fwhole(vec values) {
    fvec shift = fsplat((lane)3 << (MANTISSA_BITS - 1));
    return (fvec)((vec)shift + values) - shift;
}
#endif

/* Eight doubles on every target, so that sums are taken in one order and round alike. */
typedef double real_vec __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
typedef struct {
    real_vec parts[64 / VECTOR_BYTES];
} reals;
#define EACH_PART(value)                                                    \
    reals found;                                                            \
    for (int i = 0; i < 64 / VECTOR_BYTES; i++) found.parts[i] = (value);   \
    return found

OPERATION reals rload(const double *from) { EACH_PART(((const real_vec *)from)[i]); }
OPERATION reals rsplat(double value) { EACH_PART(value - (real_vec){0}); }
OPERATION reals radd(reals a, reals b) { EACH_PART(a.parts[i] + b.parts[i]); }
OPERATION reals rmultiply(reals a, reals b) { EACH_PART(a.parts[i] * b.parts[i]); }
OPERATION void rstore(double *to, reals values) {
    for (int i = 0; i < 64 / VECTOR_BYTES; i++) ((real_vec *)to)[i] = values.parts[i];
}
