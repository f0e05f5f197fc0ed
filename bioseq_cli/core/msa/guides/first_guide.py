"""The guide tree for sequences that are not aligned yet, by the best measure that is affordable.

DNA gets UPGMA on the scores of pairwise alignments, which see relatives that share no k-mer. If
those cost too much, long sequences get UPGMA on MinHash sketches. The rest, and all proteins, get
the `linkage` of their longest common subsequences (LCS); of DNA, with scores for the weakest links.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Mode
from bioseq_cli.core.distances.matrix import DistanceMatrix, Estimates
from bioseq_cli.core.distances.models import SKETCH_SIZE
from bioseq_cli.core.msa.guides.guide import GuideTree, upgma_guide
from bioseq_cli.core.msa.guides.linkage import linkage_guide, relinked_guide
from bioseq_cli.core.msa.pair_scores import PairScorer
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
# A pair that has less of the score of identical sequences counts as having this much.
_LEAST_SCORE_SHARE = 0.01


def _score_distances(job: Job, sequences: Sequences) -> DistanceMatrix:
    """Return -ln of each pair's score, as a share of that of the shorter sequence with itself."""
    scorer, lengths = PairScorer(sequences), sequences.lengths
    rows, columns = np.tril_indices(len(sequences), -1)

    def distances(part: slice) -> Floats:
        a, b = rows[part], columns[part]
        if sequences.alphabet.kind == "protein":
            share = scorer.similarity(a, b)
        else:  # Between diverged genes, even the scores that are not significant tell something.
            found = scorer.scores(scorer.whole(a), scorer.whole(b), Mode.OVERLAP)
            share = scorer.shares(a, b, found)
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


def score_guide(job: Job, sequences: Sequences) -> GuideTree:
    """Return the UPGMA tree of the scores of all pairs, whose lengths are rough substitutions."""
    return upgma_guide(job, _score_distances(job, sequences))


def most_for_scores(sequences: Sequences, fast: bool) -> int:
    """Return for how many sequences of these lengths a `score_guide` is affordable."""
    cells = _FAST_ALIGNED_CELLS if fast else _ALIGNED_CELLS
    return min(max(int((2 * cells) ** 0.5 / sequences.lengths.mean()), 2), _MOST_IN_A_MATRIX)


def first_guide(job: Job, sequences: Sequences, fast: bool) -> GuideTree:
    """Return a guide tree for two or more sequences.

    Its lengths are rough substitutions per site if they come from scores, and otherwise missing.
    """
    if sequences.alphabet.kind == "protein":
        return linkage_guide(job, sequences)
    count, most = len(sequences), most_for_scores(sequences, fast)
    if count <= most:
        return score_guide(job, sequences)
    if sequences.lengths.mean() < _LONG or count > _MOST_IN_A_MATRIX:
        return relinked_guide(job, sequences, most, partial(score_guide, job))
    guide = upgma_guide(job, _kmer_distances(job, sequences))
    return GuideTree(replace(guide.tree, lengths=guide.tree.lengths * np.nan), guide.records)
