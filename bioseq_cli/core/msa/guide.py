"""Guide trees, and the weights that they give to sequences."""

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
from bioseq_cli.core.msa.layout import Layout
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import PROTEIN, Alphabet
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.trees.tree import Tree

# Dayhoff's classes of amino acids, in which distant proteins still share words of 6.
_CLASSES = ["AGPST", "C", "DENQ", "FWY", "HKR", "ILMV"]
_CLASS_WORD = 6


class Guide(NamedTuple):
    """A rooted binary tree, the record at each of its tips, and each record's weight."""

    tree: Tree
    records: Integers
    weights: Floats


def guide_of(job: Job, matrix: DistanceMatrix) -> Guide:
    """A branch's length is shared among the tips below it (Thompson, Higgins and Gibson 1994)."""
    numbers = [str(record) for record in range(len(matrix.names))]
    tree = upgma(job, DistanceMatrix(numbers, matrix.triangle))
    first, stop = tree.tip_ranges
    records, shares = np.array(tree.tip_names, int), tree.depths(tree.lengths / (stop - first))
    weights = shares[tree.tips][np.argsort(records)]
    # A floor keeps the members of a tight cluster from counting for nothing.
    weights += weights.mean() / 2 + 1e-12
    return Guide(tree, records, weights / weights.sum())


@dataclass(frozen=True)
class _Words:
    names: Sequence[str]
    pairs_at_once: int
    sketches: minhash.Sketches

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        return Estimates(self.sketches.dissimilarity(first, second))


def by_words(job: Job, sequences: Sequences) -> DistanceMatrix:
    if protein := sequences.alphabet == PROTEIN:
        classes = np.full(256, ord("?"), np.uint8)
        for letter, members in zip(b"123456", _CLASSES, strict=True):
            classes[list((members + members.lower()).encode())] = letter
        letters, alphabet = classes[sequences.letters], Alphabet("custom", "123456")
        sequences = replace(sequences, letters=letters, alphabet=alphabet)
    taxa = (minhash.Taxon("", sequences.part(slice(at, at + 1))) for at in range(len(sequences)))
    length, held = (
        (_CLASS_WORD, taxa) if protein else minhash.suitable_length(taxa, sequences.alphabet)
    )
    found = minhash.Sketches(job, held, sequences.alphabet, length, minhash.SKETCH_WORDS)
    return matrix_of(job, _Words(found.names, found.pairs_at_once, found))


def by_differences(job: Job, layout: Layout) -> DistanceMatrix:
    """The share of the shorter sequence's letters that are not paired with their like."""
    sequences = layout.sequences
    codes = sequences.alphabet.codes[layout.rows()]
    rows = AlignedRows(sequences.names, codes, Estimator("count", sequences.alphabet))
    return matrix_of(job, _Differences(rows.names, rows.pairs_at_once, rows, sequences.lengths))


@dataclass(frozen=True)
class _Differences:
    names: Sequence[str]
    pairs_at_once: int
    rows: AlignedRows
    lengths: Integers

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        differences, _, sites, _ = self.rows.between(first, second, False)
        assert sites is not None
        shorter = np.minimum(self.lengths[first], self.lengths[second])
        return Estimates(1 - (sites - np.nan_to_num(differences)) / shorter)
