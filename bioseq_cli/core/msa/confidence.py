"""The confidence of each column of a multiple alignment: how many of its pairs should be right.

For proteins it comes from pairs of rows, each by one banded run of the forward-backward algorithm.
Two genes may be too diverged to align alone and yet sure within their family, so for DNA it comes
from the posteriors of the joins.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bioseq_cli.core.align.pair_hmm import PAIR, QUERY_ONLY, TARGET_ONLY, Lattice
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.pair_models import envelope_around, pair_model
from bioseq_cli.core.msa.progressive import Progression
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers, among, distinct_values
from bioseq_cli.core.runtime.errors import DataError, counted, name_list
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.substitution.states import state_coding

# About this many pairs of rows are judged, which is all of them up to 25 rows. More cost time, and
# fewer add noise. Chosen ad hoc; benchmarks/msa.py measures how the confidence predicts
# correctness.
_PAIRS = 300
# To save time, a pair is listed only above this posterior, and summed only above 2^-bits. Both were
# chosen ad hoc.
_LEAST_LISTED, _SUMMED_BITS = 1e-4, 20


def _pairs(count: int, seed: int) -> list[tuple[int, int]]:
    """Return all pairs of `count` rows, or else a sample in which every row takes part equally."""
    if count * (count - 1) // 2 <= _PAIRS:
        return list(combinations(range(count), 2))
    order = np.random.default_rng(seed).permutation(count).tolist()
    shifts = range(1, 1 + max(1, _PAIRS // count))
    return [(order[at - shift], order[at]) for shift in shifts for at in range(count)]


def confidence_by_pairs(job: Job, layout: MultipleAlignment) -> Floats:
    """Return, for each column, the mean posterior probability of its pairs of letters.

    A column in which no judged pair has two letters gets the mean posterior that its letters have
    no partner.
    """
    sequences = layout.sequences
    codes = state_coding(sequences.alphabet)[0]

    def judged(pair: tuple[int, int]) -> tuple[Integers, Flags, Floats]:
        (a, b), (query, target) = map(layout.of, pair), (codes[sequences[x]] for x in pair)
        columns = distinct_values(a, b)
        in_a, in_b = among(columns, a), among(columns, b)
        operations = np.select([~in_b, ~in_a], [QUERY_ONLY, TARGET_ONLY], PAIR).astype(np.uint8)
        same = np.count_nonzero(query[in_b[in_a]] == target[in_a[in_b]])
        model = pair_model(sequences.alphabet.kind, 1 - same / min(len(a), len(b)))
        lattice = Lattice(query, target, model, envelope_around(a, b))
        posterior = lattice.posterior(_LEAST_LISTED, _SUMMED_BITS)
        return columns, operations == PAIR, posterior.of_columns(operations)

    pairs, (sums, counts) = _pairs(len(sequences), job.seed), np.zeros((2, 2, layout.width))
    with job.progress("judging columns", len(pairs)) as advance:
        for columns, paired, probabilities in job.map(judged, pairs):
            sums[paired.astype(int), columns] += probabilities
            counts[paired.astype(int), columns] += 1
            advance(1)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), 1)
    return np.asarray(np.where(counts[1] > 0, means[1], means[0]))


def confidence_by_joins(progression: Progression) -> Floats:
    """Return, for each column, the share of its pairs of letters that no wrong join has made.

    A wrong join parts the smaller group's letters from the rest of the column. A column with one
    letter gets the least posterior, at any join, that it has no partner.
    """
    layout, guide = progression.layout, progression.guide
    letters = np.bincount(layout.columns, minlength=layout.width)
    pairs, (right, alone) = np.maximum(letters * (letters - 1) / 2, 1), np.ones((2, layout.width))
    for node, columns in progression.join_columns():
        operations, posteriors, *_ = progression.joins[node].alignment
        paired, smaller = (
            operations == PAIR,
            min(map(guide.records_below, guide.children[node]), key=len),
        )
        own = np.sort(np.concatenate(list(map(layout.of, smaller.tolist()))))
        at = columns[paired]
        parted = own.searchsorted(at, "right") - own.searchsorted(at, "left")
        right[at] *= 1 - (1 - posteriors[paired]) * parted * (letters[at] - parted) / pairs[at]
        alone[columns] = np.minimum(alone[columns], posteriors)
    return np.where(letters > 1, right, alone)


def trimmed(
    job: Job, names: Sequence[str], rows: Bytes, confidence: Floats, least: float
) -> tuple[Bytes, Floats]:
    """Return the rows and the confidence, without the columns whose confidence is below `least`."""
    if not (kept := confidence >= least).any():
        best = math.floor(1000 * confidence.max()) / 1000
        raise DataError(f"no column reaches --trim {least:g}; the best has {best:g}")
    job.note(f"kept {kept.sum():,} of {counted(len(kept), 'column')}")
    rows = rows.compress(kept, axis=1)
    if bare := [name for name, row in zip(names, rows, strict=True) if (row == GAP).all()]:
        job.warn(f"no letter is left of {name_list(bare)}")
    return rows, confidence[kept]
