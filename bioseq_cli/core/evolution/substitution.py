"""The one class of substitution models: reversible, with one expected change per unit of time."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from bioseq_cli.core.alphabet import DNA, PROTEIN, Alphabet
from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.errors import DataError, counted, shown
from bioseq_cli.core.evolution import gamma, protein_rates

Part = Literal["rates", "frequencies", "fitted frequencies", "invariant", "shape"]
_MOST_CATEGORIES = 64


class _Family(NamedTuple):
    """`pattern` says which rate each of AC, AG, AT, CG, CT and GT takes; 0 is a rate of 1."""

    alphabet: Alphabet
    pattern: str = "000000"
    usual_rates: tuple[float, ...] = ()
    takes_frequencies: bool = False


_FAMILIES = {
    "JC": _Family(DNA),
    "K80": _Family(DNA, "010010", (2,)),
    "F81": _Family(DNA, takes_frequencies=True),
    "F84": _Family(DNA, "010010", (0.5,), True),
    "HKY": _Family(DNA, "010010", (2,), True),
    "TN93": _Family(DNA, "010020", (2, 2), True),
    "GTR": _Family(DNA, "123450", (1, 2, 1, 1, 2), True),
    **dict.fromkeys(["Poisson", *protein_rates.RATES], _Family(PROTEIN)),
}
_NAMES = {name.upper(): name for name in _FAMILIES}
_NAMES |= {"JC69": "JC", "K2P": "K80", "HKY85": "HKY", "TN": "TN93", "TRN": "TN93", "REV": "GTR"}
FAMILY_NAMES = tuple(_FAMILIES)
# IQ-TREE and PAML list amino acids by their three-letter names.
_FROM_PUBLISHED = np.array([protein_rates.ORDER.index(letter) for letter in PROTEIN.letters])


class Spectrum(NamedTuple):
    """The rate matrix is right @ diag(values) @ left. The values ascend to 0."""

    values: Floats
    right: Floats
    left: Floats


@cache
def _published(family: str) -> tuple[Floats, Floats]:
    values = np.array(protein_rates.RATES[family].split(), float)
    lower = np.zeros((20, 20))
    lower[np.tril_indices(20, -1)] = values[:190]
    frequencies = values[190:][_FROM_PUBLISHED]
    return (lower + lower.T)[np.ix_(_FROM_PUBLISHED, _FROM_PUBLISHED)], frequencies


def _own_frequencies(family: str) -> tuple[float, ...]:
    letters = len(_FAMILIES[family].alphabet)
    weights = _published(family)[1] if family in protein_rates.RATES else np.ones(letters)
    return tuple((weights / weights.sum()).tolist())


@dataclass(frozen=True)
class SubstitutionModel:
    """`frequencies` are in the order of the alphabet, and `shape` is None without gamma rates.

    The parts in `free` were named without a value, and hold a usual one.
    """

    family: str
    rates: tuple[float, ...]
    frequencies: tuple[float, ...]
    invariant: float = 0
    shape: float | None = None
    categories: int = 1
    free: frozenset[Part] = frozenset()

    @property
    def alphabet(self) -> Alphabet:
        return _FAMILIES[self.family].alphabet

    @cached_property
    def stationary(self) -> Floats:
        return np.array(self.frequencies)

    def _exchangeabilities(self) -> Floats:
        if self.family in protein_rates.RATES:
            return _published(self.family)[0]
        if self.alphabet == PROTEIN:
            return 1 - np.eye(20)
        upper, pattern = np.zeros((4, 4)), _FAMILIES[self.family].pattern
        upper[np.triu_indices(4, 1)] = [(1, *self.rates)[int(digit)] for digit in pattern]
        if self.family == "F84":
            for a, b in ((0, 2), (1, 3)):
                upper[a, b] = 1 + self.rates[0] / (self.frequencies[a] + self.frequencies[b])
        return upper + upper.T

    @cached_property
    def rate_matrix(self) -> Floats:
        rates = self._exchangeabilities() * self.stationary
        leaving = rates.sum(axis=1)
        scaled: Floats = (rates - np.diag(leaving)) / (self.stationary @ leaving)
        return scaled

    @cached_property
    def spectrum(self) -> Spectrum:
        roots = np.sqrt(self.stationary)
        values, vectors = np.linalg.eigh(self.rate_matrix * roots[:, None] / roots)
        values[-1] = 0
        return Spectrum(values, vectors / roots[:, None], vectors.T * roots)

    @cached_property
    def site_classes(self) -> tuple[Floats, Floats]:
        """The rate and the share of each class of sites, with any invariant ones last."""
        rates = gamma.discrete_rates(self.shape or 1, self.categories) / (1 - self.invariant)
        shares = np.full(self.categories, (1 - self.invariant) / self.categories)
        if self.invariant:
            return np.append(rates, 0), np.append(shares, self.invariant)
        return rates, shares

    def transitions(self, times: Floats | float) -> Floats:
        """[..., from, to]: the chance of each letter after each time, at a site of rate 1."""
        values, right, left = self.spectrum
        # Adding the identity last keeps the small chances of a short branch accurate.
        change = (right * np.expm1(np.multiply.outer(times, values))[..., None, :]) @ left
        chances: Floats = np.maximum(change + np.eye(len(values)), 0)
        return chances

    @property
    def name(self) -> str:
        """Without the values, as in GTR+F+G4."""
        bare = re.sub(r"\{.*?\}", "", str(self))
        return bare.replace("+F", "+FO") if "fitted frequencies" in self.free else bare

    def values(self) -> dict[str, float]:
        pairs = ["AC", "AG", "AT", "CG", "CT"] if self.family == "GTR" else ["AG", "CT"]
        names = ["kappa"] if len(self.rates) == 1 else [f"rate_{pair}" for pair in pairs]
        found = dict(zip(names, self.rates, strict=False))
        for letter, frequency in zip(self.alphabet.letters, self.frequencies, strict=True):
            found[f"frequency_{letter}"] = frequency
        extras = {"invariant": self.invariant, "alpha": self.shape}
        return found | {key: value for key, value in extras.items() if value}

    def __str__(self) -> str:
        def braces(*values: float) -> str:
            return "{" + ",".join(f"{value:.6g}" for value in values) + "}" if values else ""

        text = self.family + braces(*self.rates)
        takes = _FAMILIES[self.family].takes_frequencies
        if takes or self.frequencies != _own_frequencies(self.family):
            order = self.alphabet.encode(
                protein_rates.ORDER if self.alphabet == PROTEIN else "ACGT"
            )
            text += "+F" + braces(*self.stationary[order])
        text += f"+I{braces(self.invariant)}" if self.invariant else ""
        return text + (f"+G{self.categories}{braces(self.shape)}" if self.shape else "")


def _values(part: str, braced: str | None, *counts: int) -> tuple[float, ...]:
    """The numbers in a part's braces; none if it has no braces."""
    if braced is None:
        return ()
    try:
        values = tuple(map(float, re.split("[,/]", braced)))
    except ValueError:
        values = (math.nan,)
    if not all(0 <= value < math.inf for value in values):
        raise ValueError(f"{part} needs numbers from 0 up, and has {shown(braced)}")
    if len(values) not in counts:
        raise ValueError(f"{part} takes {counted(counts[0], 'value')}, and has {len(values)}")
    return values


def _family_model(name: str, braced: str | None) -> SubstitutionModel:
    if not (family := _NAMES.get(name)):
        raise ValueError(f"the substitution models are {', '.join(_FAMILIES)}")
    _, _, usual, takes_frequencies = _FAMILIES[family]
    rates = _values(family, braced, len(usual), *[6] * (family == "GTR"))
    if family != "F84" and not all(1e-6 <= rate <= 1e6 for rate in rates):
        raise ValueError(f"the rates of {family} must be from 1e-6 to 1e6")
    if len(rates) == 6:
        rates = tuple(rate / rates[5] for rate in rates[:5])
    free: set[Part] = {"frequencies"} if takes_frequencies else set()
    if usual and not rates:
        free.add("rates")
    return SubstitutionModel(family, rates or usual, _own_frequencies(family), free=frozenset(free))


def _with_part(model: SubstitutionModel, name: str, braced: str | None) -> SubstitutionModel:
    def free(part: Part, is_free: bool) -> frozenset[Part]:
        return model.free | {part} if is_free else model.free - {part}

    if name in ("F", "FO", "FU", "FQ"):
        letters = len(model.alphabet)
        given = _values(f"+{name}", braced, 0 if name == "FQ" else letters)
        if name == "FQ":
            given = (1 / letters,) * letters
        if given and (abs(sum(given) - 1) > 0.01 + 1e-9 or min(given) < 1e-6):
            raise ValueError("the frequencies must be at least 1e-6, and sum to 1")
        order = _FROM_PUBLISHED.tolist() if model.alphabet == PROTEIN else range(4)
        values = tuple(given[at] / sum(given) for at in order) if given else model.frequencies
        if name == "FO" and not given:
            return replace(model, free=free("frequencies", True) | {"fitted frequencies"})
        return replace(model, frequencies=values, free=free("frequencies", not given))
    if name == "I":
        [share] = _values("+I", braced, 1) or [0.2]
        if share >= 1:
            raise ValueError("the share of invariant sites must be less than 1")
        return replace(model, invariant=share, free=free("invariant", braced is None))
    if not re.fullmatch("G[0-9]{0,3}", name):
        raise ValueError(f"+{name} is not supported; a model may have +F, +FO, +FQ, +I and +G")
    [shape], categories = _values(f"+{name}", braced, 1) or [1], int(name[1:] or 4)
    if not gamma.LEAST_SHAPE <= shape <= gamma.MOST_SHAPE:
        raise ValueError(f"the shape must be from {gamma.LEAST_SHAPE:g} to {gamma.MOST_SHAPE:g}")
    if not 2 <= categories <= _MOST_CATEGORIES:
        raise ValueError(f"+G takes 2 to {_MOST_CATEGORIES} categories")
    return replace(model, shape=shape, categories=categories, free=free("shape", braced is None))


def is_model_name(text: str) -> bool:
    return re.split("[+{]", text.upper())[0] in _NAMES


def model_named(text: str) -> SubstitutionModel:
    """Read IQ-TREE's spelling, such as HKY{2.0}+F{0.1,0.2,0.3,0.4}+I+G4{0.5}. Raises ValueError."""
    part = r"([A-Z0-9]+)(?:\{([^{}]*)\})?"
    plain = re.sub(r" *([,/{}+]) *", r"\1", text.strip().upper())
    if not re.fullmatch(rf"{part}(?:\+{part})*", plain):
        raise ValueError(f"{shown(text)} is not spelled like HKY{{2.0}}+G4{{0.5}}")
    first, *others = re.finditer(part, plain)
    model = _family_model(first[1], first[2])
    for found in others:
        model = _with_part(model, found[1], found[2])
    if len({found[1][0] for found in others}) < len(others):
        raise ValueError("+F, +I and +G may each be given once")
    return model


def require_suitable(model: SubstitutionModel | None, alphabet: Alphabet) -> None:
    """None stands for any model."""
    if alphabet.kind == "custom":
        raise DataError(f"there is no substitution model for {alphabet}")
    if model and model.alphabet.kind != alphabet.kind:
        raise DataError(
            f"the model {model.family} is for {model.alphabet}, but the input is read as {alphabet}"
        )
