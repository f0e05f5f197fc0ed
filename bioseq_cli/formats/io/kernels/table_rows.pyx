"""Formats columns of numbers, k-mers and text as rows of TSV, without printf or the GIL.

Each put_ function writes at `out`, and returns the position after what it wrote.
"""

from cpython.conversion cimport PyOS_string_to_double
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, M_LN10, exp, fabs, floor
from libc.stdint cimport INT64_MIN, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.string cimport memcpy

from bioseq_cli.core.runtime.kernels.digits cimport decimal_exponent, digit_count, put_digits

import numpy as np


cdef extern from * nogil:
    int leading_zeros "__builtin_clzll"(uint64_t bits)
    int trailing_zeros "__builtin_ctzll"(uint64_t bits)
    bint BIG_ENDIAN_HOST "PY_BIG_ENDIAN"

cpdef enum Kind:
    INTEGER, REAL, LOGARITHM, WORD, TEXT

cdef enum:
    NUMBER_BYTES = 32  # more than any number takes
    SLACK = 32  # bytes past the end, which the writers of numbers may overwrite
    REMEMBERED = 64  # slots in the cache of formatted reals, as `put_remembered` hashes to 6 bits

ctypedef struct Column:
    Kind kind
    const void* values
    Py_ssize_t cells  # in each row
    int digits, decimals  # of a word: its length (or 0 if `offsets` has one each), and its base
    const uint8_t* text
    const int64_t* offsets
    char[256][4] quadruples  # DNA words are spelled four letters at a time
    # Reals often repeat, as the frequencies of equal counts do.
    Py_ssize_t hits, misses
    uint64_t[REMEMBERED] known_bits
    uint8_t[REMEMBERED] known_length
    char[REMEMBERED][NUMBER_BYTES + SLACK] known_text

cdef extern from *:
    const uint64_t ZEROS "0x3030303030303030ULL"  # as text

cdef double[617] TENS  # 1e-308 to 1e308
cdef uint32_t[10_000] FOUR_DIGITS  # as text, with the first digit in the low byte


cdef int fill_tables() except -1:
    """This runs at every start, where Python objects would cost two milliseconds."""
    cdef char[8] text
    cdef int n
    for n in range(617):
        snprintf(text, sizeof(text), "1e%d", n - 308)
        TENS[n] = PyOS_string_to_double(text, NULL, NULL)
    for n in range(10_000):
        FOUR_DIGITS[n] = 0x30303030 + n // 1000 + (n // 100 % 10 << 8) + (n // 10 % 10 << 16)
        FOUR_DIGITS[n] += n % 10 << 24
    return 0


fill_tables()


cdef inline double ten_to(int power) noexcept nogil:
    return TENS[power + 308]


cdef inline char* put(char* out, const char* text, Py_ssize_t length) noexcept nogil:
    memcpy(out, text, length)
    return out + length


cdef inline uint64_t eight_digits(uint32_t value) noexcept nogil:
    """Return the eight ASCII digits of a value under 10**8, the first in the low byte."""
    return FOUR_DIGITS[value // 10_000] | <uint64_t>FOUR_DIGITS[value % 10_000] << 32


cdef inline char* put_fraction(char* out, uint64_t scaled, int kept) noexcept nogil:
    """Write a point and scaled / 10**16, without the trailing zeros past `kept` decimals."""
    cdef uint64_t first = eight_digits(scaled // 100_000_000)
    cdef uint64_t last = eight_digits(scaled % 100_000_000)
    out[0] = b"."
    memcpy(out + 1, &first, 8)
    memcpy(out + 9, &last, 8)
    if last != ZEROS:
        return out + 1 + max(kept, 16 - (leading_zeros(last ^ ZEROS) >> 3))
    kept = max(kept, 0 if first == ZEROS else 8 - (leading_zeros(first ^ ZEROS) >> 3))
    return out + kept + (kept > 0)


cdef char* put_long_fixed(char* out, uint64_t scaled, int decimals, int kept) noexcept nogil:
    """Do as `put_fixed` does, for any number of digits and either byte order."""
    cdef uint64_t unit = <int64_t>ten_to(min(decimals, 16))
    if decimals <= 16 and scaled < 10 * unit and not BIG_ENDIAN_HOST:
        out[0] = 48 + scaled // unit
        return put_fraction(out + 1, scaled % unit * <int64_t>ten_to(16 - decimals), kept)
    while decimals > kept and scaled % 10 == 0:
        scaled //= 10
        decimals -= 1
    cdef int i, whole = max(1, digit_count(scaled) - decimals)
    for i in range(whole + decimals, whole, -1):
        out[i] = 48 + scaled % 10
        scaled //= 10
    out[whole] = b"."
    put_digits(out, scaled, whole)
    return out + whole + decimals + (decimals > 0)


cdef inline char* put_fixed(char* out, uint64_t scaled, int decimals, int kept) noexcept nogil:
    """Write scaled / 10**decimals, and drop the trailing zeros past `kept` decimals.

    Up to eight digits fit in a register, and are written with no branch. This may scribble on the
    SLACK bytes past the end.
    """
    if scaled >= 100_000_000 or decimals > 7 or BIG_ENDIAN_HOST:
        return put_long_fixed(out, scaled, decimals, kept)
    cdef uint64_t text = eight_digits(scaled), digits = text ^ ZEROS
    cdef int leading = min(trailing_zeros(digits | 1ULL << 56) >> 3, 7 - decimals)
    cdef int whole = 8 - leading - decimals
    cdef uint64_t before = text >> 8 * leading, after = text >> 8 * (7 - decimals) >> 8
    memcpy(out, &before, 8)
    out[whole] = b"."
    memcpy(out + whole + 1, &after, 8)
    decimals = max(kept, decimals - (leading_zeros(digits | 1) >> 3))
    return out + whole + decimals + (decimals > 0)


cdef char* put_scientific(char* out, double mantissa, int64_t power, int digits) noexcept nogil:
    """Write mantissa * 10**power, as in 1.5e-07, with up to `digits` significant digits."""
    cdef uint64_t scaled = <int64_t>(mantissa * ten_to(digits - 1) + 0.5)
    if scaled >= ten_to(digits):
        scaled //= 10
        power += 1
    out = put_fixed(out, scaled, digits - 1, 0)
    out = put(out, b"e-" if power < 0 else b"e+", 2)
    power = -power if power < 0 else power
    return put_digits(out, power, 2) if power < 100 else put_fixed(out, power, 0, 0)


cdef inline char* put_real(char* out, double value, int digits, int decimals) noexcept nogil:
    """Write as %g does with `digits` significant digits, but with at least `decimals` decimals."""
    cdef int power, places, shift = 0
    if value != value:
        return put(out, b"NA", 2)
    out[0] = b"-"
    out += value < 0
    value = fabs(value)
    if value == INFINITY:
        return put(out, b"inf", 3)
    if value == 0:
        return put_fixed(out, 0, decimals, decimals)
    if value < 1e-290:
        value, shift = value * 1e100, 100
    power = decimal_exponent(value, &TENS[308])
    places = max(digits - 1 - power, decimals)
    if power < -4 or power + places > 17:
        return put_scientific(out, value / ten_to(power), power - shift, digits)
    return put_fixed(out, <int64_t>(value * ten_to(places) + 0.5), places, decimals)


cdef inline char* put_remembered(char* out, Column* column, double value) noexcept nogil:
    """Write a real through the column's cache, which is given up if it mostly misses."""
    if column.misses > 4 * REMEMBERED + column.hits:
        return put_real(out, value, column.digits, column.decimals)
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    cdef int slot = (bits * 0x9E3779B97F4A7C15ULL) >> 58
    cdef char* text = column.known_text[slot]
    if column.known_bits[slot] != bits or column.known_length[slot] == 0:
        column.misses += 1
        column.known_bits[slot] = bits
        column.known_length[slot] = put_real(text, value, column.digits, column.decimals) - text
    else:
        column.hits += 1
    memcpy(out, text, NUMBER_BYTES)
    return out + column.known_length[slot]


cdef char* put_exponential(char* out, double logarithm, int digits) noexcept nogil:
    """Write exp(logarithm), even where a double would underflow."""
    cdef double tens = logarithm / M_LN10, power = floor(tens)
    if not -1e18 < tens < -4:
        return put_real(out, exp(logarithm), digits, 0)
    return put_scientific(out, exp((tens - power) * M_LN10), <int64_t>power, digits)


cdef inline char* put_word(char* out, Column* column, uint64_t word, int length) noexcept nogil:
    """Spell a k-mer from its number."""
    cdef int left = length
    if column.decimals == 4:
        while left >= 4:
            left -= 4
            memcpy(out + left, column.quadruples[word & 255], 4)
            word >>= 8
    while left:
        left -= 1
        out[left] = column.text[word % column.decimals]
        word //= column.decimals
    return out + length


cdef inline char* put_cell(char* out, Column* column, Py_ssize_t index) noexcept nogil:
    """Write the value at `index` of a column of any kind."""
    cdef int64_t value
    if column.kind == REAL:
        return put_remembered(out, column, (<const double*>column.values)[index])
    if column.kind == LOGARITHM:
        return put_exponential(out, (<const double*>column.values)[index], column.digits)
    value = (<const int64_t*>column.values)[index]
    if column.kind == WORD:
        return put_word(out, column, value, column.digits or column.offsets[index])
    if column.kind == TEXT:
        index = column.offsets[value]
        return put(out, <const char*>column.text + index, column.offsets[value + 1] - index)
    if value == INT64_MIN:
        return put(out, b"NA", 2)
    if value < 0:
        out, value = put(out, b"-", 1), -value
    return put_fixed(out, value, 0, 0)


cdef Py_ssize_t prepare(Column* column, spec, Py_ssize_t rows) except -1:
    """Point `column` at the arrays of `spec`, and return the most bytes that it can take."""
    cdef const int64_t[::1] values = spec.values.reshape(-1).view(np.int64)
    cdef const uint8_t[::1] text = spec.text
    cdef const int64_t[::1] offsets = spec.offsets
    cdef Py_ssize_t i, k, size = 0
    if len(spec.values) != rows:
        raise ValueError("columns differ in length")
    column.kind, column.digits, column.decimals = spec.kind, spec.digits, spec.decimals
    column.values, column.text, column.offsets = &values[0], &text[0], &offsets[0]
    column.cells = values.shape[0] // rows
    column.hits = column.misses = 0
    for i in range(REMEMBERED):
        column.known_bits[i] = column.known_length[i] = 0
    if column.kind == TEXT:
        for i in range(values.shape[0]):
            size += offsets[values[i] + 1] - offsets[values[i]] + 1
        return size
    if column.kind != WORD:
        return values.shape[0] * NUMBER_BYTES
    if column.decimals == 4:
        for i in range(256):
            for k in range(4):
                column.quadruples[i][k] = text[i >> (6 - 2 * k) & 3]
    return values.shape[0] * ((column.digits or spec.offsets.max()) + 1)


def format_rows(specs, char separator=b"\t"):
    """Return the lines of some `table.Column`, whose values must be C-contiguous."""
    cdef Py_ssize_t row, c, k, size = SLACK, count = len(specs), rows = len(specs[0].values)
    cdef uint8_t[::1] view
    cdef char* out
    if rows == 0:
        return memoryview(b"")
    cdef Column* columns = <Column*>PyMem_Malloc(count * sizeof(Column))
    if not columns:
        raise MemoryError
    try:
        for c in range(count):
            size += prepare(&columns[c], specs[c], rows)
        view = text = np.empty(size, np.uint8)
        out = <char*>&view[0]
        with nogil:
            for row in range(rows):
                for c in range(count):
                    for k in range(columns[c].cells):
                        out = put_cell(out, &columns[c], row * columns[c].cells + k)
                        out[0] = separator
                        out += 1
                (out - 1)[0] = b"\n"
        return text[:out - <char*>&view[0]].data
    finally:
        PyMem_Free(columns)
