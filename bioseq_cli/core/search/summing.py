"""Weak protein hits are judged by all the alignments around the best one, and not by that alone.

Distant relatives have many alignments that are nearly as good, and chance hits have few. An
alignment weighs exp(lambda * letter scores), times gap weights under which unrelated letters weigh
1 on average. The logarithm of the sum then has a tail that falls as exp(-x) (Yu and Hwa 2001), as
lambda * score has. The two differ by a constant, which is known for the default scores only.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.arrays import Floats, Integers
from bioseq_cli.core.kernels.local_sums import local_sums
from bioseq_cli.core.search.statistics import Law, background, letter_codes
from bioseq_cli.core.search.traces import Grid

# The sum may turn a pair into a hit, so pairs are aligned up to this many times the E-value.
MARGIN = 5
_FLANK, _EXTENSION = 50, 0.7
# The median, among chance hits, of the sum's logarithm minus lambda * score.
_EXCESS = 4.0
# Between these bit scores the best alignment takes over again, as strong hits need no help.
_WEAK, _STRONG = 50, 90


def applies_to(scoring: Scoring) -> bool:
    default = ("protein", "BLOSUM62", 12, 1, 1)
    return (
        scoring.alphabet.kind,
        scoring.matrix.name,
        *scoring.costs[:2],
        scoring.scale,
    ) == default


def summed_scores(grid: Grid, corners: Integers, scores: Floats, law: Law) -> Floats:
    """What the scores of these alignments are worth, on their own scale."""
    shares = ((_STRONG - law.bits(scores)) / (_STRONG - _WEAK)).clip(0, 1)
    if not (weak := shares > 0).any():
        return scores
    weights, codes = np.exp(law.rate * grid.scoring.table), letter_codes(grid.scoring)
    frequencies = background(grid.scoring.alphabet)
    mean = frequencies @ weights[np.ix_(codes, codes)] @ frequencies
    gaps = (1 / mean - 1) * (1 - _EXTENSION) / 2, _EXTENSION
    boxes = grid.widened(corners[weak], _FLANK)
    sums = local_sums(grid.query_codes, grid.target_codes, boxes, weights, *gaps)
    worth = scores.copy()
    worth[weak] = (np.log(sums) - _EXCESS) / law.rate
    return np.asarray(scores + shares * (worth - scores))
