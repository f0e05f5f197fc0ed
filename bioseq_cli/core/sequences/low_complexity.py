"""Finds simple repeats with the HMM of tantan (Frith 2011), at a cost of letters times periods."""

import math

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.kernels.repeats import mark_repeats
from bioseq_cli.core.sequences.texts import Text

# tantan's defaults, but for the longest period in protein: its 50 also masks parts of domains.
_ENTERING, LEAVING, _DECAY = 0.005, 0.05, 0.9
_PERIODS = {"DNA": 100, "protein": 15}


def identity_odds(alphabet: Alphabet) -> Floats:
    """Return how much likelier two letters are as copies than by chance, with unknown ones last."""
    odds = np.full((len(alphabet) + 1,) * 2, 1 / 3)
    odds[:-1, :-1] = np.exp(math.log(3) * (2 * np.eye(len(alphabet)) - 1))
    return odds


def entering_probabilities(alphabet: Alphabet) -> Floats:
    weights = np.power(_DECAY, np.arange(_PERIODS[alphabet.kind]), dtype=np.float64)
    return np.asarray(weights * (_ENTERING / weights.sum()))


def low_complexity(text: Text, alphabet: Alphabet, odds: Floats) -> Flags:
    """Which letters of the text are more likely in a simple repeat than not."""
    inside: Flags = text.letters != 0
    codes = np.minimum(alphabet.codes[text.letters[inside]], len(alphabet))
    entering, marks = entering_probabilities(alphabet), np.empty(len(codes), np.uint8)
    mark_repeats(codes, np.append(0, text.lengths.cumsum()), odds, entering, LEAVING, marks)
    inside[inside] = marks.view(bool) & (codes < len(alphabet))
    return inside
