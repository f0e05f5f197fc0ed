"""From counts and their moments to scores, ranks, p-values and q-values."""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, Integers
from bioseq_cli.core.kernels.word_moments import gaussian_log_p

# A variance is a difference of terms as large as the mean. Below this share of it, it is rounding.
_NO_VARIANCE = 1e-11


class Scores(NamedTuple):
    """A value for each family. A score is NaN where the count cannot vary."""

    counts: Integers
    expected: Floats
    variances: Floats
    scores: Floats


class Ranking(NamedTuple):
    """Families by falling |score|, and their values in that order. NaN scores come last."""

    order: Integers
    scores: Floats
    log_p: Floats
    log_q: Floats


def gaussian_scores(counts: Integers, expected: Floats, variances: Floats) -> Scores:
    varies = variances > _NO_VARIANCE * expected
    excess = counts - expected
    excess[np.abs(excess) < 1e-13 * expected] = 0
    scores = excess / np.sqrt(np.where(varies, variances, np.nan))
    return Scores(counts, expected, np.where(varies, variances, 0), scores)


def _six_digits(values: Floats) -> Floats:
    sizes = np.clip(np.nan_to_num(np.abs(values)), 1e-300, 1e300)
    scale = 10.0 ** (5 - np.floor(np.log10(sizes)))
    rounded: Floats = np.rint(values * scale) / scale
    return rounded


def rank(scores: Floats) -> Ranking:
    """Order families by their scores as printed, so that ties keep the order they came in.

    p is two-sided, and q is that of Benjamini and Hochberg over the scores that are defined.
    """
    rounded = _six_digits(scores)
    defined = ~np.isnan(scores)
    # A positive float's bits sort as it does, and sorting them beside the index beats argsort.
    size_bits = np.minimum(np.abs(rounded), 1e38).astype(np.float32).view(np.uint32)
    keys = np.where(defined, np.uint32(0x7F800000) - size_bits, np.uint32(0x7F800001))
    packed = np.sort(keys.astype(np.uint64) << 32 | np.arange(len(keys), dtype=np.uint64))
    order = (packed & 0xFFFFFFFF).view(np.int64)

    log_p = gaussian_log_p(scores[order])
    tests = int(defined.sum())
    by_p = np.argsort(log_p[:tests], kind="stable")
    adjusted = log_p[by_p] + np.log(tests / np.arange(1, tests + 1))
    log_q = np.full(len(scores), np.nan)
    log_q[by_p] = np.minimum.accumulate(adjusted[::-1])[::-1]
    return Ranking(order, rounded[order], log_p, log_q)
