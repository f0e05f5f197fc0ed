"""Gentle masking (Frith 2011): a letter in a simple repeat may cost a score, but never adds one."""

import math
from dataclasses import replace

import numpy as np

from bioseq_cli.core.align.scoring import WILDCARDS, Scoring
from bioseq_cli.core.align.texts import Text
from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Bytes, Flags, Floats
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.kernels.repeats import mark_repeats
from bioseq_cli.core.search.statistics import letter_codes

# tantan's defaults, but for the longest period in protein: its 50 also masks parts of domains.
_ENTERING, _LEAVING, _DECAY = 0.005, 0.05, 0.9
_PERIODS = {"DNA": 100, "protein": 15}
_BLOSUM62_RATE = 0.324


def repeat_odds(alphabet: Alphabet, blosum62: Scoring | None) -> Floats:
    """How much likelier each two letters are as copies than by chance, with unknown ones last."""
    odds = np.full((len(alphabet) + 1,) * 2, 1 / 3)
    if blosum62:
        codes = letter_codes(blosum62)
        odds[:-1, :-1] = np.exp(_BLOSUM62_RATE * blosum62.matrix.scores[np.ix_(codes, codes)])
    else:
        odds[:-1, :-1] = np.exp(math.log(3) * (2 * np.eye(len(alphabet)) - 1))
    return odds


def low_complexity(text: Text, alphabet: Alphabet, odds: Floats) -> Flags:
    """Which letters of the text are more likely in a simple repeat than not."""
    inside: Flags = text.letters != 0
    codes = np.minimum(alphabet.codes[text.letters[inside]], len(alphabet))
    entering = np.power(_DECAY, np.arange(_PERIODS[alphabet.kind]), dtype=np.float64)
    entering *= _ENTERING / entering.sum()
    marks = np.empty(len(codes), np.uint8)
    mark_repeats(codes, np.append(0, text.lengths.cumsum()), odds, entering, _LEAVING, marks)
    inside[inside] = marks.view(bool) & (codes < len(alphabet))
    return inside


def gentle(scoring: Scoring) -> Scoring:
    """Add a row for each masked letter. N and X say nothing, so they never score above 0 either."""
    size, table = len(scoring.matrix.letters), scoring.table.copy()
    codes = letter_codes(scoring)
    if size + len(codes) >= len(table):
        raise UsageError(f"the matrix {scoring.matrix.name} is too large to mask; add --no-mask")
    if (wildcard := scoring.matrix.letters.find(WILDCARDS[scoring.alphabet.kind])) >= 0:
        for line in (table[wildcard], table[:, wildcard]):
            np.minimum(line, 0, out=line)
    table[size : size + len(codes)] = np.minimum(table[codes], 0)
    return replace(scoring, table=table)


def masked_codes(text: Text, masks: Flags, scoring: Scoring) -> Bytes:
    """The text in the codes of `gentle(scoring)`."""
    codes = text.encoded(scoring.codes).copy()
    codes[masks] = len(scoring.matrix.letters) + scoring.alphabet.codes[text.letters[masks]]
    return codes
