"""Scores of pairs of rows on their own, which tell relatives, fragments and repeats apart.

A pair costs one Smith-Waterman alignment, or for a guide tree one with free end gaps.
"""

import numpy as np

from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.paths import Side, find_scores
from bioseq_cli.core.align.scoring import Mode, ScoreMatrix, Scoring, make_scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences

# A match, a transition, a transversion, and a gap's costs: stiff, so that unrelated pairs score
# about 0. Chosen among three sets, on 100M1 of benchmarks/msa_large.py.
_MATCH, _TRANSITION, _TRANSVERSION, _DNA_GAP_COSTS = 4, -1, -3, (30, 1)
_PROTEIN_GAP_COSTS = 14, 1
# A little under Karlin and Altschul's lambda for these scores, and the nats by which a score must
# beat what chance gives.
_NATS_PER_POINT, _SIGNIFICANT_NATS = {"DNA": 0.19, "protein": 0.27}, 6


def _scoring(alphabet: Alphabet) -> Scoring:
    if alphabet.kind == "protein":
        return make_scoring(matrix_for(alphabet), alphabet, *_PROTEIN_GAP_COSTS)
    kinds = np.subtract.outer(range(4), range(4))
    scores = np.select([kinds == 0, kinds % 2 == 0], [_MATCH, _TRANSITION], _TRANSVERSION)
    matrix = ScoreMatrix("guide", "ACGTN", np.pad(scores, (0, 1)).tolist())
    return make_scoring(matrix, alphabet, *_DNA_GAP_COSTS)


class PairScorer:
    """Scores pairs of one family's records. `table` is indexed by their `codes`."""

    def __init__(self, sequences: Sequences) -> None:
        self.sequences, self._scoring = sequences, _scoring(sequences.alphabet)
        self.codes, self.table = self._scoring.encode(sequences), np.array(self._scoring.table_rows)
        own = self.table.diagonal().clip(0).astype(np.int8)[self.codes]
        self._own = np.maximum(np.add.reduceat(own, sequences.offsets[:-1], dtype=int), 1)

    def whole(self, records: Integers) -> Side:
        """Return these records as one side of some pairs."""
        return Side(self.codes, self.sequences.offsets[records], self.sequences.lengths[records])

    def scores(self, a: Side, b: Side, mode: Mode = Mode.LOCAL) -> Integers:
        return find_scores(a, b, self._scoring, mode)

    def shares(self, a: Integers, b: Integers, scores: Integers) -> Floats:
        """Return each score as a share of that of the pair's shorter record with itself."""
        return np.asarray(scores / np.minimum(self._own[a], self._own[b]))

    def significant(self, a: Integers, b: Integers, scores: Integers) -> Integers:
        """Return these local scores of pairs of records, with 0 for any that chance might give."""
        lengths, kind = self.sequences.lengths, self.sequences.alphabet.kind
        nats = scores * _NATS_PER_POINT[kind] - np.log(lengths[a] * lengths[b])
        return np.where(nats > _SIGNIFICANT_NATS, scores, 0)

    def similarity(self, a: Integers, b: Integers) -> Floats:
        """Return the `shares` of the pairs' local scores, or 0 if those are not significant."""
        scores = self.scores(self.whole(a), self.whole(b))
        return self.shares(a, b, self.significant(a, b, scores))
