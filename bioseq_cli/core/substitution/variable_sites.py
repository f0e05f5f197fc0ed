"""Recognises an alignment whose constant columns were removed, as in a table of SNPs.

bsq has no correction for that ascertainment bias (+ASC), so it warns.
"""

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Floats, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import UNKNOWN

# A diverged family may have no constant column either, but then few have only two letters. So
# many of those, or half of the columns, are taken as a sign that constant ones existed. The
# number was chosen ad hoc: a lower one warns of real alignments, and a higher misses SNP tables.
_MIN_BIALLELIC_SITES = 20
_CELLS_AT_ONCE = 1 << 18


def _has_only_variable_sites(codes: Bytes, letters: int, weights: Floats | None) -> bool:
    """Tell whether no column is constant, although many have only two letters."""
    biallelic = compared = 0.0
    for part in slices(codes.shape[1], 1 + _CELLS_AT_ONCE // len(codes)):
        own = codes[:, part]
        counts = np.array([(own == letter).sum(axis=0) for letter in range(letters)])
        # An ambiguity code is how a table of SNPs shows a heterozygote, so it counts as a letter.
        ambiguous = ((own > letters) & (own != UNKNOWN)).any(axis=0)
        kinds, comparable = np.count_nonzero(counts, axis=0) + ambiguous, counts.sum(axis=0) > 1
        if (kinds[comparable] == 1).any():
            return False
        columns = comparable if weights is None else comparable * weights[part]
        biallelic += float(columns[kinds == 2].sum())
        compared += float(columns.sum())
    return biallelic >= min(_MIN_BIALLELIC_SITES, max(compared / 2, 1))


def warn_of_only_variable_sites(
    job: Job, codes: Bytes, letters: int, weights: Floats | None = None
) -> None:
    """Warn if constant columns seem to have been removed from three rows or more.

    `codes` are [row, column], from an alphabet of so many `letters`, and `weights` say how often
    each column occurs. The search ends at the first constant column.
    """
    if len(codes) > 2 and _has_only_variable_sites(codes, letters, weights):
        job.warn(
            "no column is constant; if only variable sites (SNPs) were kept, the model "
            "overestimates lengths and rates, so give the whole alignment (+ASC is not supported)"
        )
