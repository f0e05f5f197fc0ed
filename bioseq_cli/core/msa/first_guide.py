"""The guide tree for sequences that are not aligned yet, by the best measure that is affordable.

DNA gets UPGMA on the scores of pairwise alignments, which see relatives that share no k-mer. If
those cost too much, long sequences get UPGMA on MinHash sketches. The rest, and all proteins, get
the `linkage` of their longest common subsequences (LCS); of DNA, with scores for the weakest links.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bioseq_cli.core.align.paths import Side, find_scores
from bioseq_cli.core.align.scoring import Mode, ScoreMatrix, make_scoring
from bioseq_cli.core.distances.matrix import DistanceMatrix, Estimates
from bioseq_cli.core.distances.models import SKETCH_SIZE
from bioseq_cli.core.msa.guide import GuideTree, upgma_guide
from bioseq_cli.core.msa.linkage import linkage_guide, relinked_guide
from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

if TYPE_CHECKING:
    from bioseq_cli.core.distances.minhash import Sketches

# The pairs of letters that may be compared by alignment, which is about two minutes' work, and
# with --fast; and the most sequences, whose matrix is held. Budgets, chosen ad hoc.
_ALIGNED_CELLS, _FAST_ALIGNED_CELLS, _MOST_IN_A_MATRIX = 3e12, 6e11, 5000
# From this mean length, k-mers find relatives at a far lower cost than the LCS.
_LONG = 5000
# A match, a transition, a transversion, and a gap's costs: stiff, so that unrelated pairs score
# about 0. Chosen among three sets, on 100M1 of benchmarks/msa_large.py.
_MATCH, _TRANSITION, _TRANSVERSION, _GAP_COSTS = 4, -1, -3, (30, 1)
# A pair that has less of the score of identical sequences counts as having this much.
_LEAST_SCORE_SHARE = 0.01


def _score_distances(job: Job, sequences: Sequences) -> DistanceMatrix:
    """Return -ln of each pair's score, as a share of that of the shorter sequence with itself."""
    kinds = np.subtract.outer(range(4), range(4))
    scores = np.select([kinds == 0, kinds % 2 == 0], [_MATCH, _TRANSITION], _TRANSVERSION)
    matrix = ScoreMatrix("guide", "ACGTN", np.pad(scores, (0, 1)).tolist())
    scoring = make_scoring(matrix, sequences.alphabet, *_GAP_COSTS)
    codes, lengths = scoring.encode(sequences), sequences.lengths
    known = np.maximum(np.add.reduceat(codes < 4, sequences.offsets[:-1], dtype=int), 1)
    rows, columns = np.tril_indices(len(sequences), -1)

    def distances(part: slice) -> Floats:
        pairs = rows[part], columns[part]
        a, b = (Side(codes, sequences.offsets[own], lengths[own]) for own in pairs)
        share = find_scores(a, b, scoring, Mode.OVERLAP) / np.minimum(*known[[*pairs]]) / _MATCH
        advance(len(share))
        return np.asarray(-np.log(np.maximum(share, _LEAST_SCORE_SHARE)))

    with job.progress("comparing pairs", len(rows)) as advance:
        # Pieces of at least a few rows keep the vector lanes full.
        size = 256 if lengths.mean() < _LONG else 64
        found = job.map(distances, slices(len(rows), size))
        return DistanceMatrix(sequences.names, np.concatenate(list(found)))


class _KmerMeasure(NamedTuple):
    names: Sequence[str]
    pairs_at_once: int
    sketches: "Sketches"

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        return Estimates(self.sketches.dissimilarity(first, second))


def _kmer_distances(job: Job, sequences: Sequences) -> DistanceMatrix:
    from bioseq_cli.core.distances import minhash
    from bioseq_cli.core.distances.all_pairs import matrix_of

    taxa = (minhash.Taxon("", sequences.part(slice(at, at + 1))) for at in range(len(sequences)))
    k, held = minhash.default_k(taxa, sequences.alphabet)
    found = minhash.Sketches(job, held, sequences.alphabet, k, SKETCH_SIZE)
    return matrix_of(job, _KmerMeasure(found.names, found.pairs_at_once, found))


def first_guide(job: Job, sequences: Sequences, fast: bool) -> GuideTree:
    """Return a guide tree for two or more sequences.

    Its lengths are rough substitutions per site if they come from scores, and otherwise missing.
    """
    if sequences.alphabet.kind == "protein":
        return linkage_guide(job, sequences)
    count, usual = len(sequences), float(sequences.lengths.mean())
    cells = _FAST_ALIGNED_CELLS if fast else _ALIGNED_CELLS
    most = min(max(int((2 * cells) ** 0.5 / usual), 2), _MOST_IN_A_MATRIX)

    def by_scores(some: Sequences) -> GuideTree:
        return upgma_guide(job, _score_distances(job, some))

    if count <= most:
        return by_scores(sequences)
    if usual < _LONG or count > _MOST_IN_A_MATRIX:
        return relinked_guide(job, sequences, most, by_scores)
    guide = upgma_guide(job, _kmer_distances(job, sequences))
    return GuideTree(replace(guide.tree, lengths=guide.tree.lengths * np.nan), guide.records)
