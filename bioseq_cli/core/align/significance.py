"""The z-score and p-value of an alignment score, from the scores of shuffled targets.

Smith-Waterman scores get a Gumbel (extreme value) distribution, fitted by maximum likelihood.
"""

import math

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Floats
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.missing_data import ambiguous_bytes
from bioseq_cli.core.sequences.records import Sequences

# The 5% point of the likelihood-ratio test that may reject a fitted tail.
_CHI_SQUARE = 3.84


def shuffles_of(
    letters: Bytes, alphabet: Alphabet, count: int, random: "np.random.Generator"
) -> Bytes:
    """Return `count` rows, each a shuffle of the letters in which ambiguity codes stay in place.

    A run of N that was scattered would break up every alignment, and make any score seem high.
    """
    rows, known = np.tile(letters, (count, 1)), ~ambiguous_bytes(alphabet)[letters]
    if known.all():
        return random.permuted(rows, axis=1)
    rows[:, known] = random.permuted(rows[:, known], axis=1)
    return rows


def _refuted(log_p: float, reached: int, shuffles: int) -> bool:
    """Tell whether far more shuffles reached the score than this p-value allows."""
    log_mean = log_p + math.log(shuffles)
    if reached <= 2 * math.exp(log_mean):
        return False
    return 2 * (reached * (math.log(reached) - log_mean - 1) + math.exp(log_mean)) > _CHI_SQUARE


def fit_gumbel(samples: Floats) -> tuple[float, float]:
    """Return Gumbel's mu and lambda by maximum likelihood. The samples must not all be equal."""
    above = samples - samples.min()
    rate = math.pi / (float(above.std()) * math.sqrt(6))
    for _ in range(100):  # Newton's method, on an equation that falls as the rate rises
        weights = np.exp(-rate * above)
        mean = float(weights @ above / weights.sum())
        variance = float(weights @ (above - mean) ** 2 / weights.sum())
        step = (1 / rate - float(above.mean()) + mean) / (variance + 1 / rate**2)
        rate = max(rate + step, rate / 2)
        if abs(step) < 1e-12 * rate:
            break
    return float(samples.min()) - math.log(np.exp(-rate * above).mean()) / rate, rate


def z_and_log_p(score: float, samples: Floats, local: bool) -> tuple[float, float]:
    """Return the z-score of `score` among the shuffles' `samples`, and the log of its p-value.

    Local scores follow a Gumbel distribution, whose tail is far heavier than a Gaussian one. Other
    scores have no known distribution, so their p-value is the empirical one. So it is too where the
    shuffles refute the fit, as for peptides, whose best score may be that of one rare pair.
    """
    varies = np.ptp(samples) > 0
    z = (score - float(samples.mean())) / float(samples.std(ddof=1)) if varies else math.nan
    reached = int((samples >= score).sum())
    empirical = math.log((1 + reached) / (1 + len(samples)))
    if not (local and varies):
        return z, empirical
    location, rate = fit_gumbel(samples)
    exponent = min(rate * (location - score), 100)
    fitted = exponent if exponent < -30 else math.log(-math.expm1(-math.exp(exponent)))
    return z, empirical if _refuted(fitted, reached, len(samples)) else fitted


def expected_score(scoring: Scoring, queries: Sequences, targets: Sequences) -> float:
    """Return the mean score of two letters drawn from the first 2^20 of each side."""
    a, b = (
        np.bincount(scoring.codes[side.letters[: 1 << 20]], minlength=256)[: len(scoring.table)]
        for side in (queries, targets)
    )
    return float(a @ scoring.table.astype(float) @ b / max(1, a.sum() * b.sum()) / scoring.scale)
