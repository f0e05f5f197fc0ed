"""Weak protein hits are judged by all the alignments around the best one, and not by that alone.

Distant relatives have many alignments that are nearly as good, and chance hits have few. An
alignment weighs exp(lambda * letter scores), times gap weights under which unrelated letters weigh
1 on average. The logarithm of the sum then has a tail that falls as exp(-x) (Yu and Hwa 2001), as
lambda * score has. The two differ by a constant, which is known for the default scores only.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.search.kernels.local_sums import local_sums
from bioseq_cli.core.search.statistics import GumbelParameters, background, letter_codes
from bioseq_cli.core.search.traces import Grid

# The sum may turn a pair into a hit, so pairs are aligned up to this many times the E-value.
MARGIN = 3
_FLANK, _EXTENSION = 50, 0.7
# The sum's logarithm minus lambda * score, as fitted to the hits of shuffled proteins.
_EXCESS = 3.72
# Short of its tail, a sum is commoner than its E-value p for the pair says, by 1 + a * p ** b.
_COMMONER = 2.2, 0.4
# Between these bit scores the best alignment takes over again, as strong hits need no help.
_WEAK, _STRONG = 50, 90
# It also does between these lengths of the shorter sequence, which has no room for many alignments.
_ROOMY, _CRAMPED = 100, 50


def applies_to(scoring: Scoring) -> bool:
    default = ("protein", "BLOSUM62", 12, 1, 1)
    return (
        scoring.alphabet.kind,
        scoring.matrix.name,
        *scoring.costs[:2],
        scoring.scale,
    ) == default


def shares_of(lengths: Integers, scores: Floats, law: GumbelParameters) -> Floats:
    """How far the sum counts, from 0 to 1. `lengths` are [hit, query or target]."""
    room: Integers = lengths.min(axis=1)
    weakness = np.interp(law.bits(scores), [_WEAK, _STRONG], [1, 0])
    return weakness * np.interp(room, [_CRAMPED, _ROOMY], [0, 1])


def summed_scores(
    grid: Grid,
    corners: Integers,
    lengths: Integers,
    scores: Floats,
    near: tuple[Floats, Floats],
    law: GumbelParameters,
) -> Floats:
    """What these alignments are worth, as scores, among letters of these frequencies."""
    (queries, targets), rate = near, law.rate
    weights, codes = np.exp(rate * grid.scoring.table), letter_codes(grid.scoring)
    frequencies = background(grid.scoring.alphabet)
    mean = frequencies @ weights[np.ix_(codes, codes)] @ frequencies
    gaps = (1 / mean - 1) * (1 - _EXTENSION) / 2, _EXTENSION
    # Among biased letters the weights are lowered, so that they still average 1.
    factors = np.minimum(mean / (np.einsum("ha,ab->hb", queries, weights) * targets).sum(axis=1), 1)
    boxes = grid.widened(corners, _FLANK)
    sums = local_sums(grid.query_codes, grid.target_codes, boxes, weights, factors, *gaps)
    nats = np.log(sums) - _EXCESS
    log_pair = law.log_expected(scores, lengths[:, 0], lengths[:, 1]) + rate * scores - nats
    return np.asarray((nats - np.log1p(_COMMONER[0] * np.exp(_COMMONER[1] * log_pair))) / rate)
