"""The one class of substitution models: reversible, with one expected change per unit of time."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.errors import DataError, counted, shown
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, Alphabet
from bioseq_cli.core.substitution import gamma, protein_rates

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
# IQ-TREE's codes, which say which of the six rates are equal.
_NAMES |= {"000000": "F81", "010010": "HKY", "010020": "TN93", "012345": "GTR"}
_TN93_WITH_EQUAL_FREQUENCIES = ("TNE", "TNEF", "TRNEF", "TN93EF")
_NAMES |= dict.fromkeys(_TN93_WITH_EQUAL_FREQUENCIES, "TN93")
FAMILY_NAMES = tuple(_FAMILIES)
# Models of IQ-TREE and RAxML-NG that bsq lacks, so that none is mistaken for a file's name.
_OTHER_FAMILIES = re.compile(
    r"(?:K81|K3P|TPM[123]?|TIM[123]?|TVM)(?:UF?|EF?)?|SYM|UNREST|STRSYM|NONREV|[0-5]{6}|MIX"
    r"|BLOSUM62|DAYHOFF|(?:JTT-?)?DCMUT|(?:CP|MT|RT|STMT)REV|MT(?:ART|MAM|ZOA|MET|VER|INV)"
    r"|DEN|FLU|FLAVI|HIV[BW]|PMB|VT|LG4[MX]|C[1-6]0|GTR20|PROTGTR"
    r"|Q\.(?:LG|PFAM|PFAM_GB|BIRD|MAMMAL|INSECT|PLANT|YEAST)"
)
_OTHER_PARTS = {
    r"ASC\w*": "the correction for alignments of variable sites only",
    r"R\d*": "free rates",
    r"G\d*A": "gamma rates by their medians",
    "IC": "a counted share of invariant sites",
}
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


def _rates(family: str, braced: str | None) -> tuple[float, ...]:
    """Return the family's free rates from its braces, or nothing if it has none.

    IQ-TREE leaves out the rate that is 1. RAxML-NG lists it first, or gives all six rates.
    """
    _, pattern, usual, _ = _FAMILIES[family]
    others = [len(usual) + 1, 6] if usual and family != "F84" else []
    rates = _values(family, braced, len(usual), *others)
    if family != "F84" and not all(1e-6 <= rate <= 1e6 for rate in rates):
        raise ValueError(f"the rates of {family} must be from 1e-6 to 1e6")
    if len(rates) == 6:
        by_class = dict(zip(pattern, rates, strict=True))
        if tuple(by_class[digit] for digit in pattern) != rates:
            raise ValueError(f"these six rates do not fit {family}; use GTR")
        rates = tuple(by_class[digit] for digit in sorted(by_class))
    return tuple(rate / rates[0] for rate in rates[1:]) if len(rates) > len(usual) else rates


def _family_model(name: str, braced: str | None) -> SubstitutionModel:
    if not (family := _NAMES.get(name)):
        cause = f"{name} is not supported; " * bool(_OTHER_FAMILIES.fullmatch(name))
        raise ValueError(f"{cause}the substitution models are {', '.join(_FAMILIES)}")
    _, _, usual, takes_frequencies = _FAMILIES[family]
    rates, counts = _rates(family, braced), name not in _TN93_WITH_EQUAL_FREQUENCIES
    free: set[Part] = {"frequencies"} if takes_frequencies and counts else set()
    if usual and not rates:
        free.add("rates")
    return SubstitutionModel(family, rates or usual, _own_frequencies(family), free=frozenset(free))


def _freed(model: SubstitutionModel, part: Part, is_free: bool) -> SubstitutionModel:
    return replace(model, free=model.free | {part} if is_free else model.free - {part})


def _with_frequencies(model: SubstitutionModel, name: str, braced: str | None) -> SubstitutionModel:
    letters, equal = len(model.alphabet), name in ("FQ", "FE")
    given = _values(f"+{name}", braced, 0 if equal else letters)
    if equal:
        given = (1 / letters,) * letters
    if given:
        if abs(sum(given) - 1) > 0.01 + 1e-9 or min(given) < 1e-6:
            raise ValueError("the frequencies must be at least 1e-6, and sum to 1")
        order = _FROM_PUBLISHED.tolist() if model.alphabet == PROTEIN else range(4)
        model = replace(model, frequencies=tuple(given[at] / sum(given) for at in order))
    # +FU alone keeps the family's own frequencies.
    model = _freed(model, "frequencies", not given and name != "FU")
    return _freed(model, "fitted frequencies", not given and name == "FO")


def _with_part(model: SubstitutionModel, name: str, braced: str | None) -> SubstitutionModel:
    if name in ("F", "FC", "FO", "FU", "FQ", "FE"):
        return _with_frequencies(model, name, braced)
    if name in ("I", "IO", "IU"):
        if name == "IU" and braced is None:
            raise ValueError("+IU needs its value, as in +IU{0.2}; +I fits one")
        [share] = _values(f"+{name}", braced, 1) or [0.2]
        if share >= 1:
            raise ValueError("the share of invariant sites must be less than 1")
        return _freed(replace(model, invariant=share), "invariant", braced is None)
    if not (found := re.fullmatch("G([0-9]{0,3})M?", name)):
        meant = (f" ({text})" for own, text in _OTHER_PARTS.items() if re.fullmatch(own, name))
        raise ValueError(
            f"+{name}{next(meant, '')} is not supported; "
            "a model may have +F, +FO, +FQ, +FU, +I and +G"
        )
    [shape], categories = _values(f"+{name}", braced, 1) or [1], int(found[1] or 4)
    if not gamma.LEAST_SHAPE <= shape <= gamma.MOST_SHAPE:
        raise ValueError(f"the shape must be from {gamma.LEAST_SHAPE:g} to {gamma.MOST_SHAPE:g}")
    if not 2 <= categories <= _MOST_CATEGORIES:
        raise ValueError(f"+G takes 2 to {_MOST_CATEGORIES} categories")
    return _freed(replace(model, shape=shape, categories=categories), "shape", braced is None)


def is_model_name(text: str) -> bool:
    """Whether the text starts with the name of a substitution model, even one that bsq lacks."""
    name = re.split("[+{]", text.upper())[0].strip()
    return name in _NAMES or bool(_OTHER_FAMILIES.fullmatch(name))


def model_named(text: str) -> SubstitutionModel:
    """Read a model as IQ-TREE or RAxML-NG spells it, in any case. Raises ValueError.

    Examples are HKY{2.0}+F{0.1,0.2,0.3,0.4}+I+G4{0.5} and HKY{1/2}+FC+IU{0.2}+G4m.
    """
    part = r"([A-Z0-9_.-]+)(?:\{([^{}]*)\})?"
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
