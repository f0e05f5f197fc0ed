"""The mean and variance of a word family's count, under a chain estimated from the same sequence.

The variance is that of Prum, Rodolphe and de Turckheim (1995), summed over all pairs of members.
Both of its parts factorise, so a family costs little more than its size. For many short stretches,
each of its terms is weighted by the fraction of places that have room for its pair of words.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

import numpy as np


@cython.final
cdef class Table:
    """Counts by word: `values` alone if `words` is None, or else beside the sorted `words`.

    With phases, a word's number is preceded by the phase of its last letter, as one more digit.
    With several `columns`, a word has a count for each offset in the longer word that it is part
    of, side by side. Later offsets use the last column.
    """

    cdef const uint64_t[::1] words
    cdef const double[::1] values
    cdef bint dense
    cdef Py_ssize_t columns

    def __init__(self, words, values, columns=1):
        self.columns = columns
        self.dense = words is None
        self.words = np.zeros(0, np.uint64) if self.dense else words
        self.values = values

    cdef inline Py_ssize_t find(self, uint64_t word, Py_ssize_t offset) noexcept nogil:
        """Return the index of the word's count in `values`, or -1 if it has none."""
        cdef Py_ssize_t row = word if self.dense else self.search(word)
        cdef Py_ssize_t at = row * self.columns + min(offset, self.columns - 1)
        return at if row >= 0 and self.values[at] > 0 else -1

    cdef Py_ssize_t search(self, uint64_t word) noexcept nogil:
        cdef Py_ssize_t middle, low = 0, high = self.words.shape[0]
        while low < high:
            middle = (low + high) // 2
            if self.words[middle] < word:
                low = middle + 1
            else:
                high = middle
        return low if low < self.words.shape[0] and self.words[low] == word else -1


@cython.final
cdef class Moments:
    """Computes the moments of words of one length, in families of up to `largest_family`.

    `steps` counts the chain's transitions, which are the words of order + 1 letters, and `contexts`
    their prefixes. A context is filed under the phase of the letter that follows it.
    """

    cdef Table steps, contexts
    cdef int base, order, period, length, positions
    cdef uint64_t context_space
    # Each member's mean, and at each position its step, context and the rest's probability.
    cdef double[::1] means, group_sums
    cdef int64_t[:, ::1] step_at, context_at
    cdef double[:, ::1] rest_at
    cdef double[::1] step_weights, context_weights

    def __init__(self, Table steps, Table contexts, base, order, period, length, largest_family):
        self.steps, self.contexts = steps, contexts
        self.base, self.order, self.period, self.length = base, order, period, length
        self.positions = length - order
        self.context_space = base**order
        self.means, self.group_sums = np.zeros(largest_family), np.zeros(largest_family)
        self.step_at = np.zeros((largest_family, self.positions), np.int64)
        self.context_at = np.zeros((largest_family, self.positions), np.int64)
        self.rest_at = np.zeros((largest_family, self.positions))
        self.step_weights = np.zeros(steps.values.shape[0])
        self.context_weights = np.zeros(contexts.values.shape[0])

    cdef double prepare(self, Py_ssize_t member, const uint8_t* word, int phase) noexcept nogil:
        """Look up the steps of a word whose last letter has `phase`, and return its mean."""
        cdef uint64_t context = 0, step, base = self.base, space = self.context_space
        cdef Py_ssize_t j, order = self.order, period = self.period, positions = self.positions
        cdef int64_t* step_at = &self.step_at[member, 0]
        cdef int64_t* context_at = &self.context_at[member, 0]
        cdef double rest = 1
        if period > 1:
            phase = (phase + (period - 1) * (positions - 1)) % period
        for j in range(order):
            context = context * base + word[j]
        for j in range(positions):
            step = context * base + word[j + order]
            step_at[j] = self.steps.find(phase * space * base + step, j)
            if step_at[j] < 0:
                return 0
            context_at[j] = self.contexts.find(phase * space + context, j)
            context = step - word[j] * space
            phase = 0 if phase + 1 == period else phase + 1
        for j in range(self.positions - 1, 0, -1):
            rest *= self.steps.values[step_at[j]] / self.contexts.values[context_at[j]]
            self.rest_at[member, j] = rest
        return rest * self.steps.values[step_at[0]]

    cdef double estimation_term(self, Py_ssize_t size) noexcept nogil:
        """Return what fitting the chain adds to a prepared family's variance, which is negative."""
        cdef Py_ssize_t w, j, at
        cdef double weight, total = 0
        cdef double* steps = &self.step_weights[0]
        cdef double* contexts = &self.context_weights[0]
        for w in range(size):
            if self.means[w] != 0:
                for j in range(self.positions):
                    steps[self.step_at[w, j]] += self.means[w]
                for j in range(1, self.positions):
                    contexts[self.context_at[w, j]] += self.means[w]
        for w in range(size):  # Each weight is used at its first visit, and left at 0.
            if self.means[w] != 0:
                for j in range(self.positions):
                    at = self.step_at[w, j]
                    weight, steps[at] = steps[at], 0
                    total -= weight * weight / self.steps.values[at]
                for j in range(1, self.positions):
                    at = self.context_at[w, j]
                    weight, contexts[at] = contexts[at], 0
                    total += weight * weight / self.contexts.values[at]
        return total

    cdef double estimation_term_of_one(self) noexcept nogil:
        """Return that term for one short word, where comparing its steps beats keeping weights."""
        cdef const int64_t* steps = &self.step_at[0, 0]
        cdef const int64_t* contexts = &self.context_at[0, 0]
        cdef double total = -1 / self.steps.values[steps[0]]
        cdef Py_ssize_t i, j
        cdef int same_step, same_context
        for j in range(1, self.positions):
            same_step, same_context = steps[0] == steps[j], 0
            for i in range(1, j):
                same_step += steps[i] == steps[j]
                same_context += contexts[i] == contexts[j]
            total += (1 + 2 * same_context) / self.contexts.values[contexts[j]]
            total -= (1 + 2 * same_step) / self.steps.values[steps[j]]
        return total * self.means[0] * self.means[0]

    cdef double shared_by_shift(
        self, Table table, const int64_t* found, double* weights, Py_ssize_t first,
        const int64_t* phases, Py_ssize_t size, const double* pairs,
    ) noexcept nogil:
        """Return one half of the estimation term, for a table with a column for each offset.

        Two members that share a step (or context) at offsets `shift` apart are weighted by
        pairs[shift, the earlier one's phase]. `found` is `step_at` (or `context_at`).
        """
        cdef Py_ssize_t w, j, at, shift, phase, positions = self.positions, period = self.period
        cdef double weight, later, total = 0
        for w in range(size):
            if self.means[w] != 0:
                for j in range(first, positions):
                    weights[found[w * positions + j]] += self.means[w]
        for j in range(first, positions):
            for w in range(size):
                at = found[w * positions + j]
                if self.means[w] == 0 or weights[at] == 0:
                    continue
                weight, weights[at] = weights[at], 0
                later, phase = 0, phases[w]
                for shift in range(1, positions - j):
                    phase = phase - 1 if phase else period - 1
                    later += weights[at + shift] * pairs[shift * period + phase]
                total += weight * (weight + 2 * later) / table.values[at]
        return total

    cdef double estimation_term_by_shift(
        self, const int64_t* phases, Py_ssize_t size, const double* pairs
    ) noexcept nogil:
        return self.shared_by_shift(
            self.contexts, &self.context_at[0, 0], &self.context_weights[0], 1, phases, size, pairs
        ) - self.shared_by_shift(
            self.steps, &self.step_at[0, 0], &self.step_weights[0], 0, phases, size, pairs
        )

    cdef inline bint may_overlap_itself(self, const uint8_t* word) noexcept nogil:
        """Compare three letters at each shift, which rules out an overlap for most words."""
        cdef Py_ssize_t shift, last = self.length - 1
        cdef bint found = False
        for shift in range(1, self.positions):
            found |= (word[0] == word[shift]) & (word[last - shift] == word[last]) & (
                word[shift < last] == word[shift + (shift < last)]
            )
        return found

    cdef double overlap_term(
        self, const uint8_t* words, const int64_t* phases, const double* weights, Py_ssize_t size,
        const double* pairs,
    ) noexcept nogil:
        """Return the summed means of every member followed, `shift` letters on, by another.

        If there are `pairs`, each term is multiplied by pairs[shift, the first member's phase].
        """
        cdef Py_ssize_t w, v, head = 0, length = self.length
        cdef int shift, shared, phase
        cdef double total = 0
        if size == 1 and not self.may_overlap_itself(words):
            return 0
        for shift in range(1, self.positions):
            shared = length - shift
            for v in range(size):  # Members that begin alike are neighbours: add them up.
                self.group_sums[v] = 0
                if v == 0 or compare(words, phases, length, v, words + head * length, phases[head],
                                     shared):
                    head = v
                if self.means[v] != 0:
                    self.group_sums[head] += weights[v] * self.rest_at[v, self.positions - shift]
            for w in range(size):
                if self.means[w] != 0:
                    phase = (phases[w] + shift) % self.period if self.period > 1 else 0
                    v = first_with(words, phases, length, size, words + w * length + shift, phase,
                                   shared)
                    if v >= 0:
                        total += self.means[w] * self.group_sums[v] * (
                            pairs[shift * self.period + phases[w]] if pairs else 1
                        )
        return total

    def of_words(self, const uint8_t[:, ::1] words, const int64_t[::1] phases, double[::1] means):
        """Fill in the expected count of each row of letter codes, ending in its phase."""
        cdef Py_ssize_t w
        with nogil:
            for w in range(means.shape[0]):
                means[w] = self.prepare(0, &words[w, 0], phases[w])

    def overlaps(
        self, const uint8_t[:, ::1] words, const int64_t[::1] phases, const double[::1] weights,
        const int64_t[::1] offsets, const double[:, ::1] pairs, double[::1] sums,
    ):
        """Fill in the overlap term alone, for families as in `of_families`."""
        cdef Py_ssize_t f, w, first, size
        with nogil:
            for f in range(sums.shape[0]):
                first, size = offsets[f], offsets[f + 1] - offsets[f]
                for w in range(first, first + size):
                    self.means[w - first] = weights[w] * self.prepare(
                        w - first, &words[w, 0], phases[w]
                    )
                sums[f] = self.overlap_term(
                    &words[first, 0], &phases[first], &weights[first], size, &pairs[0, 0]
                )

    def of_families(
        self, const uint8_t[:, ::1] words, const int64_t[::1] phases, const double[::1] weights,
        const int64_t[::1] offsets, double[::1] means, double[::1] variances,
        const double[:, ::1] pairs=None,
    ):
        """Fill in the moments of each family's weighted count.

        A family is the members from offsets[f] to offsets[f + 1], sorted by phase and then word.
        Tables with a column for each offset need pairs[shift, phase]: the fraction of the places of
        that phase that have room for another word `shift` letters on.
        """
        cdef Py_ssize_t f, w, first, size
        cdef double mean, variance
        cdef const double* fractions = NULL
        if pairs is not None:
            fractions = &pairs[0, 0]
        with nogil:
            for f in range(means.shape[0]):
                first, size = offsets[f], offsets[f + 1] - offsets[f]
                mean = variance = 0
                for w in range(size):
                    self.means[w] = self.prepare(w, &words[first + w, 0], phases[first + w])
                    self.means[w] *= weights[first + w]
                    mean += self.means[w]
                    variance += self.means[w] * weights[first + w]
                if variance:
                    if fractions:
                        variance += self.estimation_term_by_shift(&phases[first], size, fractions)
                    elif size == 1 and self.positions <= 16:
                        variance += self.estimation_term_of_one()
                    else:
                        variance += self.estimation_term(size)
                    variance += 2 * self.overlap_term(
                        &words[first, 0], &phases[first], &weights[first], size, fractions
                    )
                means[f], variances[f] = mean, variance


cdef inline int compare(
    const uint8_t* words, const int64_t* phases, Py_ssize_t length, Py_ssize_t member,
    const uint8_t* prefix, int64_t phase, Py_ssize_t shared,
) noexcept nogil:
    if phases[member] != phase:
        return -1 if phases[member] < phase else 1
    return memcmp(words + member * length, prefix, shared)


cdef inline Py_ssize_t first_with(
    const uint8_t* words, const int64_t* phases, Py_ssize_t length, Py_ssize_t size,
    const uint8_t* prefix, int64_t phase, Py_ssize_t shared,
) noexcept nogil:
    """Return the first member with this phase and prefix, or -1."""
    cdef Py_ssize_t middle, low = 0, high = size - 1
    while low < high:
        middle = (low + high) // 2
        if compare(words, phases, length, middle, prefix, phase, shared) < 0:
            low = middle + 1
        else:
            high = middle
    return -1 if compare(words, phases, length, low, prefix, phase, shared) else low
