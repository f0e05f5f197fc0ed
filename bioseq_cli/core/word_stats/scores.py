"""The scoring methods: Gaussian z-scores, compound Poisson and Poisson tails, and strand skew.

Each takes a null model, some families and a way to count their members, and returns `Scores`. A
score is on the scale of a standard normal, and is NaN where the count cannot vary.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.member_counts import CountsOf
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers
from bioseq_cli.core.runtime.job import Advance
from bioseq_cli.core.stats.kernels.ranks import gather
from bioseq_cli.core.stats.kernels.tails import gaussian_log_p, normal_quantiles
from bioseq_cli.core.word_stats import clumps
from bioseq_cli.core.word_stats.families import Families
from bioseq_cli.core.word_stats.nulls import NullModel

# Below the first expected count a Gaussian score gets a warning, and below the second `auto` avoids
# it. Both are rules of thumb; benchmarks/word_calibration.py checks the p-values of each method.
GAUSSIAN_MIN_MEAN, AUTO_MIN_MEAN = 10, 50
# A variance is a difference of terms as large as the mean. Below this fraction of that, it is
# rounding.
_NO_VARIANCE = 1e-11


class Scores(NamedTuple):
    """The results for some families, with an entry for each in every array.

    `log_p` is the natural logarithm of the two-sided p-value. `detail` is the reverse complement's
    count for skew, and for auto it is 1 where the compound Poisson approximation was used.
    """

    counts: Integers
    expected: Floats
    variances: Floats
    scores: Floats
    log_p: Floats
    detail: Integers = np.zeros(0, np.int64)

    def select(self, rows: Integers) -> "Scores":
        """Return these rows, in this order."""
        fields: list[np.ndarray] = list(self)
        return Scores._make(gather(field, rows) if len(field) else field for field in fields)


def joined(parts: Iterable[Scores], rows: int, advance: Advance = lambda rows: None) -> Scores:
    """Join blocks of scores that have `rows` rows in all.

    Each row's values lie side by side, so that ranked output fetches them in one cache miss.
    """
    fields: list[np.ndarray] = []
    done = 0
    for part in parts:
        size, arrays = len(part.counts), [field for field in part if len(field)]
        if not fields:
            store = np.empty((rows, len(arrays)))
            fields = [store[:, at].view(array.dtype) for at, array in enumerate(arrays)]
        for field, array in zip(fields, arrays, strict=True):
            field[done : done + size] = array
        done += size
        advance(size)
    return Scores(*fields)


def total_counts(families: Families, counts_of: CountsOf) -> Integers:
    """Return the observed count of each family."""
    return families.add_up(counts_of(families.members, families.phases))


def _standardised(excess: Floats, variances: Floats, size: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the variances, z-scores and log p-values. `size` is the scale of rounding errors."""
    varies = variances > _NO_VARIANCE * size
    excess[np.abs(excess) < 1e-13 * size] = 0
    scores = excess / np.sqrt(np.where(varies, variances, np.nan))
    return np.where(varies, variances, 0), scores, gaussian_log_p(scores)


def gauss(null: NullModel, families: Families, counts_of: CountsOf) -> Scores:
    """Score each family by z = (count - mean) / standard deviation, which suits frequent words."""
    counts, (means, variances) = total_counts(families, counts_of), null.moments(families)
    return Scores(counts, means, *_standardised(counts - means, variances, means))


def skew(null: NullModel, families: Families, counts_of: CountsOf) -> Scores:
    """Score whether a family and its reverse complement occur in the ratio of their means."""
    mirror = families.reverse_complement()
    counts, opposite = total_counts(families, counts_of), total_counts(mirror, counts_of)
    ratios = counts / np.maximum(opposite, 1)
    means = families.add_up(null.expected(families.members, families.phases))
    difference = families.plus(replace(mirror, weights=-ratios[families.owners]))
    shortfall, variances = null.moments(difference)
    size = np.where(opposite > 0, means * (1 + ratios), np.inf)
    return Scores(counts, means, *_standardised(-shortfall, variances, size), opposite)


def _from_tails(counts: Integers, upper: Flags, log_tails: Floats) -> tuple[Floats, Floats]:
    """Return the normal quantiles and two-sided log p-values of one-sided log tails."""
    scores = normal_quantiles(log_tails, exact=True) * np.where(upper, 1, -1)
    # The formula would make a word that is absent, as expected, look far too frequent.
    scores[(counts == 0) & (scores > 0)] = 0
    return scores, np.minimum(log_tails + np.log(2), 0)


def compound_poisson(null: NullModel, families: Families, counts_of: CountsOf) -> Scores:
    """Score each family's count by its compound Poisson tail, which suits rare words."""
    counts = total_counts(families, counts_of)
    means, variances, _, upper, log_tails = clumps.compound_poisson(null, families, counts)
    return Scores(counts, means, variances, *_from_tails(counts, upper, log_tails))


def poisson(null: NullModel, families: Families, counts_of: CountsOf) -> Scores:
    """Score the clumps by a Poisson tail. `counts_of` must know words twice as long."""
    counts, means = clumps.count_clumps(
        null, families, total_counts(families, counts_of), counts_of
    )
    log_tails = clumps.poisson_tails(counts, means, counts > means)
    return Scores(counts, means, means, *_from_tails(counts, counts > means, log_tails))


def auto(null: NullModel, families: Families, counts_of: CountsOf) -> Scores:
    """Score rare families by the compound Poisson approximation, and the others by the Gaussian."""
    found = gauss(null, families, counts_of)
    # A count that the fitted chain fixes has no score by any method.
    rare = (found.expected < AUTO_MIN_MEAN) & (families.sizes <= clumps.LARGEST_FAMILY)
    if len(chosen := np.flatnonzero(rare & (found.variances > 0))):
        other = compound_poisson(null, families.select(chosen), counts_of)
        for field in ("variances", "scores", "log_p"):
            getattr(found, field)[chosen] = getattr(other, field)
    return found._replace(detail=rare.astype(np.int64))


def masked_by_fit(null: NullModel, families: Families, counts_of: CountsOf) -> Flags:
    """Tell which families are far too frequent, yet nearly learnt by the fitted chain.

    The Poisson methods take the chain as known, and give these under a third of their score.
    """
    found = gauss(null, families, counts_of)
    frequent = (found.scores > 5) & (found.expected >= AUTO_MIN_MEAN)
    return frequent & (9 * found.variances < found.expected)


BY_NAME = {
    "gauss": gauss,
    "compound-poisson": compound_poisson,
    "poisson": poisson,
    "auto": auto,
    "skew": skew,
}
