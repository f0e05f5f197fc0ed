"""Ranks scores, and controls the false discovery rate (FDR) by Benjamini-Hochberg q-values."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.kernels import radix
from bioseq_cli.core.stats.kernels.ranks import gather, six_digits
from bioseq_cli.core.stats.kernels.tails import benjamini_hochberg

# Rows that are formatted at once.
_ROWS = 1 << 13


class Ranking(NamedTuple):
    """Rows by falling |score|, with the undefined last, and their log q-values in that order."""

    order: Integers
    log_q: Floats

    def selected_ranks(
        self, max_q: float | None, top: int | None, by_word: bool
    ) -> Iterator[Integers]:
        """Yield, in pieces, the 0-based ranks of the `top` rows that pass an FDR of `max_q`.

        They come by rank, or with `by_word` in the rows' own order.
        """
        size = len(self.order)
        if max_q is None and not by_word:
            return (np.arange(p.start, p.stop) for p in slices(min(size, top or size), _ROWS))
        ranks = np.arange(size)
        if max_q is not None:
            ranks = ranks[self.log_q <= (math.log(max_q) if max_q else -math.inf)]
        ranks = ranks[:top]
        if by_word:
            ranks = ranks[np.argsort(self.order[ranks])]
        return (ranks[part] for part in slices(len(ranks), _ROWS))


def rank(scores: Floats, log_p: Floats) -> Ranking:
    """Rank the rows by their scores as printed, so that ties keep the order that they came in.

    `log_p` has the natural logarithms of the p-values. The q-values are Benjamini and Hochberg's,
    over the scores that are defined.
    """
    # A positive float's bits sort as it does, and sorting them beside the index beats argsort.
    packed, tests = np.arange(len(scores), dtype=np.uint64), len(scores)
    for part in slices(len(scores), 1 << 15):
        sizes = np.abs(six_digits(scores[part])).astype(np.float32)
        tests -= int(np.isnan(sizes).sum())
        keys = np.where(np.isnan(sizes), 0x7F800001, 0x7F800000 - sizes.view(np.uint32))
        packed[part] |= keys.astype(np.uint64) << np.uint64(32)
    radix.sort(packed)
    packed &= np.uint64(0xFFFFFFFF)
    order = packed.view(np.int64)

    log_q = gather(log_p, order)
    benjamini_hochberg(log_q[:tests])
    return Ranking(order, log_q)
