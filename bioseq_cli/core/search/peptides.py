"""An upper bound on the E-value of a pair in which one protein is very short.

Karlin-Altschul statistics are for long sequences. A peptide has too few letters for the alignments
that they count, so its E-values are far too high. Here the distribution of the local score is
followed along a diagonal, letter by letter (as by Mercier and Daudin 2001), with a branch for every
gap. The mean number of times that it rises to a score is at least the probability of a hit. The
table is made once for a search, at a cost that does not depend on the sequences.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers

# The bound may lower an E-value by this factor up to the first length, and by none from the second,
# where the asymptotic formula is right. Without that fade, a fragment could outrank a longer,
# better hit. Chosen ad hoc; `evalues` in benchmarks/short_records.py counts the chance hits.
_MAX_GAIN, _SHORT, LONGEST = 1e4, 10, 40
# Scores are rounded up to so many steps above 0. More give a tighter bound for finely scaled
# scores, at a quadratic cost. Chosen ad hoc.
_STEPS = 24


class PeptideBound(NamedTuple):
    """Logarithms of expected rises, by length and by score in steps of `unit`.

    `diagonal` is for one diagonal of that length, and `corners` for all the shorter ones of a pair.
    """

    diagonal: Floats
    corners: Floats
    unit: int

    def applied(
        self, log_e: Floats, scores: Floats | Integers, rows: Integers, columns: Integers
    ) -> Floats:
        """Lower the asymptotic log E-values of these scores, in pairs of these lengths."""
        lengths = np.minimum(np.minimum(rows, columns), LONGEST)
        steps = np.clip(np.ceil(scores / self.unit), 1, self.diagonal.shape[1] - 1).astype(np.int64)
        diagonal, corners = self.diagonal[lengths, steps], self.corners[lengths, steps]
        bound = np.logaddexp(diagonal + np.log(np.abs(rows - columns) + 1), corners)
        gain = np.interp(lengths, [_SHORT, LONGEST], [np.log(_MAX_GAIN), 0])
        return np.asarray(np.clip(bound, log_e - gain, log_e))


def expected_rises(scores: Integers, probabilities: Floats, opening: int, extension: int) -> Floats:
    """Return [letters, score]: how often a path from one diagonal rises to that score or past it.

    `scores` and `probabilities` have an entry for each pair of letters. A gap costs `opening`, and
    then `extension` for each further letter.
    """
    top = int(scores.max())
    size = LONGEST * top + 2
    low = min(max(int(scores.min()), -size), 0)
    pair = np.bincount(np.maximum(scores, low) - low, probabilities)
    at_least = np.cumsum(pair[::-1])[::-1][-low:].copy()
    at_least[0] = 0
    # Row 0 holds the paths with no gap, which start again when they fall to 0. Row 1 has the rest.
    paths, skipping, rises = np.zeros((2, size)), np.zeros(size), np.zeros((LONGEST + 1, size))
    paths[0, 0] = 1
    gap_costs = np.bincount(np.minimum(opening + extension * np.arange(size), size))[:size]

    def lowered(weights: Floats, cost: int) -> Floats:
        return np.append(weights[cost:], np.zeros(min(cost, size)))

    for letters in range(1, LONGEST + 1):
        ended = paths.sum(axis=0)
        paths[1] += skipping
        paths[1] += np.convolve(ended[::-1], gap_costs)[:size][::-1]
        paths[1, 0] = 0
        skipping = lowered(ended, opening) + lowered(skipping, extension)
        rises[letters] = rises[letters - 1] + np.convolve(paths.sum(axis=0), at_least)[:size]
        moved = np.array([np.convolve(row, pair) for row in paths])
        paths = moved[:, -low : size - low]
        paths[:, 0] = moved[0, : 1 - low].sum(), 0
    return rises


def peptide_bound(
    scores: Integers, probabilities: Floats, opening: int, extension: int
) -> PeptideBound:
    """Tabulate the bound. The arguments are those of `expected_rises`."""
    unit = -(-int(scores.max()) // _STEPS)
    rises = expected_rises(-(-scores // unit), probabilities, opening // unit, extension // unit)
    rises = np.maximum.accumulate(rises[:, ::-1], axis=1)[:, ::-1]
    shorter = 2 * (np.cumsum(rises, axis=0) - rises)
    diagonal, corners = (np.log(np.maximum(x, 1e-300)) for x in (rises, shorter))
    return PeptideBound(diagonal, corners, unit)
