"""Rescores weak protein HSPs by the sum over all nearby alignments, with the forward algorithm.

Distant relatives have many alignments that are nearly as good as the best, and chance hits have
few. An alignment weighs exp(lambda * letter scores), times gap weights under which unrelated
letters weigh 1 on average. The logarithm of the sum then has a tail that falls as exp(-x) (Yu and
Hwa 2001), as lambda * score has. The two differ by a constant, which is known for the default
scores only. The cost is the area of each HSP with its flanks.

benchmarks/search.py measures what every constant here trades: the sensitivity and the false hits on
SCOP40, and the chance hits in shuffled proteins.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.search.evalues import GumbelParameters, background, letter_codes
from bioseq_cli.core.search.hsps import SearchSpace
from bioseq_cli.core.search.kernels.local_sums import local_sums

# The sum may turn a pair into a hit, so pairs are aligned up to this many times the E-value. A
# wider margin aligns more pairs in vain. Chosen ad hoc.
EVALUE_MARGIN = 3
# The letters on each side of an HSP that the sum covers, at a cost in time, and the weight of each
# further letter of a gap. Chosen ad hoc.
_FLANK, _GAP_EXTENSION = 50, 0.7
# The sum's logarithm minus lambda * score, in nats. A lower value gives lower E-values. This and
# the next two were fitted to the hits of shuffled proteins, among them some of the benchmark's
# sets, so its calibration is not an independent test. The fit has no script in the repository.
_EXCESS = 3.72
# A correction for weak hits: the E-value p of a pair is multiplied by 1 + factor * p ** power.
_TAIL_FACTOR, _TAIL_POWER = 2.2, 0.4
# Between these bit scores the best alignment takes over again, as strong hits need no help. Chosen
# ad hoc.
_WEAK, _STRONG = 50, 90
# The sum counts in full if the shorter sequence has the first length, and not at all at the second,
# where there is no room for many alignments. Chosen ad hoc, as short queries lost by the sum.
_FULL_WEIGHT_LENGTH, _ZERO_WEIGHT_LENGTH = 100, 50


def applies_to(scoring: Scoring) -> bool:
    """Tell whether these are the default protein scores, for which the constants were fitted."""
    costs = scoring.opening, scoring.extension, scoring.scale
    is_blosum62 = scoring.alphabet.kind == "protein" and scoring.matrix.name == "BLOSUM62"
    return is_blosum62 and costs == (12, 1, 1)


def blend_weights(lengths: Integers, scores: Floats, gumbel: GumbelParameters) -> Floats:
    """Return how far the sum counts for each HSP, from 0 to 1. `lengths` is [HSP, 2 sides]."""
    shorter: Integers = lengths.min(axis=1)
    weakness = np.interp(gumbel.bits(scores), [_WEAK, _STRONG], [1, 0])
    return weakness * np.interp(shorter, [_ZERO_WEIGHT_LENGTH, _FULL_WEIGHT_LENGTH], [0, 1])


def summed_scores(
    space: SearchSpace,
    extents: Integers,
    lengths: Integers,
    scores: Floats,
    near: tuple[Floats, Floats],
    gumbel: GumbelParameters,
) -> Floats:
    """Return the raw score that is as significant as the sum around each HSP.

    `extents` are the HSPs' regions, and `scores` their own scores. `lengths` is [HSP, (query,
    target)], and `near` comes from `composition.frequencies_near`.
    """
    (queries, targets), lambda_ = near, gumbel.lambda_
    weights, codes = np.exp(lambda_ * space.scoring.table), letter_codes(space.scoring)
    frequencies = background(space.scoring.alphabet)
    mean = frequencies @ weights[np.ix_(codes, codes)] @ frequencies
    gaps = (1 / mean - 1) * (1 - _GAP_EXTENSION) / 2, _GAP_EXTENSION
    # Among biased letters the weights are lowered, so that they still average 1.
    factors = np.minimum(mean / (np.einsum("ha,ab->hb", queries, weights) * targets).sum(axis=1), 1)
    regions = space.widened(extents, _FLANK)
    sums = local_sums(space.query_codes, space.target_codes, regions, weights, factors, *gaps)
    nats = np.log(sums) - _EXCESS
    log_pair = gumbel.log_expected(scores, *lengths.T) + lambda_ * scores - nats
    return np.asarray((nats - np.log1p(_TAIL_FACTOR * np.exp(_TAIL_POWER * log_pair))) / lambda_)
