"""Distances, in substitutions per site, from the counts of differences between two rows.

A formula gives inf for a pair that is too different for its model, and NaN for one with no sites.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Floats, Integers, normalised
from bioseq_cli.core.errors import DataError


class _Shares(NamedTuple):
    """The share of the compared sites that differ, and that show each kind of transition."""

    differences: Floats
    purine: Floats
    pyrimidine: Floats

    @property
    def transversions(self) -> Floats:
        return self.differences - self.purine - self.pyrimidine


def _stretch(share: Floats) -> Floats:
    """-ln(1 - share). A share that is 1 but for rounding must not give a large finite value."""
    return np.where(share < 1 - 1e-12, -np.log1p(-share), np.inf)


def _jc69(shares: _Shares, frequencies: Floats) -> Floats:
    limit = 1 - 1 / len(frequencies)
    return limit * _stretch(shares.differences / limit)


def _k80(shares: _Shares, frequencies: Floats) -> Floats:
    transitions, transversions = shares.purine + shares.pyrimidine, shares.transversions
    return _stretch(2 * transitions + transversions) / 2 + _stretch(2 * transversions) / 4


def _tn93(shares: _Shares, frequencies: Floats) -> Floats:
    a, c, g, t = frequencies.tolist()
    purines, pyrimidines = a + g, c + t
    distance = np.zeros_like(shares.differences)
    transversion_weight = 2 * purines * pyrimidines
    for product, own, other, transitions in (
        (a * g, purines, pyrimidines, shares.purine),
        (c * t, pyrimidines, purines, shares.pyrimidine),
    ):
        if product:  # A base that never occurs takes its term with it.
            weight = 2 * product / own
            distance += weight * _stretch(transitions / weight + shares.transversions / (2 * own))
            transversion_weight -= weight * other
    if purines and pyrimidines:
        stretched = _stretch(shares.transversions / (2 * purines * pyrimidines))
        distance += transversion_weight * stretched
    return distance


_FORMULAS: dict[str, Callable[[_Shares, Floats], Floats]] = {
    "p": lambda shares, _: shares.differences,
    "jc69": _jc69,
    "k80": _k80,
    "tn93": _tn93,
    "poisson": lambda shares, _: _stretch(shares.differences),
    "kimura": lambda shares, _: _stretch(shares.differences + 0.2 * shares.differences**2),
}
MODEL_NAMES = tuple(_FORMULAS)
# The default comes first.
_MODELS_FOR = {
    "DNA": ("k80", "p", "jc69", "tn93"),
    "protein": ("kimura", "p", "jc69", "poisson"),
    "custom": ("p", "jc69", "poisson"),
}


def default_model(alphabet: Alphabet) -> str:
    return _MODELS_FOR[alphabet.kind][0]


def require_model(name: str, alphabet: Alphabet) -> None:
    usable = _MODELS_FOR[alphabet.kind]
    if name not in usable:
        kinds = " or ".join(kind for kind, names in _MODELS_FOR.items() if name in names)
        raise DataError(
            f"the model {name} is for {kinds} only, but the input is read as {alphabet}; "
            f"choose from {', '.join(usable)}"
        )


def distances(model: str, composition: Integers, counts: Integers) -> Floats:
    """Apply a model to rows of counts from `kernels.site_pairs`, given the input's letters."""
    sites = counts[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = _Shares(*(counts[:, column] / sites for column in (1, 2, 3)))
        values = _FORMULAS[model](shares, normalised(composition.astype(float), 0))
    return np.where(sites > 0, values + 0.0, np.nan)
