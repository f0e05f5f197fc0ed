"""Rates that vary among sites as a gamma distribution of mean 1.

scipy has the incomplete gamma function, but importing it takes longer than most of these jobs.
"""

import math
from functools import lru_cache

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats

LEAST_SHAPE, MOST_SHAPE = 0.01, 1000.0


def _log_share_below(shape: float, logs: Floats) -> tuple[Floats, Floats]:
    """ln P(shape, x) for x = exp(logs), by the power series, and its slope against ln x."""
    x = np.exp(logs)
    terms = int(max(x.max() - shape, 0) + 9 * math.sqrt(x.max()) + 30)
    series = 1 + np.cumprod(x[:, None] / (shape + np.arange(1, terms)), axis=1).sum(axis=1)
    return shape * logs - x - math.lgamma(shape + 1) + np.log(series), shape / series


@lru_cache(64)
def discrete_rates(shape: float, categories: int) -> Floats:
    """The mean rate in each of some equally likely categories (Yang 1994)."""
    if categories == 1:
        return np.ones(1)
    wanted = np.log(np.arange(1, categories) / categories)
    # ln P is concave in ln x, so Newton's steps converge from anywhere.
    borders = np.full(categories - 1, math.log(shape))
    for _ in range(100):
        found, slope = _log_share_below(shape, borders)
        step = (wanted - found) / slope
        borders += step
        if np.abs(step).max() < 1e-9:
            break
    below = np.exp(_log_share_below(shape + 1, borders)[0])
    return np.diff(below, prepend=0, append=1) * categories


def stretch(share: Floats, shape: float | None) -> Floats:
    """The x for which 1 - exp(-rate x) has the mean `share`; inf if there is none.

    Without a shape, every rate is 1, and this is -ln(1 - share).
    """
    # A share that is 1 but for rounding must not give a large finite value.
    plain = -np.log1p(-np.where(share < 1 - 1e-12, share, 1))
    return plain if shape is None else shape * np.expm1(plain / shape)


def stretch_slope(share: Floats, shape: float | None) -> Floats:
    return 1 / (1 - share) if shape is None else (1 - share) ** (-1 - 1 / shape)
