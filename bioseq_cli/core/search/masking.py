"""Gentle masking (Frith 2011): a letter in a simple repeat may cost a score, but never adds one."""

import math
from dataclasses import replace

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.align.texts import Text
from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Bytes, Flags, Floats
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.kernels.repeats import mark_repeats, repeat_log_odds
from bioseq_cli.core.search.statistics import background, letter_codes
from bioseq_cli.core.sequences import Sequences

# tantan's defaults, but for the longest period in protein: its 50 also masks parts of domains.
_ENTERING, _LEAVING, _DECAY = 0.005, 0.05, 0.9
_PERIODS = {"DNA": 100, "protein": 15}
_BLOSUM62_RATE = 0.324
# Microsatellites are far more exact than the repeats that tantan expects.
_FAITHFUL = 0.97


def repeat_odds(alphabet: Alphabet, blosum62: Scoring | None) -> Floats:
    """How much likelier each two letters are as copies than by chance, with unknown ones last."""
    odds = np.full((len(alphabet) + 1,) * 2, 1 / 3)
    if blosum62:
        codes = letter_codes(blosum62)
        odds[:-1, :-1] = np.exp(_BLOSUM62_RATE * blosum62.matrix.scores[np.ix_(codes, codes)])
    else:
        odds[:-1, :-1] = np.exp(math.log(3) * (2 * np.eye(len(alphabet)) - 1))
    return odds


def _entering(alphabet: Alphabet) -> Floats:
    weights = np.power(_DECAY, np.arange(_PERIODS[alphabet.kind]), dtype=np.float64)
    return np.asarray(weights * (_ENTERING / weights.sum()))


def low_complexity(text: Text, alphabet: Alphabet, odds: Floats) -> Flags:
    """Which letters of the text are more likely in a simple repeat than not."""
    inside: Flags = text.letters != 0
    codes = np.minimum(alphabet.codes[text.letters[inside]], len(alphabet))
    entering, marks = _entering(alphabet), np.empty(len(codes), np.uint8)
    mark_repeats(codes, np.append(0, text.lengths.cumsum()), odds, entering, _LEAVING, marks)
    inside[inside] = marks.view(bool) & (codes < len(alphabet))
    return inside


def novelties(records: Sequences, odds: Floats) -> Floats:
    """Return the share of each record's information that is left if repeats are expected.

    It is 1 for a record with no repeat, and near 0 for a long and exact one. Each record must have
    a known letter.
    """
    alphabet, frequencies = records.alphabet, background(records.alphabet)
    codes = np.minimum(alphabet.codes[records.letters], len(alphabet))
    exact = odds.copy()
    exact[:-1, :-1] = np.diag(_FAITHFUL / frequencies) + 1 - _FAITHFUL
    loose, strict = (
        repeat_log_odds(codes, records.offsets, x, _entering(alphabet), _LEAVING)
        for x in (odds, exact)
    )
    nats = np.add.reduceat(np.append(-np.log(frequencies), 0)[codes], records.offsets[:-1])
    return np.asarray(1 - np.maximum(loose, strict).clip(0) / nats)


def gentle(scoring: Scoring) -> Scoring:
    """Add a row for each masked letter."""
    size, table = len(scoring.matrix.letters), scoring.table.copy()
    codes = letter_codes(scoring)
    if size + len(codes) >= len(table):
        raise UsageError(f"the matrix {scoring.matrix.name} is too large to mask; add --no-mask")
    table[size : size + len(codes)] = np.minimum(table[codes], 0)
    return replace(scoring, table=table)


def masked_codes(text: Text, masks: Flags, scoring: Scoring) -> Bytes:
    """The text in the codes of `gentle(scoring)`."""
    codes = text.encoded(scoring.codes).copy()
    codes[masks] = len(scoring.matrix.letters) + scoring.alphabet.codes[text.letters[masks]]
    return codes
