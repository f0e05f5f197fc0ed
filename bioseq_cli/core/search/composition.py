"""Composition-based statistics (Schäffer and others 2001), from the letters around each hit.

Where both sides are rich in the same letters, chance scores higher, and lambda is smaller. A score
is scaled by the ratio of that lambda to the usual one, but never up.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.search.statistics import background, letter_codes
from bioseq_cli.core.search.traces import Grid
from bioseq_cli.core.sequences.kernels.census import count_spans

# Aligned letters alone are alike by selection, and would make every hit seem biased.
_FLANKS = {"protein": 30, "DNA": 100}
# Few letters give a noisy ratio, and as it only ever lowers a score, this much counts as 1.
TOLERATED = 0.975
AT_ONCE = 1 << 12
# Under extreme bias lambda is 0, which would hide even a sequence's own copy.
_LEAST_RATIO = 1 / 3


def _frequencies(codes: Bytes, spans: Integers, scoring: Scoring) -> Floats:
    """[span, code], with a pseudocount for each letter."""
    counts = np.zeros((len(spans), len(scoring.table)))
    count_spans(codes, spans, counts)
    counts[:, letter_codes(scoring)] += len(scoring.alphabet) * background(scoring.alphabet)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def rate_ratios(queries: Floats, targets: Floats, scoring: Scoring, rate: float) -> Floats:
    """For pairs of frequencies, their ungapped lambda as a share of `rate`, to 4 decimals."""
    codes = letter_codes(scoring)  # Hits lie among letters that are neither masked nor unknown.
    queries, targets = (x[:, codes] / x[:, codes].sum(1, keepdims=True) for x in (queries, targets))
    values = np.unique(table := scoring.table[np.ix_(codes, codes)])
    chances = np.column_stack([(queries @ (table == x) * targets).sum(axis=1) for x in values])
    low, high = np.full(len(queries), _LEAST_RATIO), np.ones(len(queries))
    for _ in range(16):
        middle = (low + high) / 2
        above = (chances * np.exp(np.outer(middle * rate, values))).sum(axis=1) > 1
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.minimum(high / TOLERATED, 1).round(4)


def frequencies_near(grid: Grid, corners: Integers) -> tuple[Floats, Floats]:
    """[alignment, code], in the query and in the target."""
    boxes = grid.widened(corners, _FLANKS[grid.scoring.alphabet.kind])
    return (
        _frequencies(grid.query_codes, boxes[:, 0::2], grid.scoring),
        _frequencies(grid.target_codes, boxes[:, 1::2], grid.scoring),
    )
