"""Gentle masking (Frith 2011): a letter in a simple repeat may cost a score, but never adds one."""

from dataclasses import replace

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.search.statistics import background, letter_codes
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.kernels.repeats import repeat_log_odds
from bioseq_cli.core.sequences.low_complexity import LEAVING, entering_probabilities, identity_odds
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Text

_BLOSUM62_RATE = 0.324
# Microsatellites are far more exact than the repeats that tantan expects.
_FAITHFUL = 0.97


def repeat_odds(alphabet: Alphabet, blosum62: Scoring | None) -> Floats:
    """How much likelier each two letters are as copies than by chance, with unknown ones last."""
    odds = identity_odds(alphabet)
    if blosum62:
        codes = letter_codes(blosum62)
        odds[:-1, :-1] = np.exp(_BLOSUM62_RATE * blosum62.matrix.scores[np.ix_(codes, codes)])
    return odds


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
        repeat_log_odds(codes, records.offsets, x, entering_probabilities(alphabet), LEAVING)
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
