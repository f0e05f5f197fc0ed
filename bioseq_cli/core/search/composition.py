"""Composition-based statistics (Schäffer and others 2001), from the letters around each hit.

Where both sides are rich in the same letters, chance scores higher, and lambda is smaller. A score
is scaled by the ratio of that lambda to the usual one, but never up.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.arrays import Bytes, Floats, Integers, slices
from bioseq_cli.core.search.statistics import background, letter_codes
from bioseq_cli.core.search.traces import Grid

# Aligned letters alone are alike by selection, and would make every hit seem biased.
_FLANKS = {"protein": 30, "DNA": 100}
_PSEUDOCOUNTS = 20
# Under extreme bias lambda is 0, which would hide even a sequence's own copy.
_LEAST_RATIO = 1 / 3
_HITS_AT_ONCE = 1 << 12


def _frequencies(codes: Bytes, spans: Integers, scoring: Scoring) -> Floats:
    """[span, code]"""
    counts = np.zeros((len(spans), len(scoring.table)))
    for row, (start, stop) in zip(counts, spans.tolist(), strict=True):
        row += np.bincount(codes[start:stop], minlength=len(row))
    counts[:, letter_codes(scoring)] += _PSEUDOCOUNTS * background(scoring.alphabet)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def rate_ratios(queries: Floats, targets: Floats, table: Integers, rate: float) -> Floats:
    """For pairs of frequencies, their ungapped lambda as a share of `rate`, to 4 decimals."""
    values = np.unique(table)
    chances = np.column_stack([(queries @ (table == x) * targets).sum(axis=1) for x in values])
    low, high = np.full(len(queries), _LEAST_RATIO), np.ones(len(queries))
    for _ in range(16):
        middle = (low + high) / 2
        above = (chances * np.exp(np.outer(middle * rate, values))).sum(axis=1) > 1
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return high.round(4)


def ratios_near(grid: Grid, corners: Integers, rate: float) -> Floats:
    """The factor for the score of each alignment. `rate` is the usual ungapped lambda."""
    boxes, scoring = grid.widened(corners, _FLANKS[grid.scoring.alphabet.kind]), grid.scoring
    ratios = np.ones(len(boxes))
    for part in slices(len(boxes), _HITS_AT_ONCE):
        queries = _frequencies(grid.query_codes, boxes[part, 0::2], scoring)
        targets = _frequencies(grid.target_codes, boxes[part, 1::2], scoring)
        ratios[part] = rate_ratios(queries, targets, scoring.table, rate)
    return ratios
