"""The distances that have a closed form, from the p-distance to Tamura-Nei.

A formula works on arrays of pairs, in O(1) time for each. It may divide by zero: a pair with no
site becomes NaN afterwards. Most are a list of `LogTerm` for `sum_of_logs`, which also gives the
variance and the gamma rates; see `k80`.
"""

import numpy as np

from bioseq_cli.core.distances.estimation.delta_method import (
    Distances,
    LogTerm,
    PairCounts,
    sum_of_logs,
)
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.substitution.gamma import multiple_hit_correction


def p_distance(pairs: PairCounts) -> tuple[Floats, Floats]:
    """Return the proportion of sites that differ, and its binomial variance."""
    p = pairs.counts[1:].sum(axis=0) / pairs.sites
    return p, p * (1 - p) / pairs.sites


def difference_count(pairs: PairCounts) -> Distances:
    """Return the number of sites that differ, which is the Hamming distance."""
    _, variance = p_distance(pairs)
    return np.rint(pairs.counts[1:].sum(axis=0)), variance * pairs.sites**2


def _equal_input(limit: float, pairs: PairCounts) -> Distances:
    """Return -b ln(1 - p/b), where b is the `limit` that p has for unrelated sequences."""
    return sum_of_logs([(limit, (1 / limit,) * 3)] if limit else [], pairs)


def poisson(pairs: PairCounts) -> Distances:
    """Return the Poisson correction, -ln(1 - p), as for an alphabet without end."""
    return _equal_input(1, pairs)


def jc69(pairs: PairCounts) -> Distances:
    """Return the Jukes-Cantor (1969) distance, for equal frequencies in any alphabet."""
    return _equal_input(1 - 1 / len(pairs.frequencies), pairs)


def f81(pairs: PairCounts) -> Distances:
    """Return the distance under Felsenstein's (1981) model, which has unequal frequencies."""
    return _equal_input(float(1 - pairs.frequencies @ pairs.frequencies), pairs)


def k80(pairs: PairCounts) -> Distances:
    """Return Kimura's (1980) two-parameter distance, -ln(1 - 2P - Q)/2 - ln(1 - 2Q)/4."""
    return sum_of_logs([(0.5, (2, 2, 1)), (0.25, (0, 0, 2))], pairs)


def f84(pairs: PairCounts) -> Distances:
    """Return the F84 distance, for unequal frequencies and one rate of transitions."""
    a, c, g, t = pairs.frequencies.tolist()
    # As usually printed, `within` is A, `products` is B, and `across` is C.
    if not (across := (a + g) * (c + t)):
        return tn93(pairs)
    within, products = a * g / (a + g) + c * t / (c + t), a * g + c * t
    terms = [(2 * (across + products - within), (0.0, 0.0, 0.5 / across))]
    if within:
        other = (within - products) / (2 * within * across)
        terms.append((2 * within, (0.5 / within, 0.5 / within, other)))
    return sum_of_logs(terms, pairs)


def tn93(pairs: PairCounts) -> Distances:
    """Return the Tamura-Nei (1993) distance: unequal frequencies, and two rates of transitions."""
    a, c, g, t = pairs.frequencies.tolist()
    purines, pyrimidines = a + g, c + t
    # A base that never occurs takes its terms with it.
    ag = 2 * a * g / purines if purines else 0
    ct = 2 * c * t / pyrimidines if pyrimidines else 0
    terms: list[LogTerm] = []
    if ag:
        terms.append((ag, (1 / ag, 0, 0.5 / purines)))
    if ct:
        terms.append((ct, (0, 1 / ct, 0.5 / pyrimidines)))
    if across := 2 * purines * pyrimidines:
        terms.append((across - ag * pyrimidines - ct * purines, (0, 0, 1 / across)))
    return sum_of_logs(terms, pairs)


def kimura_protein(pairs: PairCounts) -> Distances:
    """Return Kimura's (1983) empirical correction for proteins, -ln(1 - p - 0.2 p^2)."""
    p, variance = p_distance(pairs)
    adjusted = p + 0.2 * p**2
    return multiple_hit_correction(adjusted, None), variance * ((1 + 0.4 * p) / (1 - adjusted)) ** 2
