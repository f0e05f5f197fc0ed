"""What a distance formula is given, and variances by the delta method, in O(1) time for a pair.

Sites are taken as independent draws, and the input's letter frequencies as known.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Counts, Floats, Integers, normalised
from bioseq_cli.core.substitution.gamma import multiple_hit_correction, multiple_hit_slope

# The distance of each pair, which is inf if it is saturated, and its variance. The variances may be
# None if they were not asked for.
Distances = tuple[Floats, Floats | None]


class PairCounts(NamedTuple):
    """The counts for some pairs of aligned sequences. Expected counts need not be whole.

    `counts` has the shape [4, pair]: the sites, the A-G transitions, the C-T transitions, and all
    other differences, which for DNA are the transversions. For a `tabulated` model it is [pair,
    first letter, second letter] instead, and `composition` may be empty. Otherwise that counts
    each letter in the whole input. `gamma_shape` is None for equal rates among sites.
    """

    counts: Counts
    sites: Counts
    composition: Integers
    gamma_shape: float | None
    with_variances: bool

    @property
    def frequencies(self) -> Floats:
        """The frequency of each letter in the whole input."""
        return normalised(self.composition.astype(float), 0)


# A weight w, and the factors (a, b, c) of the term -w ln(1 - a P1 - b P2 - c Q). P1, P2 and Q are
# the proportions of sites with an A-G transition, a C-T transition and any other difference.
LogTerm = tuple[float, tuple[float, float, float]]


def sum_of_logs(terms: list[LogTerm], pairs: PairCounts) -> Distances:
    """Return the distances that are the sum of these terms, with their variances.

    With gamma rates of shape alpha, each -ln(x) becomes alpha (x^(-1/alpha) - 1).
    """
    per_site, changes = 1 / pairs.sites, pairs.counts[1:].astype(float)
    distances, saturated = np.zeros(len(per_site)), np.zeros(len(per_site), bool)
    gradients = np.zeros((3, len(per_site) if pairs.with_variances else 0))
    for weight, factors in terms:
        proportion = np.dot(factors, changes) * per_site
        corrected = multiple_hit_correction(proportion, pairs.gamma_shape)
        saturated |= corrected == np.inf  # A weight may be negative.
        distances += weight * corrected
        if pairs.with_variances:
            gradients += np.outer(
                factors, weight * multiple_hit_slope(proportion, pairs.gamma_shape)
            )
    distances[saturated] = np.inf
    if not pairs.with_variances:
        return distances, None
    return distances, site_variance(changes * per_site, gradients) * per_site


def site_variance(proportions: Floats, gradients: Floats) -> Floats:
    """Return the variance of each pair's distance, times its number of sites.

    Both arguments are [kind of site, pair]: the proportion of the sites that are of each kind, and
    the derivative of the distance with respect to that proportion.
    """
    mean: Floats = (proportions * gradients).sum(axis=0)
    return np.asarray((proportions * gradients**2).sum(axis=0) - mean**2)
