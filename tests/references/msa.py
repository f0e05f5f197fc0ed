"""Plain versions of what the multiple aligner computes, by enumeration or by the textbook."""

from itertools import combinations, product

import numpy as np

from tests.references.alignment import rescore


def lcs_length(a, b):
    row = [0] * (len(b) + 1)
    for x in a:
        new = [0]
        for j, y in enumerate(b):
            new.append(row[j] + 1 if x == y else max(row[j + 1], new[j]))
        row = new
    return row[-1]


def _gap_weight(presence, first, stop, gaps, on_edge):
    """Return the weight, over the three kinds, of passing the columns first to stop - 1 alone."""
    if first == stop:
        return 1
    chain = [1, *presence, 1]

    def returning(at):  # that the next column is present, given that this one is absent
        return max(chain[at + 2] - chain[at + 1], 0) / max(1 - chain[at + 1], 1e-300)

    own = max(chain[first] - chain[first + 1], 0) / chain[first] * returning(stop - 1)
    for at in range(first + 1, stop):
        own *= (1 - returning(at - 1)) * (presence[at] < 1)

    def new(opening, extension):
        goes_on = [1 - presence[at] * (1 - extension) for at in range(first + 1, stop)]
        return opening * np.prod(goes_on) * (1 - extension)

    at_end = gaps.end_opening * gaps.end_extension ** (stop - first - 1)
    return own + new(*gaps[:2]) + (at_end if on_edge else new(*gaps[2:4]))


def profile_alignments(odds, presences, gaps):
    """Yield every set of pairs of columns that is an alignment, with its weight in the pair HMM."""
    n, m = odds.shape
    stays = [np.minimum(own / np.append(1, own[:-1]), 1) for own in presences]
    for size in range(min(n, m) + 1):
        for rows, columns in product(combinations(range(n), size), combinations(range(m), size)):
            weight, i, j = 1, 0, 0
            for row, column in zip((*rows, n), (*columns, m), strict=True):
                weight *= _gap_weight(presences[0], i, row, gaps, j in (0, m))
                weight *= _gap_weight(presences[1], j, column, gaps, row in (0, n))
                if row < n:
                    weight *= odds[row, column] * stays[0][row] * stays[1][column]
                i, j = row + 1, column + 1
            yield list(zip(rows, columns, strict=True)), weight


def all_alignments(texts):
    """Yield the rows of every multiple alignment of these texts."""
    if not any(texts):
        yield [""] * len(texts)
    for taken in product(*([0, 1] if text else [0] for text in texts)):
        if any(taken):
            firsts = [text[0] if step else "-" for text, step in zip(texts, taken, strict=True)]
            for rest in all_alignments([x[step:] for x, step in zip(texts, taken, strict=True)]):
                yield [first + row for first, row in zip(firsts, rest, strict=True)]


def sum_of_pairs(rows, score, opening, extension):
    total = 0
    for a, b in combinations(rows, 2):
        top, bottom = zip(*(x for x in zip(a, b, strict=True) if x != ("-", "-")), strict=True)
        total += rescore("".join(top), "".join(bottom), score, opening, extension, "global")
    return total
