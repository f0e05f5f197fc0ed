"""Rate heterogeneity among sites: a gamma distribution of mean 1, whose shape is alpha.

Likelihoods use Yang's (1994) discrete categories, and distances the continuous distribution. scipy
has the incomplete gamma function, but importing it takes longer than most of these jobs.
"""

import math
from functools import lru_cache

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats


def _log_gamma_cdf(shape: float, logs: Floats) -> tuple[Floats, Floats]:
    """Return ln P(shape, x) at x = exp(logs), and its derivative with respect to ln x.

    P is the regularised lower incomplete gamma function, summed as a power series.
    """
    x = np.exp(logs)
    terms = int(max(x.max() - shape, 0) + 9 * math.sqrt(x.max()) + 30)
    series = 1 + np.cumprod(x[:, None] / (shape + np.arange(1, terms)), axis=1).sum(axis=1)
    return shape * logs - x - math.lgamma(shape + 1) + np.log(series), shape / series


@lru_cache(64)
def discrete_rates(shape: float, categories: int) -> Floats:
    """Return the mean rate in each of so many equally probable categories, slowest first."""
    if categories == 1:
        return np.ones(1)
    wanted = np.log(np.arange(1, categories) / categories)
    # ln P is concave in ln x, so Newton's steps converge from anywhere.
    log_quantiles = np.full(categories - 1, math.log(shape))
    for _ in range(100):
        found, slope = _log_gamma_cdf(shape, log_quantiles)
        step = (wanted - found) / slope
        log_quantiles += step
        if np.abs(step).max() < 1e-9:
            break
    below = np.exp(_log_gamma_cdf(shape + 1, log_quantiles)[0])
    return np.diff(below, prepend=0, append=1) * categories


def multiple_hit_correction(proportion: Floats, shape: float | None) -> Floats:
    """Correct a proportion of differences for multiple hits: return -ln(1 - proportion).

    With gamma rates of this `shape` it is shape ((1 - proportion)^(-1 / shape) - 1). Either is the
    x at which 1 - exp(-rate x) has that proportion as its mean, and is inf from a proportion of 1
    on.
    """
    # A share that is 1 but for rounding must not give a large finite value.
    plain = -np.log1p(-np.where(proportion < 1 - 1e-12, proportion, 1))
    return plain if shape is None else shape * np.expm1(plain / shape)


def multiple_hit_slope(proportion: Floats, shape: float | None) -> Floats:
    """Return the derivative of `multiple_hit_correction` at each proportion."""
    return 1 / (1 - proportion) if shape is None else (1 - proportion) ** (-1 - 1 / shape)
