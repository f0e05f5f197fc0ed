"""The Markov chain that is fitted, stored and used."""

from dataclasses import dataclass
from typing import NamedTuple

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Codes, Floats


class Level(NamedTuple):
    """The contexts of one length, sorted, each with its next-letter probabilities and its count."""

    length: int
    contexts: Codes
    probabilities: Floats
    counts: Floats | None


@dataclass(frozen=True)
class MarkovModel:
    """Levels by rising length, for each 0-based phase of the letter that is predicted.

    The longest context that matches applies.
    """

    alphabet: Alphabet
    phases: list[list[Level]]

    @property
    def order(self) -> int:
        return max(levels[-1].length for levels in self.phases)
