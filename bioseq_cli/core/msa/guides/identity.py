"""Distances between the rows of a draft alignment, by their identities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances.all_pairs import matrix_of
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import DistanceMatrix, Estimates
from bioseq_cli.core.distances.measures import AlignedRows
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.job import Job


def identity_distances(job: Job, layout: MultipleAlignment) -> DistanceMatrix:
    """Return, for each pair of rows, 1 - identities / the length of the shorter sequence."""
    sequences = layout.sequences
    codes = sequences.alphabet.codes[layout.rows()]
    rows = AlignedRows(sequences.names, codes, Estimator("count", sequences.alphabet))
    return matrix_of(job, _IdentityMeasure(rows.names, rows.pairs_at_once, rows, sequences.lengths))


class _IdentityMeasure(NamedTuple):
    names: Sequence[str]
    pairs_at_once: int
    rows: AlignedRows
    lengths: Integers

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        differences, _, sites, _ = self.rows.between(first, second, False)
        assert sites is not None
        shorter = np.minimum(self.lengths[first], self.lengths[second])
        return Estimates(1 - (sites - np.nan_to_num(differences)) / shorter)
