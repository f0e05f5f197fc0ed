"""Needleman-Wunsch and Smith-Waterman by enumeration, and by Gotoh's textbook recurrence."""

from itertools import groupby
from math import inf


def rescore(top, bottom, score, opening, extension, mode):
    """Return the score of two gapped rows."""
    kinds = [
        "D" if a == "-" else "I" if b == "-" else "M" for a, b in zip(top, bottom, strict=True)
    ]
    runs = [(kind, len(list(run))) for kind, run in groupby(kinds)]
    free = {"overlap": "DI", "fit": "D"}.get(mode, "")
    total = sum(score(a, b) for a, b in zip(top, bottom, strict=True) if "-" not in a + b)
    for index, (kind, length) in enumerate(runs):
        if kind != "M" and not (kind in free and index in (0, len(runs) - 1)):
            total -= opening + (length - 1) * extension
    return total


def every_alignment(a, b):
    if not a and not b:
        yield "", ""
    for i, j in ((1, 1), (1, 0), (0, 1)):
        if len(a) >= i and len(b) >= j:
            for top, bottom in every_alignment(a[i:], b[j:]):
                yield (a[:i] or "-") + top, (b[:j] or "-") + bottom


def best_by_enumeration(a, b, score, opening, extension, mode):
    def parts(text):
        if mode != "local":
            return {text}
        return {text[i:j] for i in range(len(text) + 1) for j in range(i, len(text) + 1)}

    rows = (rows for x in parts(a) for y in parts(b) for rows in every_alignment(x, y))
    return max(rescore(*pair, score, opening, extension, mode) for pair in rows)


def gotoh(a, b, score, opening, extension, mode, band=inf):
    """Return the best score, and the rows that the documented tie rule picks."""
    n, m, local = len(a), len(b), mode == "local"
    cells = {}

    def gap_ways(i, j, kind):
        """Where a gap letter that ends at (i, j) can come from, the preferred first."""
        before = cells[(i, j - 1) if kind == "D" else (i - 1, j)]
        opens = [(before[other] - opening, other) for other in "MDI" if other != kind]
        extends = [(before[kind] - extension, kind)]
        return opens + extends if local else extends + opens

    def edge(length, free):
        return 0 if free else -opening - (length - 1) * extension

    for i in range(n + 1):
        for j in range(m + 1):
            cell = cells[i, j] = {"M": -inf, "D": -inf, "I": -inf}
            if not min(0, m - n) - band <= j - i <= max(0, m - n) + band:
                continue
            if i and j:
                before = max(*cells[i - 1, j - 1].values(), 0 if local else -inf)
                cell["M"] = before + score(a[i - 1], b[j - 1])
                cell.update({kind: max(gap_ways(i, j, kind))[0] for kind in "DI"})
            elif j:
                cell["D"] = edge(j, mode != "global")
            elif i:
                cell["I"] = edge(i, mode in ("overlap", "local"))
            else:
                cell["M"] = 0

    ends = [(n, m)]
    ends += [(n, j) for j in range(m)] if mode in ("overlap", "fit") else []
    ends += [(i, m) for i in range(n)] if mode == "overlap" else []
    i, j = max(cells if local else ends, key=lambda end: max(cells[end].values()))
    best = max(cells[i, j].values())
    top, bottom = ("", "") if local else (a[i:], "-" * (n - i))
    if mode == "overlap":
        top, bottom = top + "-" * (m - j), bottom + b[j:]
    kind = max("MDI", key=cells[i, j].get)
    while i and j and not (local and cells[i, j][kind] <= 0):
        top = ("-" if kind == "D" else a[i - 1]) + top
        bottom = ("-" if kind == "I" else b[j - 1]) + bottom
        ways = None if kind == "M" else gap_ways(i, j, kind)
        i, j = i - (kind != "D"), j - (kind != "I")
        kind = max(ways, key=lambda way: way[0])[1] if ways else max("MDI", key=cells[i, j].get)
    if not local:
        top, bottom = a[:i] + top, "-" * i + bottom
    if mode in ("global", "overlap"):
        top, bottom = "-" * j + top, b[:j] + bottom
    return best, top, bottom


def pair_paths(query, target, model):
    """List every path of a pair HMM, as its states and its odds."""
    transitions, odds, end_odds = model
    last = len(transitions) - 1

    def onward(i, j, state):
        if (i, j) == (len(query), len(target)):
            yield (), transitions[state, last]
        for new in range(last):
            di, dj = new == 0 or new % 2, new % 2 == 0
            if i + di <= len(query) and j + dj <= len(target) and transitions[state, new]:
                at_an_end = j in (0, len(target)) if di else i in (0, len(query))
                emitted = odds[query[i], target[j]] if new == 0 else end_odds if at_an_end else 1
                for rest, onward_odds in onward(i + di, j + dj, new):
                    yield (new, *rest), transitions[state, new] * emitted * onward_odds

    return list(onward(0, 0, last))
