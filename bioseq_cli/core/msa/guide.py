"""Guide trees by UPGMA, and the sequence weights that they give.

The distances come from MinHash sketches of k-mers, or from an alignment. Time and memory grow with
the square of the number of sequences.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances import minhash
from bioseq_cli.core.distances.all_pairs import matrix_of
from bioseq_cli.core.distances.clustering import upgma
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import DistanceMatrix, Estimates
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.distances.models import SKETCH_SIZE
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.trees.tree import Tree

# Dayhoff's classes of amino acids, in which distant proteins still share 6-mers. Shorter k-mers
# match at random, and longer ones miss relatives. The length was chosen ad hoc, and is MAFFT's
# too.
_DAYHOFF_CLASSES = ["AGPST", "C", "DENQ", "FWY", "HKR", "ILMV"]
_DAYHOFF_K = 6


class GuideTree(NamedTuple):
    """A rooted binary tree, the record at each tip, and the records' weights, which sum to 1."""

    tree: Tree
    records: Integers
    weights: Floats


def guide_tree(job: Job, matrix: DistanceMatrix) -> GuideTree:
    """Return the UPGMA tree of the distances, which may be overwritten, with sequence weights.

    A branch's length is divided among the tips below it, as in Clustal W (Thompson, Higgins and
    Gibson 1994).
    """
    numbers = [str(record) for record in range(len(matrix.names))]
    tree = upgma(job, DistanceMatrix(numbers, matrix.triangle))
    first, stop = tree.tip_ranges
    records, by_node = np.array(tree.tip_names, int), tree.depths(tree.lengths / (stop - first))
    weights = by_node[tree.tips][np.argsort(records)]
    # A floor keeps the members of a tight cluster from counting for nothing. Chosen ad hoc.
    weights += weights.mean() / 2 + 1e-12
    return GuideTree(tree, records, weights / weights.sum())


@dataclass(frozen=True, eq=False, repr=False)
class _KmerMeasure:
    names: Sequence[str]
    pairs_at_once: int
    sketches: minhash.Sketches

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        return Estimates(self.sketches.dissimilarity(first, second))


def kmer_distances(job: Job, sequences: Sequences) -> DistanceMatrix:
    """Return the MinHash dissimilarity of each pair. Proteins are reduced to Dayhoff's classes."""
    if protein := sequences.alphabet == PROTEIN:
        classes = np.full(256, ord("?"), np.uint8)
        for letter, members in zip(b"123456", _DAYHOFF_CLASSES, strict=True):
            classes[list((members + members.lower()).encode())] = letter
        letters, alphabet = classes[sequences.letters], Alphabet("custom", "123456")
        sequences = replace(sequences, letters=letters, alphabet=alphabet)
    taxa = (minhash.Taxon("", sequences.part(slice(at, at + 1))) for at in range(len(sequences)))
    k, held = (_DAYHOFF_K, taxa) if protein else minhash.default_k(taxa, sequences.alphabet)
    found = minhash.Sketches(job, held, sequences.alphabet, k, SKETCH_SIZE)
    return matrix_of(job, _KmerMeasure(found.names, found.pairs_at_once, found))


def identity_distances(job: Job, layout: MultipleAlignment) -> DistanceMatrix:
    """Return, for each pair of rows, 1 - identities / the length of the shorter sequence."""
    sequences = layout.sequences
    codes = sequences.alphabet.codes[layout.rows()]
    rows = AlignedRows(sequences.names, codes, Estimator("count", sequences.alphabet))
    return matrix_of(job, _IdentityMeasure(rows.names, rows.pairs_at_once, rows, sequences.lengths))


@dataclass(frozen=True, eq=False, repr=False)
class _IdentityMeasure:
    names: Sequence[str]
    pairs_at_once: int
    rows: AlignedRows
    lengths: Integers

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        differences, _, sites, _ = self.rows.between(first, second, False)
        assert sites is not None
        shorter = np.minimum(self.lengths[first], self.lengths[second])
        return Estimates(1 - (sites - np.nan_to_num(differences)) / shorter)
