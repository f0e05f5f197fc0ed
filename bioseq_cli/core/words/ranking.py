"""Ranks and q-values for a set of scores."""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, Integers, slices


class Ranking(NamedTuple):
    """Rows by falling |score|, with the undefined last, and their log q-values in that order."""

    order: Integers
    log_q: Floats


def six_digits(values: Floats) -> Floats:
    sizes = np.fmax(np.fmin(np.abs(values), 1e30), 1e-30)
    scale = 10.0 ** (5 - np.floor(np.log10(sizes)))
    rounded: Floats = np.rint(values * scale) / scale
    return rounded


def rank(scores: Floats, log_p: Floats) -> Ranking:
    """Order by the scores as printed, so that ties keep the order that they came in.

    q is that of Benjamini and Hochberg, over the scores that are defined.
    """
    # A positive float's bits sort as it does, and sorting them beside the index beats argsort.
    packed = np.arange(len(scores), dtype=np.uint64)
    for part in slices(len(scores), 1 << 15):
        sizes = np.abs(six_digits(scores[part])).astype(np.float32)
        keys = np.where(np.isnan(sizes), 0x7F800001, 0x7F800000 - sizes.view(np.uint32))
        packed[part] |= keys.astype(np.uint64) << np.uint64(32)
    packed.sort()
    packed &= np.uint64(0xFFFFFFFF)
    order = packed.view(np.int64)

    tests = len(scores) - int(np.isnan(scores).sum())
    ordered = log_p[order[:tests]]
    by_p = np.argsort(ordered, kind="stable")  # It is nearly sorted already.
    adjusted = ordered[by_p] + np.log(tests / np.arange(1, tests + 1))
    log_q = np.full(len(scores), np.nan)
    log_q[by_p] = np.minimum.accumulate(adjusted[::-1])[::-1]
    return Ranking(order, log_q)
