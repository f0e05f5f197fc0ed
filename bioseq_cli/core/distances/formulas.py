"""Distances with a closed form in the shares of transitions and transversions.

Variances are by the delta method, with the input's frequencies taken as known.
"""

from collections.abc import Callable

import numpy as np

from bioseq_cli.core.runtime.arrays import Counts, Floats
from bioseq_cli.core.substitution.gamma import stretch, stretch_slope

# A term is a weight, and what multiplies the shares of A-G changes, C-T changes and all others.
# A distance is the sum over its terms of weight * stretch(the sum of those products).
Term = tuple[float, tuple[float, float, float]]


def _one_rate(limit: float) -> list[Term]:
    """`limit` is the share of sites at which unrelated sequences differ."""
    return [(limit, (1 / limit,) * 3)] if limit else []


def _f84(frequencies: Floats) -> list[Term]:
    a, c, g, t = frequencies.tolist()
    if not (across := (a + g) * (c + t)):
        return _tn93(frequencies)
    within, products = a * g / (a + g) + c * t / (c + t), a * g + c * t
    terms = [(2 * (across + products - within), (0.0, 0.0, 0.5 / across))]
    if within:
        other = (within - products) / (2 * within * across)
        terms.append((2 * within, (0.5 / within, 0.5 / within, other)))
    return terms


def _tn93(frequencies: Floats) -> list[Term]:
    a, c, g, t = frequencies.tolist()
    purines, pyrimidines = a + g, c + t
    # A base that never occurs takes its terms with it.
    first = a * g and 2 * a * g / purines
    second = c * t and 2 * c * t / pyrimidines
    across = 2 * purines * pyrimidines
    terms: list[Term] = []
    if first:
        terms.append((first, (1 / first, 0, 0.5 / purines)))
    if second:
        terms.append((second, (0, 1 / second, 0.5 / pyrimidines)))
    if across:
        terms.append((across - first * pyrimidines - second * purines, (0, 0, 1 / across)))
    return terms


TERMS: dict[str, Callable[[Floats], list[Term]]] = {
    "poisson": lambda _: _one_rate(1),
    "jc69": lambda frequencies: _one_rate(1 - 1 / len(frequencies)),
    "k80": lambda _: [(0.5, (2, 2, 1)), (0.25, (0, 0, 2))],
    "f81": lambda frequencies: _one_rate(float(1 - frequencies @ frequencies)),
    "f84": _f84,
    "tn93": _tn93,
}


def from_terms(
    terms: list[Term], shape: float | None, counts: Counts, variances: bool
) -> tuple[Floats, Floats | None]:
    """`counts` has a row each for the sites, the A-G changes, the C-T changes and the others."""
    per_site, changes = 1 / counts[0], counts[1:].astype(float)
    distances, slopes = np.zeros(len(per_site)), np.zeros((3, len(per_site) * variances))
    saturated = np.zeros(len(per_site), bool)
    for weight, factors in terms:
        share = np.dot(factors, changes) * per_site
        stretched = stretch(share, shape)
        saturated |= stretched == np.inf  # A weight may be negative.
        distances += weight * stretched
        if variances:
            slopes += np.outer(factors, weight * stretch_slope(share, shape))
    distances[saturated] = np.inf
    return distances, spread(changes * per_site, slopes) * per_site if variances else None


def spread(shares: Floats, slopes: Floats) -> Floats:
    """The variance from one site, given [kind, pair] shares and the distance's slope in each."""
    found: Floats = (shares * slopes**2).sum(axis=0) - (shares * slopes).sum(axis=0) ** 2
    return found


def uncorrected(model: str, counts: Counts) -> tuple[Floats, Floats]:
    """count, p, or Kimura's empirical correction for proteins."""
    sites, differences = counts[0], counts[1:].sum(axis=0)
    p = differences / sites
    variance = p * (1 - p) / sites
    if model == "kimura":
        share = p + 0.2 * p**2
        return stretch(share, None), variance * ((1 + 0.4 * p) / (1 - share)) ** 2
    return (p, variance) if model == "p" else (np.rint(differences), variance * sites**2)
