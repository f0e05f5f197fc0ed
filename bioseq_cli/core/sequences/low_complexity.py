"""Finds low complexity with the repeat HMM of tantan (Frith 2011), in letters times periods."""

import math

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.kernels.repeats import mark_repeats
from bioseq_cli.core.sequences.texts import Text

# tantan's defaults: the probabilities of the transitions into and out of a repeat, and the factor
# by which each longer period is less likely.
_ENTERING, LEAVING, _DECAY = 0.005, 0.05, 0.9
# The longest period. For DNA it is tantan's. For protein it was lowered ad hoc from tantan's 50,
# which also masks parts of domains. benchmarks/search.py measures the sensitivity on SCOP40.
_PERIODS = {"DNA": 100, "protein": 15}


def identity_odds(alphabet: Alphabet) -> Floats:
    """Return [letter, letter]: how much likelier two letters are as copies than by chance.

    That is 3 for equal letters and 1/3 for others. The last row and column are for unknown letters.
    """
    odds = np.full((len(alphabet) + 1,) * 2, 1 / 3)
    odds[:-1, :-1] = np.exp(math.log(3) * (2 * np.eye(len(alphabet)) - 1))
    return odds


def entering_probabilities(alphabet: Alphabet) -> Floats:
    """Return the transition probability from the background into each period, from 1 up."""
    weights = np.power(_DECAY, np.arange(_PERIODS[alphabet.kind]), dtype=np.float64)
    return np.asarray(weights * (_ENTERING / weights.sum()))


def low_complexity(text: Text, alphabet: Alphabet, odds: Floats) -> Flags:
    """Mark each letter whose posterior probability of being in a repeat is over 1/2.

    `odds` are as from `identity_odds`. Unknown letters and separators are never marked.
    """
    inside: Flags = text.letters != 0
    codes = np.minimum(alphabet.codes[text.letters[inside]], len(alphabet))
    entering, marks = entering_probabilities(alphabet), np.empty(len(codes), np.uint8)
    mark_repeats(codes, np.append(0, text.lengths.cumsum()), odds, entering, LEAVING, marks)
    inside[inside] = marks.view(bool) & (codes < len(alphabet))
    return inside
