"""Parses the numbers and k-mers of large tables. Anything unusual is left to the caller."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

import numpy as np

cdef double[23] TENS
TENS[:] = [float(10**power) for power in range(23)]


cdef inline bint is_digit(uint8_t byte) noexcept:
    return 48 <= byte <= 57


cdef int read_real(const uint8_t* text, Py_ssize_t size, double* value) except -1:
    """Read all of `text` as a number. Return 1 + its significant digits, or 0 if it is none."""
    cdef Py_ssize_t i = size > 0 and (text[0] == b"-" or text[0] == b"+"), first
    cdef uint64_t mantissa = 0
    cdef int digits = 0, significant = 0, power = 0, exponent = 0
    cdef bint fraction = False, negative
    cdef char[400] copy
    if size >= 400:
        return 0
    while i < size and (is_digit(text[i]) or (text[i] == b"." and not fraction)):
        if text[i] == b".":
            fraction = True
        else:
            mantissa = mantissa * 10 + (text[i] - 48)
            significant += significant > 0 or text[i] != 48
            digits += 1
            power -= fraction
        i += 1
    if digits and i + 1 < size and (text[i] | 32) == 101:
        negative = text[i + 1] == b"-"
        first = i = i + 1 + (negative or text[i + 1] == b"+")
        while i < size and is_digit(text[i]) and exponent < 10000:
            exponent = exponent * 10 + (text[i] - 48)
            i += 1
        if i == first:
            return 0
        power += -exponent if negative else exponent
    if i < size or not digits:
        return 0
    if significant <= 15 and -22 <= power <= 22:  # Both parts are exact, so this rounds once.
        value[0] = mantissa * TENS[power] if power > 0 else mantissa / TENS[-power]
        value[0] = -value[0] if text[0] == b"-" else value[0]
    else:
        memcpy(copy, text, size)
        copy[size] = 0
        value[0] = PyOS_string_to_double(copy, NULL, NULL)
    return 1 + significant


cdef inline const uint8_t* read_plain(
    const uint8_t* text, const uint8_t* end, double* value
) noexcept:
    """Read a short number with one digit before its point, and return its end; or else NULL."""
    if end - text < 18 or text[1] != b"." or not is_digit(text[0]):
        return NULL
    cdef uint64_t mantissa = text[0] - 48
    cdef int decimals = 0
    while decimals < 14 and is_digit(text[2 + decimals]):
        mantissa = mantissa * 10 + (text[2 + decimals] - 48)
        decimals += 1
    value[0] = <int64_t>mantissa / TENS[decimals]
    return text + 2 + decimals if text[2 + decimals] <= 32 else NULL


def read_reals(const uint8_t[::1] text):
    """Return the blank-separated numbers, with NaN for NA; or None if a cell is anything else."""
    result = np.empty(text.shape[0] // 2 + 1)
    cdef double[::1] out = result
    cdef Py_ssize_t start, i = 0, count = 0, size = text.shape[0]
    cdef const uint8_t* stop
    while True:
        while i < size and text[i] <= 32:
            i += 1
        if i == size:
            return result[:count].copy()
        stop = read_plain(&text[i], &text[0] + size, &out[count])
        if stop:
            i, count = stop - &text[0], count + 1
            continue
        start = i
        while i < size and text[i] > 32:
            i += 1
        if i - start == 2 and text[start] == b"N" and text[start + 1] == b"A":
            out[count] = NAN
        elif not read_real(&text[start], i - start, &out[count]):
            return None
        count += 1


cdef class CountRows:
    """Reads plain rows of a table of k-mer counts. `roles` has a letter for each column.

    They are w for the word, c the count, f the frequency, p the phase, r the record, and - to skip.
    `codes` has each byte's code in an alphabet of `base` letters, and k is at most `longest`.
    """

    cdef bytes roles, record
    cdef const uint8_t[::1] codes
    cdef uint8_t separator
    cdef int base, longest
    cdef readonly int64_t records  # how often the record has changed
    cdef readonly int digits  # the most significant digits in any frequency

    def __init__(self, roles, separator, codes, base, longest):
        self.roles, self.separator, self.codes = roles, separator, codes
        self.base, self.longest, self.record = base, longest, b""

    def read(self, const uint8_t[::1] text, Py_ssize_t start):
        """Read whole lines from `start`, up to the first that is not a plain row.

        Return the offset of that line; an array [row, 5] of the length, word, count, phase and
        record of each row; and the frequency of each, which is NaN where there is none.
        """
        cdef const uint8_t* line = &text[0] + start
        cdef const uint8_t* end = &text[0] + text.shape[0]
        cdef const uint8_t* stop
        cdef Py_ssize_t rows = 0, most = (end - line) // 4 + 1
        fields, frequencies = np.empty((most, 5), np.int64), np.empty(most)
        cdef int64_t[:, ::1] field = fields
        cdef double[::1] frequency = frequencies
        while line < end:
            stop = <const uint8_t*>memchr(line, b"\n", end - line)
            if not stop or not self.read_row(line, stop, &field[rows, 0], &frequency[rows]):
                break
            rows += 1
            line = stop + 1
        return line - &text[0], fields[:rows], frequencies[:rows]

    cdef int read_row(
        self, const uint8_t* text, const uint8_t* end, int64_t* out, double* frequency
    ) except -1:
        """Fill in the five fields and the frequency of one line, and tell whether it was plain."""
        cdef const uint8_t* stop
        cdef const uint8_t* record = NULL
        cdef Py_ssize_t size, record_size = 0
        cdef uint8_t role
        cdef int digits = 1
        out[3], frequency[0] = 0, NAN
        for role in self.roles:
            if text > end or (text < end and text[0] == b'"'):
                return False
            stop = text
            while stop < end and stop[0] != self.separator:
                stop += 1
            size = stop - text
            if role == b"w" and not self.read_word(text, size, out):
                return False
            if role == b"c" and not read_whole(text, size, &out[2]):
                return False
            if role == b"p" and not read_whole(text, size, &out[3]):
                return False
            if role == b"f" and not (size == 2 and memcmp(text, b"NA", 2) == 0):
                digits = read_real(text, size, frequency)
                if not digits:
                    return False
            if role == b"r":
                record, record_size = text, size
            text = stop + 1
        if text <= end:
            return False
        if record and (
            record_size != len(self.record) or memcmp(record, <char*>self.record, record_size)
        ):
            self.record = record[:record_size]
            self.records += 1
        self.digits = max(self.digits, digits - 1)
        out[4] = self.records
        return True

    cdef bint read_word(self, const uint8_t* text, Py_ssize_t size, int64_t* out) noexcept:
        """Put a k-mer's length and number in out[0] and out[1], and tell whether it is valid."""
        cdef uint64_t word = 0
        cdef Py_ssize_t i
        for i in range(size):
            if self.codes[text[i]] == 255:
                return False
            word = word * self.base + self.codes[text[i]]
        out[0], out[1] = size, word
        return 0 < size <= self.longest


cdef bint read_whole(const uint8_t* text, Py_ssize_t size, int64_t* value) noexcept:
    """Read all of `text` as an unsigned integer of up to 18 digits, and tell whether it is one."""
    cdef Py_ssize_t i
    if not 0 < size <= 18:
        return False
    value[0] = 0
    for i in range(size):
        if not is_digit(text[i]):
            return False
        value[0] = value[0] * 10 + (text[i] - 48)
    return True
