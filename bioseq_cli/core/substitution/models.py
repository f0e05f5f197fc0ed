"""The one class of substitution models, and the parser of spellings such as GTR+F+I+G4.

A model is a time-reversible Markov process, scaled to one expected substitution per site in a unit
of time. Its rate matrix is diagonalised once, and each transition matrix then costs O(states^3). To
add a substitution model, start in `families.py`.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.errors import DataError, counted, shown
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet
from bioseq_cli.core.substitution import gamma, protein_rates
from bioseq_cli.core.substitution.families import (
    BASE_PAIRS,
    FAMILIES,
    SPELLINGS,
    TN93_WITH_EQUAL_FREQUENCIES,
    UNSUPPORTED,
)
from bioseq_cli.core.substitution.limits import MAX_SHAPE, MIN_SHAPE

# The parameters that a spelling may leave open. "frequencies" are counted in the alignment (+F),
# and "fitted frequencies" are then also optimised by maximum likelihood (+FO).
Part = Literal["rates", "frequencies", "fitted frequencies", "invariant", "shape"]
_MAX_CATEGORIES = 64
FAMILY_NAMES = tuple(FAMILIES)
# Parts of a spelling that other programs have and bsq lacks, with their meanings for the error.
_UNSUPPORTED_PARTS = {
    r"ASC\w*": "the correction for alignments of variable sites only",
    r"R\d*": "free rates",
    r"G\d*A": "gamma rates by their medians",
    "IC": "a counted proportion of invariant sites",
}
# IQ-TREE and PAML list amino acids by their three-letter names.
_FROM_PUBLISHED = np.array([protein_rates.ORDER.index(letter) for letter in PROTEIN.letters])


class Eigensystem(NamedTuple):
    """The rate matrix as right @ diag(values) @ left. The eigenvalues ascend to 0."""

    values: Floats
    right: Floats
    left: Floats


@cache
def _published(family: str) -> tuple[Floats, Floats]:
    """Return a protein model's exchangeabilities [20, 20] and frequencies, in bsq's order."""
    values = np.array(protein_rates.RATES[family].split(), float)
    lower = np.zeros((20, 20))
    lower[np.tril_indices(20, -1)] = values[:190]
    frequencies = values[190:][_FROM_PUBLISHED]
    return (lower + lower.T)[np.ix_(_FROM_PUBLISHED, _FROM_PUBLISHED)], frequencies


def _default_frequencies(family: str) -> tuple[float, ...]:
    """Return a protein model's published frequencies, or else equal ones."""
    letters = len(FAMILIES[family].alphabet)
    weights = _published(family)[1] if family in protein_rates.RATES else np.ones(letters)
    return tuple((weights / weights.sum()).tolist())


@dataclass(frozen=True)
class SubstitutionModel:
    """A model with a value for every parameter. `model_named` makes one from its spelling.

    `family` is a key of `FAMILIES`, and `rates` are its free exchangeabilities, such as kappa.
    `frequencies` are the stationary ones, in the order of the alphabet. `invariant` is the
    proportion of invariant sites (+I). `shape` is the alpha of the gamma rates (+G) in so many
    `categories`, or None without them. The parts in `free` are to be estimated, and hold a starting
    value until then.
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
        return FAMILIES[self.family].alphabet

    @cached_property
    def stationary(self) -> Floats:
        """The stationary frequencies, as an array."""
        return np.array(self.frequencies)

    def _exchangeabilities(self) -> Floats:
        """Return the symmetric matrix [state, state] of relative rates, with a zero diagonal."""
        if self.family in protein_rates.RATES:
            return _published(self.family)[0]
        if self.alphabet == PROTEIN:
            return 1 - np.eye(20)
        upper, rate_classes = np.zeros((4, 4)), FAMILIES[self.family].rate_classes
        upper[np.triu_indices(4, 1)] = [(1, *self.rates)[int(digit)] for digit in rate_classes]
        if self.family == "F84":
            for a, b in ((0, 2), (1, 3)):  # the two transitions, AG and CT
                upper[a, b] = 1 + self.rates[0] / (self.frequencies[a] + self.frequencies[b])
        return upper + upper.T

    @cached_property
    def rate_matrix(self) -> Floats:
        """The matrix Q [from, to], whose rows sum to 0, scaled to a mean rate of 1."""
        rates = self._exchangeabilities() * self.stationary
        leaving = rates.sum(axis=1)
        scaled: Floats = (rates - np.diag(leaving)) / (self.stationary @ leaving)
        return scaled

    @cached_property
    def eigensystem(self) -> Eigensystem:
        """The eigendecomposition of Q, found through the symmetric matrix that is similar to it."""
        roots = np.sqrt(self.stationary)
        values, vectors = np.linalg.eigh(self.rate_matrix * roots[:, None] / roots)
        values[-1] = 0
        return Eigensystem(values, vectors / roots[:, None], vectors.T * roots)

    @cached_property
    def rate_categories(self) -> tuple[Floats, Floats]:
        """The rate and the probability of each rate category, with any invariant one last.

        The mean rate over all the categories is 1.
        """
        rates = gamma.discrete_rates(self.shape or 1, self.categories) / (1 - self.invariant)
        weights = np.full(self.categories, (1 - self.invariant) / self.categories)
        if self.invariant:
            return np.append(rates, 0), np.append(weights, self.invariant)
        return rates, weights

    def transition_probabilities(self, times: Floats | float) -> Floats:
        """Return the transition probabilities P(t) = exp(Qt), as [..., from, to].

        The leading axes are those of `times`, which are in expected substitutions per site.
        """
        values, right, left = self.eigensystem
        # Adding the identity last keeps the small probabilities of a short branch accurate.
        change = (right * np.expm1(np.multiply.outer(times, values))[..., None, :]) @ left
        probabilities: Floats = np.maximum(change + np.eye(len(values)), 0)
        return probabilities

    @property
    def name(self) -> str:
        """The spelling without the values, as in GTR+F+G4."""
        bare = re.sub(r"\{.*?\}", "", str(self))
        return bare.replace("+F", "+FO") if "fitted frequencies" in self.free else bare

    def values(self) -> dict[str, float]:
        """Return the parameters by their names in a report: kappa, rate_AC, alpha and so on."""
        rate_classes = FAMILIES[self.family].rate_classes
        pairs = [BASE_PAIRS[rate_classes.index(str(at + 1))] for at in range(len(self.rates))]
        names = ["kappa"] if len(self.rates) == 1 else [f"rate_{pair}" for pair in pairs]
        found = dict(zip(names, self.rates, strict=True))
        for letter, frequency in zip(self.alphabet.letters, self.frequencies, strict=True):
            found[f"frequency_{letter}"] = frequency
        extras = {"invariant": self.invariant, "alpha": self.shape}
        return found | {key: value for key, value in extras.items() if value}

    def __str__(self) -> str:
        """Spell the model with its values to six digits, as IQ-TREE and `model_named` read it."""

        def braces(*values: float) -> str:
            return "{" + ",".join(f"{value:.6g}" for value in values) + "}" if values else ""

        text = self.family + braces(*self.rates)
        takes = FAMILIES[self.family].takes_frequencies
        if takes or self.frequencies != _default_frequencies(self.family):
            order = self.alphabet.encode(
                protein_rates.ORDER if self.alphabet == PROTEIN else "ACGT"
            )
            text += "+F" + braces(*self.stationary[order])
        text += f"+I{braces(self.invariant)}" if self.invariant else ""
        return text + (f"+G{self.categories}{braces(self.shape)}" if self.shape else "")


def _braced_values(part: str, braced: str | None, *sizes: int) -> tuple[float, ...]:
    """Return the numbers in a part's braces, or none if it has no braces.

    `sizes` lists how many numbers are allowed, with the usual count first.
    """
    if braced is None:
        return ()
    try:
        values = tuple(map(float, re.split("[,/]", braced)))
    except ValueError:
        values = (math.nan,)
    if not all(0 <= value < math.inf for value in values):
        raise ValueError(f"{part} needs numbers from 0 up, and has {shown(braced)}")
    if len(values) not in sizes:
        raise ValueError(f"{part} takes {counted(sizes[0], 'value')}, and has {len(values)}")
    return values


def _braced_rates(family: str, braced: str | None) -> tuple[float, ...]:
    """Return the family's free rates from its braces, or nothing if it has none.

    IQ-TREE leaves out the rate that is 1. RAxML-NG lists it first, or gives all six rates.
    """
    _, rate_classes, defaults, _ = FAMILIES[family]
    others = [len(defaults) + 1, 6] if defaults and family != "F84" else []
    rates = _braced_values(family, braced, len(defaults), *others)
    if family != "F84" and not all(1e-6 <= rate <= 1e6 for rate in rates):
        raise ValueError(f"the rates of {family} must be from 1e-6 to 1e6")
    if len(rates) == 6:
        by_class = dict(zip(rate_classes, rates, strict=True))
        if tuple(by_class[digit] for digit in rate_classes) != rates:
            raise ValueError(f"these six rates do not fit {family}; use GTR")
        rates = tuple(by_class[digit] for digit in sorted(by_class))
    return tuple(rate / rates[0] for rate in rates[1:]) if len(rates) > len(defaults) else rates


def _family_model(name: str, braced: str | None) -> SubstitutionModel:
    """Return the model for the first part of a spelling, such as HKY{2.0}."""
    if not (family := SPELLINGS.get(name)):
        cause = f"{name} is not supported; " if UNSUPPORTED.fullmatch(name) else ""
        raise ValueError(f"{cause}the substitution models are {', '.join(FAMILIES)}")
    _, _, defaults, takes_frequencies = FAMILIES[family]
    rates, is_equal = _braced_rates(family, braced), name in TN93_WITH_EQUAL_FREQUENCIES
    free: set[Part] = {"frequencies"} if takes_frequencies and not is_equal else set()
    if defaults and not rates:
        free.add("rates")
    return SubstitutionModel(
        family, rates or defaults, _default_frequencies(family), free=frozenset(free)
    )


def _with_free(model: SubstitutionModel, part: Part, is_free: bool) -> SubstitutionModel:
    """Return the model with this part marked as free, or as fixed."""
    return replace(model, free=model.free | {part} if is_free else model.free - {part})


def _with_frequencies(model: SubstitutionModel, name: str, braced: str | None) -> SubstitutionModel:
    """Apply +F or +FC (counted), +FO (optimised), +FQ or +FE (equal), or +FU (given)."""
    letters, equal = len(model.alphabet), name in ("FQ", "FE")
    given = _braced_values(f"+{name}", braced, 0 if equal else letters)
    if equal:
        given = (1 / letters,) * letters
    if given:
        if abs(sum(given) - 1) > 0.01 + 1e-9 or min(given) < 1e-6:
            raise ValueError("the frequencies must be at least 1e-6, and sum to 1")
        order = _FROM_PUBLISHED.tolist() if model.alphabet == PROTEIN else range(4)
        model = replace(model, frequencies=tuple(given[at] / sum(given) for at in order))
    # +FU alone keeps the family's own frequencies.
    model = _with_free(model, "frequencies", not given and name != "FU")
    return _with_free(model, "fitted frequencies", not given and name == "FO")


def _with_part(model: SubstitutionModel, name: str, braced: str | None) -> SubstitutionModel:
    """Apply one +F, +I or +G part of a spelling. `braced` is the text in its braces, if any."""
    if name in ("F", "FC", "FO", "FU", "FQ", "FE"):
        return _with_frequencies(model, name, braced)
    if name in ("I", "IO", "IU"):
        if name == "IU" and braced is None:
            raise ValueError("+IU needs its value, as in +IU{0.2}; +I fits one")
        [proportion] = _braced_values(f"+{name}", braced, 1) or [0.2]
        if proportion >= 1:
            raise ValueError("the proportion of invariant sites must be less than 1")
        return _with_free(replace(model, invariant=proportion), "invariant", braced is None)
    if not (found := re.fullmatch("G([0-9]{0,3})M?", name)):
        meant = (
            f" ({text})" for own, text in _UNSUPPORTED_PARTS.items() if re.fullmatch(own, name)
        )
        raise ValueError(
            f"+{name}{next(meant, '')} is not supported; "
            "a model may have +F, +FO, +FQ, +FU, +I and +G"
        )
    [shape], categories = _braced_values(f"+{name}", braced, 1) or [1], int(found[1] or 4)
    if not MIN_SHAPE <= shape <= MAX_SHAPE:
        raise ValueError(f"the shape must be from {MIN_SHAPE:g} to {MAX_SHAPE:g}")
    if not 2 <= categories <= _MAX_CATEGORIES:
        raise ValueError(f"+G takes 2 to {_MAX_CATEGORIES} categories")
    return _with_free(replace(model, shape=shape, categories=categories), "shape", braced is None)


def is_model_name(text: str) -> bool:
    """Tell whether the text starts with the name of a model, even one that bsq lacks."""
    name = re.split("[+{]", text.upper())[0].strip()
    return name in SPELLINGS or bool(UNSUPPORTED.fullmatch(name))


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
    """Raise DataError unless the model is for this alphabet. None stands for any model."""
    if alphabet.kind == "custom":
        raise DataError(f"there is no substitution model for {alphabet}")
    if model and model.alphabet.kind != alphabet.kind:
        raise DataError(
            f"the model {model.family} is for {model.alphabet}, but the input is read as {alphabet}"
        )
