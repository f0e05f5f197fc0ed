"""How a score compares with those of shuffled targets."""

import math

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.sequences import Sequences


def fit_gumbel(samples: Floats) -> tuple[float, float]:
    """The location and the rate of greatest likelihood. The samples must not all be equal."""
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


def judge(score: float, samples: Floats, local: bool) -> tuple[float, float]:
    """The z-score, and the logarithm of the p-value.

    Local scores follow a Gumbel law, whose tail is far heavier than a Gaussian one. Other scores
    have no known law, so their p-value is the empirical one.
    """
    varies = np.ptp(samples) > 0
    z = (score - float(samples.mean())) / float(samples.std(ddof=1)) if varies else math.nan
    if not (local and varies):
        return z, math.log((1 + int((samples >= score).sum())) / (1 + len(samples)))
    location, rate = fit_gumbel(samples)
    exponent = min(rate * (location - score), 100)
    return z, exponent if exponent < -30 else math.log(-math.expm1(-math.exp(exponent)))


def expected_score(scoring: Scoring, queries: Sequences, targets: Sequences) -> float:
    """The mean score of two letters that are drawn from these sequences."""
    a, b = (
        np.bincount(scoring.codes[side.letters[: 1 << 20]], minlength=256)[: len(scoring.table)]
        for side in (queries, targets)
    )
    return float(a @ scoring.table.astype(float) @ b / max(1, a.sum() * b.sum()) / scoring.scale)
