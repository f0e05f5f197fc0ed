"""How many local alignments of a given score two unrelated sequences have (Karlin and Altschul).

An alignment needs room, so the product of the two lengths is corrected. Its length is taken as
normal, with a mean and a variance that are linear in its score (Park and others 2012).
"""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.search import peptides, published
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.stats.karlin_altschul import parameters_of

# Robinson and Robinson (1991), on which the published parameters rest, in alphabetical order.
_AMINO_ACIDS = np.array(
    [
        *(7805, 1925, 5364, 6295, 3856, 7377, 2199, 5142, 5744, 9019),
        *(2243, 4487, 5203, 4264, 5129, 7120, 5841, 6441, 1330, 3216),
    ]
)
_erfc = np.frompyfunc(math.erfc, 1, 1)


def background(alphabet: Alphabet) -> Floats:
    return _AMINO_ACIDS / _AMINO_ACIDS.sum() if alphabet.kind == "protein" else np.full(4, 0.25)


def letter_codes(scoring: Scoring) -> Integers:
    """The row of the table for each letter of the alphabet."""
    return scoring.codes[list(scoring.alphabet.letters.encode())].astype(np.int64)


class Line(NamedTuple):
    slope: float
    intercept: float = 0

    def at(self, scores: Floats | Integers) -> Floats:
        return np.asarray(self.slope * scores + self.intercept, float)


class GumbelParameters(NamedTuple):
    """For the whole scores of a `Scoring`. `rate` is lambda."""

    rate: float
    k: float
    length: Line
    variance: Line
    ceiling: peptides.Ceiling | None = None

    def _fitting(self, scores: Floats | Integers, lengths: Integers) -> tuple[Floats, Floats]:
        """The mean of the letters that an alignment leaves over, if any, and of their square."""
        least = 2 * self.variance.slope / self.rate
        spread = np.sqrt(np.maximum(self.variance.at(scores), least))
        z = np.maximum((lengths - self.length.at(scores)) / spread, -6)
        below = np.asarray(_erfc(-z / math.sqrt(2)), float) / 2
        first = z * below + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return spread * first, spread**2 * (z * first + below)

    def room(self, scores: Floats | Integers, lengths: Integers) -> Floats:
        """The mean number of places in one sequence at which such an alignment could start."""
        return self._fitting(scores, lengths)[0]

    def area(self, scores: Floats | Integers, rows: Integers, columns: Integers) -> Floats:
        """The mean number of places at which an alignment with this score could start."""
        room, square = self._fitting(scores, np.minimum(rows, columns))
        return np.asarray(np.maximum(square + np.abs(rows - columns) * room, 1))

    def log_expected(self, scores: Floats | Integers, rows: Integers, columns: Integers) -> Floats:
        log_e = np.asarray(np.log(self.k * self.area(scores, rows, columns)) - self.rate * scores)
        if self.ceiling and (np.minimum(rows, columns) < peptides.LONGEST).any():
            return self.ceiling.applied(log_e, scores, rows, columns)
        return log_e

    def bits(self, scores: Floats) -> Floats:
        return (self.rate * scores - math.log(self.k)) / math.log(2)

    def least_scores(self, log_most: Floats | float, rows: Integers, columns: Integers) -> Integers:
        """The lowest score above 0 whose expected number is at most exp(log_most)."""
        enough = (np.log(self.k * (rows + 1e4) * (columns + 1e4)) - log_most) / self.rate
        high = np.maximum(enough, 0).astype(np.int64) + 1
        low = np.zeros_like(high)
        while (high - low > 1).any():
            middle = (low + high + 1) // 2
            reached = self.log_expected(middle, rows, columns) <= log_most
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray(np.maximum(high, 1))


def _letter_scores(scoring: Scoring) -> Integers:
    codes = letter_codes(scoring)
    if codes.max() >= len(scoring.table):
        missing = scoring.alphabet.letters[int(codes.argmax())]
        raise UsageError(f"the matrix {scoring.matrix.name} has no scores for {missing}")
    return scoring.table[np.ix_(codes, codes)]


def _pairs_of_letters(scoring: Scoring) -> tuple[Integers, Floats]:
    frequencies = background(scoring.alphabet)
    return _letter_scores(scoring).ravel(), np.outer(frequencies, frequencies).ravel()


def with_peptide_ceiling(law: GumbelParameters, scoring: Scoring) -> GumbelParameters:
    """Return the law, made right for very short proteins. Short DNA needs no such help."""
    if scoring.alphabet.kind != "protein":
        return law
    ceiling = peptides.ceiling_for(*_pairs_of_letters(scoring), scoring.opening, scoring.extension)
    return law._replace(ceiling=ceiling)


def ungapped_law(scoring: Scoring) -> GumbelParameters:
    """Computed exactly. Refuses scores for which there is no such law."""
    scores, chances = _pairs_of_letters(scoring)
    if (values := np.unique(scores)).max() <= 0:
        raise UsageError("no two letters score above 0, so nothing could be found")
    if not (found := parameters_of(values, (scores == values[:, None]) @ chances)):
        raise UsageError(
            f"the expected score of two random letters is {scores @ chances / scoring.scale:.3g}, "
            "not below 0, so unrelated sequences align from end to end and E-values do not exist; "
            "make mismatches cost more"
        )
    aligned = chances * np.exp(found.rate * scores)
    mean = float(aligned @ scores)
    return GumbelParameters(
        *found, Line(1 / mean), Line(float(aligned @ (scores - mean) ** 2) / mean**3)
    )


def published_law(scoring: Scoring, ungapped: GumbelParameters) -> GumbelParameters | None:
    costs, scores = (scoring.opening, scoring.extension), _letter_scores(scoring)
    if scoring.alphabet.kind == "protein":
        known = published.PROTEIN.get(scoring.matrix.name, {})
        if scoring.scale != 1 or costs not in known:
            return None
        rate, k, length, variance = known[costs]
    else:
        match, mismatch = int(scores[0, 0]), int(scores[0, 1])
        plain = (scores == np.where(np.eye(4, dtype=bool), match, mismatch)).all()
        if not plain or costs not in published.DNA.get((match, mismatch), {}):
            return None
        rate, k, entropy = published.DNA[match, mismatch][costs]
        length = rate / entropy
        variance = ungapped.variance.slope * (length / ungapped.length.slope) ** 3
    # An alignment that scores less than about two gaps has none (Altschul and others 2001).
    mean, spread = (
        Line(slope, 2 * scoring.opening * (without.slope - slope))
        for slope, without in [(length, ungapped.length), (variance, ungapped.variance)]
    )
    return GumbelParameters(rate, k, mean, spread)
