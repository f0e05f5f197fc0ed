"""Numbers each letter together with the context before it."""

from libc.stdint cimport int32_t, int64_t, uint8_t


def number_letters(
    const uint8_t[::1] letters, const uint8_t[::1] codes, const int64_t[::1] cuts, int64_t start,
    int base, int order, int missing, int32_t[::1] symbols,
):
    """Fill `symbols` from position `start`. `cuts` begins with the start of the record there.

    Contexts are numbered by length and then alphabetically, and reach back to a cut or an unknown
    letter, for at most `order` letters. A symbol is its context times `base`, plus its letter.
    """
    cdef int64_t t, stop = start + symbols.shape[0], cut = 1
    cdef int64_t code, word = 0, known = 0, shorter = 0, weight = pow(int(base), int(order))
    with nogil:
        for t in range(max(cuts[0], start - order), stop):
            code = codes[letters[t]]
            if t == cuts[cut]:
                word = known = shorter = 0
                cut += 1
            if t >= start:
                symbols[t - start] = missing if code == 255 else (shorter + word) * base + code
            if code == 255:
                word = known = shorter = 0
            elif known < order:
                word, known, shorter = word * base + code, known + 1, shorter * base + 1
            else:
                word = word * base + code - codes[letters[t - order]] * weight
