"""Queries as the search takes them: masked, and again unmasked where masking leaves too little.

A primer or a peptide that looks a little like a repeat may be masked whole. Such a query is also
sought without its mask, but only for matches to nearly all of it. Their scores are scaled by the
fraction of its information that the repeat model cannot predict, so a plain repeat gains nothing.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers
from bioseq_cli.core.search import masking
from bioseq_cli.core.search.ambiguity import effective_lengths
from bioseq_cli.core.search.evalues import GumbelParameters, background, letter_codes
from bioseq_cli.core.sequences.low_complexity import low_complexity
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Text, text_of

# A query is at risk if masking takes over this fraction of it, or leaves less than so many bits. A
# hit in a genome needs 25 to 35, and a relative has only a part of what the query has. These five
# constants trade lost matches against floods of repeats. All were chosen ad hoc; `masked_pieces`
# in benchmarks/short_records.py counts the pieces that are found, and their hits.
_MAX_MASKED, _AMPLE_BITS = 0.5, 60
# Longer repeats are slow to align unmasked, and are not primers, peptides or reads.
_LONGEST_UNMASKED = 300
# An unmasked hit has this fraction of the query's score with itself: two mismatches in 20 bases.
_MIN_SELF_SCORE = 0.75
# Below this novelty (see `masking.novelties`) a query is a plain repeat, with copies everywhere.
_MIN_NOVELTY = 0.45


class UnmaskedLimits(NamedTuple):
    """For each unmasked query: the raw score that a hit needs, and the fraction that counts."""

    min_scores: Integers
    novelties: Floats


class Queries(NamedTuple):
    """The queries with these `numbers`, as one text. For DNA their reverse complements follow.

    `masks` marks the masked letters of the text, and `lengths` are the effective ones, for
    E-values. `unmasked` is set if these are the unmasked copies of queries at risk.
    """

    numbers: Integers
    text: Text
    masks: Flags
    lengths: Integers
    unmasked: UnmaskedLimits | None = None


class QueryGroup(NamedTuple):
    """Queries that go through the database together, and the numbers of those that may miss hits.

    Masking puts some at risk. The `rescued` ones are also in `unmasked`, and the others are
    `hidden`. The `seedless` have too few known letters in a row.
    """

    masked: Queries
    unmasked: Queries | None
    rescued: Integers
    hidden: Integers
    seedless: Integers


def _queries(records: Sequences, numbers: Integers, gumbel: GumbelParameters) -> Queries:
    text = text_of(records, records.alphabet.kind == "DNA")
    lengths = effective_lengths(text, records.alphabet, gumbel)
    return Queries(numbers, text, np.zeros(len(text.letters), bool), lengths)


def _longest_runs(text: Text, usable: Flags) -> Integers:
    """Return the length of the longest run of usable letters in each record."""
    breaks = np.flatnonzero(~usable)
    return np.maximum.reduceat(np.diff(breaks) - 1, breaks.searchsorted(text.starts - 1))


def _at_risk(text: Text, known: Flags, masks: Flags, bits_per_letter: float, word: int) -> Flags:
    """Tell for each record whether it loses so much to masking that true hits may be missed."""
    taken, letters = (np.add.reduceat(x, text.starts, dtype=np.int64) for x in (masks, known))
    scant = (taken > _MAX_MASKED * letters) | ((letters - taken) * bits_per_letter < _AMPLE_BITS)
    return np.asarray((taken > 0) & (scant | (_longest_runs(text, known & ~masks) < word)))


def _with_limits(queries: Queries, records: Sequences, novelty: Floats, scores: Scoring) -> Queries:
    """Return the same queries, with the limits on their unmasked hits."""
    own = np.add.reduceat(scores.table.diagonal()[scores.encode(records)], records.offsets[:-1])
    strands = len(queries.lengths) // len(own)
    min_scores = np.tile(np.ceil(_MIN_SELF_SCORE * own).astype(np.int64), strands)
    return queries._replace(unmasked=UnmaskedLimits(min_scores, np.tile(novelty, strands)))


def prepare_queries(
    queries: Sequences,
    scoring: Scoring,
    gumbel: GumbelParameters,
    odds: Floats | None,
    word: int,
    part: slice,
) -> QueryGroup:
    """Mask a part of the queries, and find those at risk. Without repeat `odds` nothing is masked.

    `word` is the length of a seed, or 0 if the search has none.
    """
    records, alphabet = queries.part(part), queries.alphabet
    numbers = np.arange(len(records)) + part.start
    masked, text = _queries(records, numbers, gumbel), text_of(records)
    known = text.encoded(alphabet.codes) < len(alphabet)
    seedless = _longest_runs(text, known) < word
    if odds is None:
        return QueryGroup(masked, None, numbers[:0], numbers[:0], numbers[seedless])
    masked.masks[: len(text.letters)] = masks = low_complexity(text, alphabet, odds)
    if alphabet.kind == "DNA":
        for start, length in zip(text.starts.tolist(), text.lengths.tolist(), strict=True):
            masked.masks[start + len(masks) - 1 :][:length] = masks[start : start + length][::-1]
    per_letter = scoring.table.diagonal()[letter_codes(scoring)] @ background(alphabet)
    at_risk = _at_risk(text, known, masks, per_letter * gumbel.lambda_ / np.log(2), word)
    novelties, unmasked = np.zeros(len(records)), None
    if len(tried := np.flatnonzero(at_risk & (text.lengths <= _LONGEST_UNMASKED))):
        novelties[tried] = masking.novelties(records.take(tried), odds)
    if len(rescued := np.flatnonzero(novelties >= _MIN_NOVELTY)):
        chosen = records.take(rescued)
        plain = _queries(chosen, numbers[rescued], gumbel)
        unmasked = _with_limits(plain, chosen, novelties[rescued], scoring)
    hidden = at_risk & (novelties < _MIN_NOVELTY)
    return QueryGroup(masked, unmasked, numbers[rescued], numbers[hidden], numbers[seedless])
