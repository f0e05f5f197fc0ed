"""The parts of a search, by listing every path or by the textbook recurrence."""

from itertools import product

from tests.references.alignment import every_alignment


def local_peaks(query, target, score, opening, extension):
    """For each letter of the target, the best score of a local alignment that ends on it."""
    best, across, peaks = [0] * (len(query) + 1), [0] * (len(query) + 1), []
    for b in target:
        new, down, peak = [0], 0, 0
        for i, a in enumerate(query, 1):
            pair = best[i - 1] + score(a, b)
            across[i] = max(across[i] - extension, best[i] - opening)
            down = max(down - extension, new[-1] - opening)
            new.append(max(0, pair, across[i], down))
            peak = max(peak, pair)
        best = new
        peaks.append(peak)
    return peaks


def sum_of_local_alignments(a, b, weight, opening, extension):
    """Each starts and ends with a pair of letters, and has one between any two gaps."""

    def parts(text):
        return [text[i:j] for j in range(len(text) + 1) for i in range(j)]

    total = 0
    for x, y in product(parts(a), parts(b)):
        for top, bottom in every_alignment(x, y):
            columns = list(zip(top, bottom, strict=True))
            kinds = "".join("D" if p == "-" else "I" if q == "-" else "M" for p, q in columns)
            if kinds[0] == kinds[-1] == "M" and "DI" not in kinds and "ID" not in kinds:
                own = 1
                for before, kind, column in zip("M" + kinds, kinds, columns, strict=False):
                    gap = extension if before == kind else opening
                    own *= weight(*column) if kind == "M" else gap
                total += own
    return total


def repeat_posteriors(codes, odds, entering, leaving):
    """The posterior that each letter is in a repeat. State 0 is the background, at both ends."""

    def transition(old, new):
        if not old:
            return entering[new - 1] if new else 1 - sum(entering)
        return leaving if not new else (1 - leaving) * (old == new)

    total, inside = 0, [0] * len(codes)
    for path in product(*(range(min(at, len(entering)) + 1) for at in range(len(codes)))):
        probability = transition(path[-1], 0)
        for at, (old, new) in enumerate(zip((0, *path), path, strict=False)):
            probability *= transition(old, new) * (odds[codes[at], codes[at - new]] if new else 1)
        total += probability
        inside = [x + probability * (state > 0) for x, state in zip(inside, path, strict=True)]
    return [x / total for x in inside]
