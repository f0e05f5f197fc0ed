"""Judges how far best-scoring pairwise alignments can be trusted, for a distance and as a guide.

It takes time linear in their columns. All scores here are log odds in nats, whatever scores the
alignments were made with. Looser limits send fewer pairs to the slow pair HMM, and let more bias
through. They were chosen on simulated pairs, as `benchmarks/unaligned.py` makes them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope
from bioseq_cli.core.align.scoring import WILDCARDS, ScoreMatrix, Scoring, make_scoring
from bioseq_cli.core.distances.kernels import alignment_survey
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers
from bioseq_cli.core.sequences.alphabet import GAP_SIGNS, UNKNOWN, Alphabet
from bioseq_cli.core.substitution.models import model_named

# For each kind of alphabet, the distances at which a pair counts as close, and as diverged.
_CLOSE = {"DNA": 0.25, "protein": 0.5, "custom": 0.25}
_DIVERGED = {"DNA": 0.45, "protein": 1.5, "custom": 0.45}
_GAP_OPEN, _GAP_EXTEND = 13 / 3, 1 / 3
# Up to these proportions of differences and of gaps, the bias of a distance is below about 4%.
# The cheap gaps that are `align`'s default invent matches sooner than those of `guide_scoring`.
MOST_DIFFERENCES = {"DNA": 0.12, "protein": 0.35, "custom": 0.12}
MOST_GUIDE_DIFFERENCES = {"DNA": 0.18, "protein": 0.35, "custom": 0.15}
_MOST_GAPS = {"DNA": 0.04, "protein": 0.025, "custom": 0.025}
# A segment that scores less than this holds some dozens of unrelated letters.
_WORST_SEGMENT = -14
# An HSP ends where its score has fallen this far from its peak.
_X_DROP = 12
# How many letters a path may stray from an HSP, along each sequence.
_MARGIN = 12


@cache
def _log_odds(alphabet: Alphabet, distance: float) -> Floats:
    """Return the scores [letter, letter] at this distance, with a last 0 for an unknown letter."""
    size = len(alphabet)
    if alphabet.kind == "custom":
        kept = np.exp(-distance * size / (size - 1))
        odds = kept * size * np.eye(size) + 1 - kept
    else:
        model = model_named("K80{2}" if alphabet.kind == "DNA" else "LG")
        odds = model.transition_probabilities(distance) / model.stationary
    return np.pad(np.log(odds), (0, 1))


def guide_scoring(alphabet: Alphabet) -> Scoring:
    """Return scores, in thirds of a nat, under which only homologous letters align well."""
    letters = alphabet.letters + WILDCARDS[alphabet.kind]
    scores = np.rint(3 * _log_odds(alphabet, _DIVERGED[alphabet.kind]))
    matrix = ScoreMatrix("log odds", letters, scores[: len(letters), : len(letters)].tolist())
    return make_scoring(matrix, alphabet, round(3 * _GAP_OPEN), round(3 * _GAP_EXTEND))


class Survey(NamedTuple):
    """What `survey` finds in each alignment.

    `sites` counts the columns with two known letters, and `hsp_scores` sums the scores of the
    segments that chance does not explain. `in_hsp` has a flag for every column.
    """

    sites: Integers
    close: Flags
    hsp_scores: Floats
    in_hsp: Flags


def survey(
    alphabet: Alphabet,
    top: Bytes,
    bottom: Bytes,
    offsets: Integers,
    cells: Integers,
    most_differences: float,
) -> Survey:
    """Judge alignments whose rows of letters are laid end to end, and start at `offsets`.

    `cells` is the product of the lengths of each pair, which sets how well chance can do. A pair is
    close if it differs little, and nowhere looks unrelated.
    """
    codes = np.where(alphabet.codes == UNKNOWN, len(alphabet), alphabet.codes).astype(np.uint8)
    codes[[sign for sign in GAP_SIGNS if alphabet.codes[sign] == UNKNOWN]] = UNKNOWN
    table, kind = codes.tobytes(), alphabet.kind
    top, bottom = (np.frombuffer(row.tobytes().translate(table), np.uint8) for row in (top, bottom))
    rows = top, bottom, offsets
    if_close, if_diverged = _log_odds(alphabet, _CLOSE[kind]), _log_odds(alphabet, _DIVERGED[kind])
    (sites, differences, gaps), worst = alignment_survey.count_columns(*rows, if_close, _GAP_OPEN)
    close = (differences <= most_differences * sites) & (gaps <= 1 + _MOST_GAPS[kind] * sites)
    in_hsp, hsp_scores = alignment_survey.high_scoring_segments(
        *rows, if_diverged, _GAP_OPEN, _GAP_EXTEND, _X_DROP, np.log(np.maximum(cells, 1)) + 1
    )
    return Survey(sites, close & (worst > _WORST_SEGMENT), hsp_scores, in_hsp)


def band_around(in_query: Flags, in_target: Flags, in_hsp: Flags) -> Envelope:
    """Return the part of the lattice that is near one alignment's HSPs, or anywhere between them.

    The flags say, for each column, which rows have a letter and whether it lies in an HSP.
    """
    kept = in_hsp.copy()
    kept[-1] = True
    i, j = (np.append(0, np.cumsum(flags)[kept]) for flags in (in_query, in_target))
    diagonals = np.arange(i[-1] + j[-1] + 1)
    after = np.searchsorted(i + j, diagonals)
    before = np.searchsorted(i + j, diagonals, "right") - 1
    lows = np.maximum(i[before], diagonals - j[after])
    highs = np.minimum(i[after], diagonals - j[before]) + 1
    return Envelope(lows, highs).widened(_MARGIN, int(i[-1]), int(j[-1]))
