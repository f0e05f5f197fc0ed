"""Composition-based statistics (Schäffer and others 2001), from the letters around each HSP.

Where both sides are rich in the same letters, chance alignments score higher, and lambda is
smaller. A score is scaled by the ratio of that lambda to the usual one, but never up. The cost for
an HSP is linear in its length.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, distinct_values
from bioseq_cli.core.search.evalues import background, letter_codes
from bioseq_cli.core.search.hsps import SearchSpace
from bioseq_cli.core.sequences.kernels.census import count_spans

# Letters on each side of an HSP that are counted with it. Aligned letters alone are alike by
# selection, and would make every hit seem biased; wide flanks miss a local bias. This constant and
# the two ratios below were chosen ad hoc. benchmarks/search.py counts the chance hits.
_FLANKS = {"protein": 30, "DNA": 100}
# Few letters give a noisy ratio, and as it only ever lowers a score, this much counts as 1.
TOLERATED_RATIO = 0.975
# This bounds the memory for frequencies. Chosen ad hoc.
HSPS_AT_ONCE = 1 << 12
# Under extreme bias lambda is 0, which would hide even a sequence's own copy.
_MIN_RATIO = 1 / 3


def _frequencies(codes: Bytes, spans: Integers, scoring: Scoring) -> Floats:
    """Return [span, code]: the frequencies of the codes, with about one pseudocount per letter."""
    counts = np.zeros((len(spans), len(scoring.table)))
    count_spans(codes, spans, counts)
    counts[:, letter_codes(scoring)] += len(scoring.alphabet) * background(scoring.alphabet)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def lambda_ratios(queries: Floats, targets: Floats, scoring: Scoring, lambda_: float) -> Floats:
    """Return for each HSP the factor for its score, from `_MIN_RATIO` to 1, to 4 decimals.

    `queries` and `targets` are frequencies, as [HSP, code]. Their ungapped lambda is found by
    bisection, and divided by `lambda_`, which is that of the background frequencies.
    """
    codes = letter_codes(scoring)  # Hits lie among letters that are neither masked nor unknown.
    queries, targets = (x[:, codes] / x[:, codes].sum(1, keepdims=True) for x in (queries, targets))
    values = distinct_values(table := scoring.table[np.ix_(codes, codes)])
    by_score = np.column_stack([(queries @ (table == x) * targets).sum(axis=1) for x in values])
    low, high = np.full(len(queries), _MIN_RATIO), np.ones(len(queries))
    for _ in range(16):
        middle = (low + high) / 2
        above = (by_score * np.exp(np.outer(middle * lambda_, values))).sum(axis=1) > 1
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.minimum(high / TOLERATED_RATIO, 1).round(4)


def frequencies_near(space: SearchSpace, extents: Integers) -> tuple[Floats, Floats]:
    """Return the frequencies in and around these regions, as [HSP, code], for query and target."""
    regions = space.widened(extents, _FLANKS[space.scoring.alphabet.kind])
    in_queries = _frequencies(space.query_codes, regions[:, 0::2], space.scoring)
    return in_queries, _frequencies(space.target_codes, regions[:, 1::2], space.scoring)
