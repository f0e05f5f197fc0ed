"""Scores and effective lengths for ambiguity codes, such as N and X, which are missing data."""

from functools import cached_property

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.search.evalues import GumbelParameters, background, letter_codes
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.missing_data import ambiguous_bytes
from bioseq_cli.core.sequences.texts import Text

# A run of so many ambiguity codes ends a piece of a record, since few chance alignments cross it:
# under the default scores N costs much, and X little. Chosen ad hoc, on the runs of N and X in
# `evalues` of benchmarks/short_records.py.
_BARRIER_RUN = {"DNA": 2, "protein": 30}
# The bit score of the hit whose length says how much of a piece is lost beside such a run. More
# bits give lower E-values. Chosen ad hoc on the same benchmark.
_TYPICAL_BITS = {"DNA": 19, "protein": 15}


class _SearchScoring(Scoring):
    @cached_property
    def plain_likeness(self) -> bytes:
        """The table of `Scoring`, except that an ambiguity code is not identical to itself."""
        likeness = np.frombuffer(super().plain_likeness, np.uint8).reshape(256, 256).copy()
        likeness[ambiguous_bytes(self.alphabet)] &= 2
        return likeness.tobytes()


def _mean_scores(scoring: Scoring, as_blastn: bool) -> Integers:
    """Return [letter, letter] of the matrix: the rounded mean score of what the two stand for.

    blastn averages over the more ambiguous of two codes only, and gives the other its best meaning.
    """
    alphabet, letters, codes = scoring.alphabet, scoring.matrix.letters, letter_codes(scoring)
    weights = np.zeros((len(letters), len(alphabet)))
    for row, letter in enumerate(letters):
        meant = alphabet.iupac_codes(letter) or slice(None)
        weights[row, meant] = background(alphabet)[meant]
    weights /= weights.sum(axis=1, keepdims=True)
    with_letters = weights @ scoring.table[np.ix_(codes, codes)]
    if as_blastn:
        best = np.where(weights > 0, with_letters[:, None], -np.inf).max(axis=2)
        means = np.minimum(best, best.T)
    else:
        means = with_letters @ weights.T
    means = np.sign(means) * np.floor(np.abs(means).round(9) + 0.5)
    unknown = weights.min(axis=1) > 0
    return np.asarray(np.where(unknown[:, None] | unknown, means.clip(max=0), means), np.int64)


def with_ambiguity_scores(scoring: Scoring, from_match: bool) -> Scoring:
    """Return the same scores, but with no reward for two codes merely being spelled alike.

    If they come `from_match` and mismatch, a code scores the mean over the letters that it stands
    for. A matrix keeps its entries, unless they are above both 0 and that mean. In a protein
    matrix only X is checked, as published ones estimate B and Z from alignments.
    """
    letters, table = np.frombuffer(scoring.matrix.letters.encode(), np.uint8), scoring.table.copy()
    if letter_codes(scoring).max() < len(table):  # If not, the matrix is refused later.
        ambiguous = ambiguous_bytes(scoring.alphabet)[letters]
        if scoring.alphabet.kind == "protein" and not from_match:
            ambiguous = np.isin(letters, list(b"Xx"))
        own, means = table[: len(letters), : len(letters)], _mean_scores(scoring, from_match)
        replaced = (ambiguous[:, None] | ambiguous) & (from_match | (own > np.maximum(means, 0)))
        own[replaced] = means[replaced]
    return _SearchScoring(*scoring).with_table(table)


def effective_lengths(text: Text, alphabet: Alphabet, gumbel: GumbelParameters) -> Integers:
    """Return for each record the length of an unambiguous one that has as many chance hits.

    Ambiguity codes do not count. Runs of them cut a record into pieces, and beside the longest each
    piece adds only the positions at which a typical chance alignment fits into it.
    """
    ambiguous = ambiguous_bytes(alphabet)
    ambiguous[0] = False
    flags = np.frombuffer(text.letters.tobytes().translate(ambiguous.tobytes()), bool)
    if not flags.any():
        return text.lengths
    starts, stops = (np.flatnonzero(flags[1:] != flags[:-1]) + 1).reshape(-1, 2).T
    barriers = stops - starts >= _BARRIER_RUN[alphabet.kind]
    firsts = np.sort(np.concatenate([text.starts, stops[barriers]]))
    ends = np.sort(np.concatenate([text.starts + text.lengths, starts[barriers]]))
    before = np.append(0, np.cumsum(stops - starts))
    inside = before[starts.searchsorted(ends)] - before[starts.searchsorted(firsts)]
    known = ends - firsts - inside
    score = np.array((_TYPICAL_BITS[alphabet.kind] * np.log(2) + np.log(gumbel.k)) / gumbel.lambda_)
    sizes, size_of = np.unique(known, return_inverse=True)
    room, records = gumbel.start_positions(score, sizes)[size_of], firsts.searchsorted(text.starts)
    added = np.add.reduceat(room, records) - np.maximum.reduceat(room, records)
    lengths = np.maximum.reduceat(known, records) + added.round()
    return np.asarray(lengths.clip(1, text.lengths), np.int64)
