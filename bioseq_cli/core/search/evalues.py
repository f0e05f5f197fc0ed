"""E-values and bit scores of local alignments, by the statistics of Karlin and Altschul (1990).

Two unrelated sequences of lengths m and n have K·m·n·exp(-lambda·S) HSPs of score S or more, so the
best score has a Gumbel distribution. An alignment needs room, so m·n gets a finite-size correction:
the alignment's length is taken as normal, with a mean and a variance that are linear in its score
(Park and others 2012). Each E-value takes constant time.
"""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers, distinct_values
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.search import blast_parameters, peptides
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.stats.karlin_altschul import karlin_altschul_parameters

# Robinson and Robinson (1991), on which the published parameters rest, in alphabetical order.
_AMINO_ACIDS = np.array(
    [
        *(7805, 1925, 5364, 6295, 3856, 7377, 2199, 5142, 5744, 9019),
        *(2243, 4487, 5203, 4264, 5129, 7120, 5841, 6441, 1330, 3216),
    ]
)
_erfc = np.frompyfunc(math.erfc, 1, 1)


def background(alphabet: Alphabet) -> Floats:
    """Return the background frequency of each letter: Robinson's for protein, and equal for DNA."""
    return _AMINO_ACIDS / _AMINO_ACIDS.sum() if alphabet.kind == "protein" else np.full(4, 0.25)


def letter_codes(scoring: Scoring) -> Integers:
    """Return the row of the score table for each letter of the alphabet."""
    return scoring.codes[list(scoring.alphabet.letters.encode())].astype(np.int64)


class LinearInScore(NamedTuple):
    """A quantity that grows linearly with the raw score of an alignment."""

    slope: float
    intercept: float = 0

    def at(self, scores: Floats | Integers) -> Floats:
        return np.asarray(self.slope * scores + self.intercept, float)


class GumbelParameters(NamedTuple):
    """Karlin and Altschul's lambda and K, for the whole-number scores of one `Scoring`.

    `lambda_` is in nats per unit of score. `length` and `variance` are the mean and the variance of
    the length of a chance alignment. In the methods, `rows` and `columns` are the lengths of query
    and target, and all arrays broadcast.
    """

    lambda_: float
    k: float
    length: LinearInScore
    variance: LinearInScore
    peptide_bound: peptides.PeptideBound | None = None

    def _leftover_moments(
        self, scores: Floats | Integers, lengths: Integers
    ) -> tuple[Floats, Floats]:
        """Return two moments of the number of letters that an alignment leaves over, if any."""
        least = 2 * self.variance.slope / self.lambda_
        spread = np.sqrt(np.maximum(self.variance.at(scores), least))
        z = np.maximum((lengths - self.length.at(scores)) / spread, -6)
        below = np.asarray(_erfc(-z / math.sqrt(2)), float) / 2
        first = z * below + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return spread * first, spread**2 * (z * first + below)

    def start_positions(self, scores: Floats | Integers, lengths: Integers) -> Floats:
        """Return the mean number of positions in one sequence at which an alignment could start."""
        return self._leftover_moments(scores, lengths)[0]

    def effective_area(
        self, scores: Floats | Integers, rows: Integers, columns: Integers
    ) -> Floats:
        """Return the effective search space of a pair: m·n after the finite-size correction."""
        room, square = self._leftover_moments(scores, np.minimum(rows, columns))
        return np.asarray(np.maximum(square + np.abs(rows - columns) * room, 1))

    def log_expected(self, scores: Floats | Integers, rows: Integers, columns: Integers) -> Floats:
        """Return the natural logarithm of the E-value of each score, for one pair of sequences."""
        area = self.effective_area(scores, rows, columns)
        log_e = np.asarray(np.log(self.k * area) - self.lambda_ * scores)
        if self.peptide_bound and (np.minimum(rows, columns) < peptides.LONGEST).any():
            return self.peptide_bound.applied(log_e, scores, rows, columns)
        return log_e

    def bits(self, scores: Floats) -> Floats:
        """Return the bit score of each raw score."""
        return (self.lambda_ * scores - math.log(self.k)) / math.log(2)

    def min_scores(self, log_max: Floats | float, rows: Integers, columns: Integers) -> Integers:
        """Return the lowest score above 0 whose E-value for the pair is at most exp(log_max)."""
        enough = (np.log(self.k * (rows + 1e4) * (columns + 1e4)) - log_max) / self.lambda_
        high = np.maximum(enough, 0).astype(np.int64) + 1
        low = np.zeros_like(high)
        while (high - low > 1).any():
            middle = (low + high + 1) // 2
            reached = self.log_expected(middle, rows, columns) <= log_max
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray(np.maximum(high, 1))


def _letter_scores(scoring: Scoring) -> Integers:
    """Return the scores as [letter, letter] of the alphabet, without ambiguity codes."""
    codes = letter_codes(scoring)
    if codes.max() >= len(scoring.table):
        missing = scoring.alphabet.letters[int(codes.argmax())]
        raise UsageError(f"the matrix {scoring.matrix.name} has no scores for {missing}")
    return scoring.table[np.ix_(codes, codes)]


def _pairs_of_letters(scoring: Scoring) -> tuple[Integers, Floats]:
    """Return the score and the background probability of each ordered pair of letters."""
    frequencies = background(scoring.alphabet)
    return _letter_scores(scoring).ravel(), np.outer(frequencies, frequencies).ravel()


def with_peptide_bound(gumbel: GumbelParameters, scoring: Scoring) -> GumbelParameters:
    """Return the parameters with the bound for very short proteins. Short DNA needs none."""
    if scoring.alphabet.kind != "protein":
        return gumbel
    bound = peptides.peptide_bound(*_pairs_of_letters(scoring), scoring.opening, scoring.extension)
    return gumbel._replace(peptide_bound=bound)


def ungapped_parameters(scoring: Scoring) -> GumbelParameters:
    """Compute the parameters of alignments without gaps. Refuses scores that have no E-values."""
    scores, probabilities = _pairs_of_letters(scoring)
    if (values := distinct_values(scores)).max() <= 0:
        raise UsageError("no two letters score above 0, so nothing could be found")
    if not (
        found := karlin_altschul_parameters(values, (scores == values[:, None]) @ probabilities)
    ):
        expected = scores @ probabilities / scoring.scale
        raise UsageError(
            f"the expected score of two random letters is {expected:.3g}, "
            "not below 0, so unrelated sequences align from end to end and E-values do not exist; "
            "make mismatches cost more"
        )
    lambda_, k = found
    target_frequencies = probabilities * np.exp(lambda_ * scores)
    mean = float(target_frequencies @ scores)
    variance = float(target_frequencies @ (scores - mean) ** 2) / mean**3
    return GumbelParameters(lambda_, k, LinearInScore(1 / mean), LinearInScore(variance))


def published_parameters(scoring: Scoring, ungapped: GumbelParameters) -> GumbelParameters | None:
    """Return the gapped parameters that BLAST+ has for these scores, or None if it has none."""
    costs, scores = (scoring.opening, scoring.extension), _letter_scores(scoring)
    if scoring.alphabet.kind == "protein":
        known = blast_parameters.PROTEIN.get(scoring.matrix.name, {})
        if scoring.scale != 1 or costs not in known:
            return None
        lambda_, k, length, variance = known[costs]
    else:
        match, mismatch = int(scores[0, 0]), int(scores[0, 1])
        plain = (scores == np.where(np.eye(4, dtype=bool), match, mismatch)).all()
        if not plain or costs not in blast_parameters.DNA.get((match, mismatch), {}):
            return None
        lambda_, k, entropy = blast_parameters.DNA[match, mismatch][costs]
        length = lambda_ / entropy
        variance = ungapped.variance.slope * (length / ungapped.length.slope) ** 3
    # An alignment that scores less than about two gaps has none (Altschul and others 2001).
    mean = LinearInScore(length, 2 * scoring.opening * (ungapped.length.slope - length))
    spread = LinearInScore(variance, 2 * scoring.opening * (ungapped.variance.slope - variance))
    return GumbelParameters(lambda_, k, mean, spread)
