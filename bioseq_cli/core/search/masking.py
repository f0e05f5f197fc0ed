"""Gentle masking (Frith 2011): a letter of low complexity may lower a score, but never raise it.

The repeats themselves are found by `sequences.low_complexity`.
"""

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.search.evalues import background, letter_codes
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.kernels.repeats import repeat_log_odds
from bioseq_cli.core.sequences.low_complexity import LEAVING, entering_probabilities, identity_odds
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Text

# Nats per unit of BLOSUM62, which turn its scores back into odds.
_BLOSUM62_LAMBDA = 0.324
# The probability that a letter of a microsatellite copies the one a period back. These are far more
# exact than the repeats that tantan expects. A higher value gives exact repeats less novelty.
# Chosen ad hoc; see `masked_pieces` in benchmarks/short_records.py.
_COPY_PROBABILITY = 0.97


def repeat_odds(alphabet: Alphabet, blosum62: Scoring | None) -> Floats:
    """Return [letter, letter]: how much likelier two letters are as copies than by chance.

    The last row and column are for unknown letters. Protein needs `blosum62`, and DNA None.
    """
    odds = identity_odds(alphabet)
    if blosum62:
        codes = letter_codes(blosum62)
        scores = np.array(blosum62.matrix.scores)[np.ix_(codes, codes)]
        odds[:-1, :-1] = np.exp(_BLOSUM62_LAMBDA * scores)
    return odds


def novelties(records: Sequences, odds: Floats) -> Floats:
    """Return the fraction of each record's information that is left if repeats are expected.

    This novelty is 1 for a record with no repeat, and near 0 for a long and exact repeat. Each
    record must have a known letter.
    """
    alphabet, frequencies = records.alphabet, background(records.alphabet)
    codes = np.minimum(alphabet.codes[records.letters], len(alphabet))
    exact = odds.copy()
    exact[:-1, :-1] = np.diag(_COPY_PROBABILITY / frequencies) + 1 - _COPY_PROBABILITY
    loose, strict = (
        repeat_log_odds(codes, records.offsets, x, entering_probabilities(alphabet), LEAVING)
        for x in (odds, exact)
    )
    nats = np.add.reduceat(np.append(-np.log(frequencies), 0)[codes], records.offsets[:-1])
    return np.asarray(1 - np.maximum(loose, strict).clip(0) / nats)


def gentle(scoring: Scoring) -> Scoring:
    """Return the scoring with a further row for each masked letter: its scores, capped at 0."""
    size, table = len(scoring.matrix.letters), scoring.table.copy()
    codes = letter_codes(scoring)
    if size + len(codes) >= len(table):
        raise UsageError(f"the matrix {scoring.matrix.name} is too large to mask; add --no-mask")
    table[size : size + len(codes)] = np.minimum(table[codes], 0)
    return scoring.with_table(table)


def masked_codes(text: Text, masks: Flags, scoring: Scoring) -> Bytes:
    """Return the text in the codes of `gentle(scoring)`, masked where `masks` is set."""
    codes = text.encoded(scoring.codes).copy()
    codes[masks] = len(scoring.matrix.letters) + scoring.alphabet.codes[text.letters[masks]]
    return codes
