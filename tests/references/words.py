"""Word counts and their moments, on plain strings (or tuples, for phased letters)."""

from collections import Counter
from itertools import product
from math import prod

import numpy as np


def reverse_complement(word):
    return word[::-1].translate(str.maketrans("ACGT", "TGCA"))


def occurrences(record, length, letters="ACGT", circular=False, skip_masked=False):
    """Each word with the 1-based position of its last letter."""
    text = record if skip_masked else record.upper()
    for end in range(1 if circular else length, len(text) + 1):
        word = "".join(text[at % len(text)] for at in range(end - length, end))
        if set(word) <= set(letters):
            yield word, end


def count_words(records, length, letters="ACGT", canonical=False, **reading):
    words = (w for record in records for w, _ in occurrences(record, length, letters, **reading))
    return Counter(min(word, reverse_complement(word)) if canonical else word for word in words)


class Estimated:
    """The formulas of Prum, Rodolphe and de Turckheim, term by term."""

    def __init__(self, steps, order):
        self.steps, self.order, self.contexts = steps, order, Counter()
        for word, count in steps.items():
            self.contexts[word[:-1]] += count

    def _inside(self, word):
        return [word[j : j + self.order + 1] for j in range(len(word) - self.order)]

    def mean(self, word):
        inside = self._inside(word)
        top = prod(self.steps[step] for step in inside)
        return top and top / prod(self.contexts[step[:-1]] for step in inside[1:])

    def covariance(self, w, v):
        m, length = self.order, len(w)
        if not self.mean(w) or not self.mean(v):
            return 0
        total = self.mean(w) if w == v else 0
        for a, b in ((w, v), (v, w)):
            total += sum(self.mean(a[:d] + b) for d in range(1, length - m) if a[d:] == b[:-d])
        x_w, x_v = Counter(self._inside(w)), Counter(self._inside(v))
        u_w, u_v = (Counter(step[:-1] for step in self._inside(word)) for word in (w, v))
        estimation = (
            sum(u_w[u] * u_v[u] / self.contexts[u] for u in u_w)
            - sum(x_w[x] * x_v[x] / self.steps[x] for x in x_w)
            + ((w[:m] == v[:m]) - u_v[w[:m]]) / self.contexts[w[:m]]
            - u_w[v[:m]] / self.contexts[v[:m]]
        )
        return total + self.mean(w) * self.mean(v) * estimation

    def variance(self, family):
        return sum(self.covariance(w, v) for w in family for v in family)


def compound_poisson(null, family, limit):
    """P(X = n) for n up to `limit`, from the means of the clumps of each size."""
    length, e = len(family[0]), np.array([null.mean(word) for word in family])
    a = np.zeros((len(family), len(family)))
    for (i, w), (j, v) in product(enumerate(family), repeat=2):
        for d in range(1, min(length - null.order, length - 1) + 1):
            merged = w[:d] + v
            between = any(merged[at : at + length] in family for at in range(1, d))
            if w[d:] == v[:-d] and not between:
                a[i, j] += null.mean(merged) / e[j]
    rest = np.eye(len(family)) - a
    sizes = [0, *((np.linalg.matrix_power(a, k) @ rest @ rest @ e).sum() for k in range(limit))]
    probabilities = [np.exp(-(rest @ e).sum())]
    for n in range(1, limit + 1):
        probabilities.append(sum(k * sizes[k] * probabilities[n - k] for k in range(1, n + 1)) / n)
    return np.array(probabilities)


def mean_from_margins(table, word, order):
    """The fit of a chain to a table of whole words, each step from the margin at its own offset."""

    def margin(start, stop):
        return sum(n for other, n in table.items() if other[start:stop] == word[start:stop])

    offsets = range(len(word) - order)
    top = prod(margin(j, j + order + 1) for j in offsets)
    return top and top / prod(margin(j, j + order) for j in offsets[1:])


def variance_by_delta_method(records, family, order):
    """The variance of count less fitted mean, from each record's influence on that difference.

    `records` counts independent records. It is exact if they are in the chain's own proportions.
    """
    length = len(family[0])
    inside = {r: [r[at : at + length] for at in range(len(r) - length + 1)] for r in records}
    table = Counter()
    for record, number in records.items():
        for word in inside[record]:
            table[word] += number

    def slope(word):  # by a complex step, which has no rounding error
        moved = {**table, word: table[word] + 1e-20j}
        mean = sum(mean_from_margins(moved, member, order) for member in family)
        return (word in family) - mean.imag / 1e-20

    slopes = {word: slope(word) for word in table}
    return sum(n * sum(slopes[word] for word in inside[r]) ** 2 for r, n in records.items())
