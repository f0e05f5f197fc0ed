"""Chains the k-mers that two sequences share, as a rough map of their alignment, in linear time.

K-mers are compared by hash alone, so an anchor may be false. Callers use it only as a hint.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport ceil, log
from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum:
    SPACING = 32  # The first sequence has a sampled k-mer every so many letters.
    LONGEST = 64
    RARITY = 1000  # One sampled k-mer in so many is found by chance.

cdef uint64_t BASE = 0x9E3779B97F4A7C15

ctypedef struct Sample:
    uint64_t hash
    int64_t place, hits
    int64_t previous  # the sample before it in the best chain that ends with it


cdef Py_ssize_t kmer_length(const uint8_t[::1] text) noexcept nogil:
    """Return a k at which a k-mer is rarely found in this text by chance."""
    cdef int64_t[256] counts
    cdef Py_ssize_t i, size = text.shape[0]
    cdef double agreement = 0
    for i in range(256):
        counts[i] = 0
    for i in range(size):
        counts[text[i]] += 1
    for i in range(256):
        agreement += (<double>counts[i] / size) ** 2
    return <Py_ssize_t>min(ceil(log(<double>RARITY * size) / -log(min(agreement, 0.99))), LONGEST)


cdef inline int64_t* slot_of(
    int64_t* slots, int bits, const Sample* samples, uint64_t hash
) noexcept nogil:
    """Return the slot that has 1 + the number of the first sample with this hash, or else 0."""
    cdef uint64_t at = hash >> (64 - bits)
    while slots[at] and samples[slots[at] - 1].hash != hash:
        at = (at + 1) & ((<uint64_t>1 << bits) - 1)
    return slots + at


cdef Py_ssize_t find_samples(
    const uint8_t[::1] sampled, const uint8_t[::1] other, Py_ssize_t k, Sample* samples,
    Py_ssize_t count, int64_t* slots, int bits,
) noexcept nogil:
    """Count the hits of each sample in `other`, and return how many samples have any."""
    cdef Py_ssize_t i, at, found = 0
    cdef uint64_t hash, leaving = BASE
    cdef int64_t* slot
    for at in range(count):
        hash = 0
        for i in range(k):
            hash = (hash + sampled[at * SPACING + i] + 1) * BASE
        samples[at].hash = hash
        slot = slot_of(slots, bits, samples, hash)
        slot[0] = slot[0] or at + 1
    for _ in range(k - 1):
        leaving *= BASE
    hash = 0
    for i in range(other.shape[0]):
        hash = (hash + other[i] + 1 - (leaving * (other[i - k] + 1) if i >= k else 0)) * BASE
        at = slot_of(slots, bits, samples, hash)[0] - 1
        if at >= 0 and i + 1 >= k:
            samples[at].place = i + 1 - k
            samples[at].hits += 1
    for at in range(count):
        found += samples[slot_of(slots, bits, samples, samples[at].hash)[0] - 1].hits > 0
    return found


cdef Py_ssize_t longest_chain(Sample* samples, Py_ssize_t count, int64_t* ends) noexcept nogil:
    """Link the longest rising subsequence of the samples with one hit; return its last, or -1."""
    cdef Py_ssize_t at, low, high, middle, length = 0
    for at in range(count):
        if samples[at].hits != 1:
            continue
        low, high = 0, length
        while low < high:
            middle = (low + high) // 2
            if samples[ends[middle]].place < samples[at].place:
                low = middle + 1
            else:
                high = middle
        samples[at].previous = ends[low - 1] if low else -1
        ends[low] = at
        length = max(length, low + 1)
    return ends[length - 1] if length else -1


def chain(const uint8_t[::1] first, const uint8_t[::1] second):
    """Return where the anchors start in each sequence, as two rising lists, and their share.

    The share is that of the shorter sequence's sampled k-mers that occur in the other at all.
    """
    if first.shape[0] > second.shape[0]:
        seconds, firsts, share = chain(second, first)
        return firsts, seconds, share
    cdef Py_ssize_t found, at, k = kmer_length(second)
    if first.shape[0] < k:
        return [], [], 0.0
    cdef Py_ssize_t count = (first.shape[0] - k) // SPACING + 1
    cdef int bits = int(16 * count).bit_length()  # Sparse, so that most letters take no branch.
    cdef Sample* samples = <Sample*>PyMem_Calloc(count * sizeof(Sample) + (<size_t>8 << bits), 1)
    if not samples:
        raise MemoryError
    cdef int64_t* slots = <int64_t*>(samples + count)
    firsts, seconds = [], []
    try:
        with nogil:
            found = find_samples(first, second, k, samples, count, slots, bits)
            at = longest_chain(samples, count, slots)
        while at >= 0:
            firsts.append(at * SPACING)
            seconds.append(samples[at].place)
            at = samples[at].previous
    finally:
        PyMem_Free(samples)
    return firsts[::-1], seconds[::-1], <double>found / count
