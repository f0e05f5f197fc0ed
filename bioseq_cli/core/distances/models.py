"""The distance models: the formula of each, and the table `MODELS` that names them.

To add one, write a function from `PairCounts` to `Distances` here, and give it a row in `MODELS`.
The choices and the help of --model, the checks of alphabet and --gamma, and its use on every kind
of input all follow from that row. Most formulas are a list of `LogTerm` for `sum_of_logs`, which
also gives the variance and the gamma rates; see `k80`. Describe it in docs/distances.md, compare it
with ape in tests/cli/commands/trees/test_beside_r.py, and run `make man`.

A formula works on arrays of pairs, in O(1) time for each. It may divide by zero: a pair with no
site becomes NaN afterwards.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.estimation.delta_method import (
    Distances,
    LogTerm,
    PairCounts,
    sum_of_logs,
)
from bioseq_cli.core.distances.estimation.gtr_logdet import gtr, logdet
from bioseq_cli.core.distances.estimation.maximum_likelihood import ml_distance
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


class DistanceModel(NamedTuple):
    """A formula, and the kinds of alphabet that it suits.

    `gamma` says that it allows gamma rates among sites. A `tabulated` formula takes a count for
    each pair of letters. A `corrected` distance allows for multiple substitutions at a site.
    """

    formula: Callable[[PairCounts], Distances] | None
    alphabets: tuple[str, ...]
    gamma: bool = False
    tabulated: bool = False
    corrected: bool = True


_DNA, _PROTEIN, _ANY = ("DNA",), ("protein",), ("DNA", "protein", "custom")
MODELS = {
    "count": DistanceModel(difference_count, _ANY, corrected=False),
    "p": DistanceModel(p_distance, _ANY, corrected=False),
    "poisson": DistanceModel(partial(_equal_input, 1), ("protein", "custom"), gamma=True),
    "jc69": DistanceModel(jc69, _ANY, gamma=True),
    "k80": DistanceModel(k80, _DNA, gamma=True),
    "f81": DistanceModel(f81, ("DNA", "custom"), gamma=True),
    "f84": DistanceModel(f84, _DNA, gamma=True),
    "tn93": DistanceModel(tn93, _DNA, gamma=True),
    "gtr": DistanceModel(gtr, _DNA, gamma=True, tabulated=True),
    "logdet": DistanceModel(logdet, _DNA, tabulated=True),
    "paralinear": DistanceModel(partial(logdet, paralinear=True), _DNA, tabulated=True),
    "kimura": DistanceModel(kimura_protein, _PROTEIN),
    "jtt": DistanceModel(partial(ml_distance, "JTT"), _PROTEIN, gamma=True, tabulated=True),
    "wag": DistanceModel(partial(ml_distance, "WAG"), _PROTEIN, gamma=True, tabulated=True),
    "lg": DistanceModel(partial(ml_distance, "LG"), _PROTEIN, gamma=True, tabulated=True),
    "kmer": DistanceModel(None, _ANY),  # It counts no sites: see minhash.py.
}
DEFAULT_MODELS = {"DNA": "k80", "protein": "lg", "custom": "p"}


def models_for(kind: str) -> list[str]:
    """Return the names of the models that suit this kind of alphabet."""
    return [name for name, model in MODELS.items() if kind in model.alphabets]
