"""Queries as the search takes them: masked, and again unmasked where masking leaves too little.

A primer or a peptide that looks a little like a repeat may be masked whole. Such a query is also
sought without its mask, but only for matches to nearly all of it. Their scores are scaled by the
share of its information that the repeat model cannot predict, so a plain repeat gains nothing.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers
from bioseq_cli.core.search import masking
from bioseq_cli.core.search.ambiguity import effective_lengths
from bioseq_cli.core.search.statistics import GumbelParameters, background, letter_codes
from bioseq_cli.core.sequences.low_complexity import low_complexity
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Text, text_of

# A query is at risk if masking takes over this share of it, or leaves less than so many bits. A
# hit in a genome needs 25 to 35, and a relative has only a part of what the query has.
_MOSTLY, _AMPLE_BITS = 0.5, 60
# Longer repeats are slow to align unmasked, and are not primers, peptides or reads.
_LONGEST_UNMASKED = 300
# An unmasked hit has this share of the query's own score: two mismatches in 20 bases.
_NEARLY_ALL = 0.75
# Below this novelty a query is a plain repeat, whose copies are everywhere.
# benchmarks/short_records.py counts the pieces that are found, and their hits.
_LEAST_NOVELTY = 0.45


class Unmasked(NamedTuple):
    """For each record of a text: the score that a hit needs, and the share of it that counts."""

    least_scores: Integers
    novelties: Floats


class Queries(NamedTuple):
    """The records with these `numbers`. For DNA their other strands follow.

    `lengths` are the effective ones, for E-values.
    """

    numbers: Integers
    text: Text
    masks: Flags
    lengths: Integers
    unmasked: Unmasked | None = None


class Group(NamedTuple):
    """Queries that go through the database together, and the numbers of those that may miss hits.

    Masking puts some at risk. The `rescued` ones are also in `unmasked`, and the others are
    `hidden`. The `seedless` have too few known letters in a row.
    """

    masked: Queries
    unmasked: Queries | None
    rescued: Integers
    hidden: Integers
    seedless: Integers


def _queries(records: Sequences, numbers: Integers, law: GumbelParameters) -> Queries:
    text = text_of(records, records.alphabet.kind == "DNA")
    lengths = effective_lengths(text, records.alphabet, law)
    return Queries(numbers, text, np.zeros(len(text.letters), bool), lengths)


def _longest_runs(text: Text, usable: Flags) -> Integers:
    breaks = np.flatnonzero(~usable)
    return np.maximum.reduceat(np.diff(breaks) - 1, breaks.searchsorted(text.starts - 1))


def _at_risk(text: Text, known: Flags, masks: Flags, bits_per_letter: float, word: int) -> Flags:
    """Which records lose so much to masking that true hits may be missed."""
    taken, letters = (np.add.reduceat(x, text.starts, dtype=np.int64) for x in (masks, known))
    scant = (taken > _MOSTLY * letters) | ((letters - taken) * bits_per_letter < _AMPLE_BITS)
    return np.asarray((taken > 0) & (scant | (_longest_runs(text, known & ~masks) < word)))


def _unmasked(
    records: Sequences,
    numbers: Integers,
    novelties: Floats,
    scoring: Scoring,
    law: GumbelParameters,
) -> Queries:
    queries = _queries(records, numbers, law)
    own = np.add.reduceat(scoring.table.diagonal()[scoring.encode(records)], records.offsets[:-1])
    least, strands = np.ceil(_NEARLY_ALL * own).astype(np.int64), len(queries.lengths) // len(own)
    return queries._replace(unmasked=Unmasked(np.tile(least, strands), np.tile(novelties, strands)))


def group_of(
    queries: Sequences,
    scoring: Scoring,
    law: GumbelParameters,
    odds: Floats | None,
    word: int,
    part: slice,
) -> Group:
    """Prepare a part of the queries. Without repeat `odds` nothing is masked.

    `word` is the length of a seed, or 0 if the search has none.
    """
    records, alphabet = queries.part(part), queries.alphabet
    numbers = np.arange(len(records)) + part.start
    masked, text = _queries(records, numbers, law), text_of(records)
    known = text.encoded(alphabet.codes) < len(alphabet)
    seedless = _longest_runs(text, known) < word
    if odds is None:
        return Group(masked, None, numbers[:0], numbers[:0], numbers[seedless])
    masked.masks[: len(text.letters)] = masks = low_complexity(text, alphabet, odds)
    if alphabet.kind == "DNA":
        for start, length in zip(text.starts.tolist(), text.lengths.tolist(), strict=True):
            masked.masks[start + len(masks) - 1 :][:length] = masks[start : start + length][::-1]
    per_letter = scoring.table.diagonal()[letter_codes(scoring)] @ background(alphabet)
    at_risk = _at_risk(text, known, masks, per_letter * law.rate / np.log(2), word)
    novelties, unmasked = np.zeros(len(records)), None
    if len(tried := np.flatnonzero(at_risk & (text.lengths <= _LONGEST_UNMASKED))):
        novelties[tried] = masking.novelties(records.take(tried), odds)
    if len(rescued := np.flatnonzero(novelties >= _LEAST_NOVELTY)):
        unmasked = _unmasked(
            records.take(rescued), numbers[rescued], novelties[rescued], scoring, law
        )
    hidden = at_risk & (novelties < _LEAST_NOVELTY)
    return Group(masked, unmasked, numbers[rescued], numbers[hidden], numbers[seedless])
