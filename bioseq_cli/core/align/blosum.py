"""Log-odds scores from alignments, by the method of BLOSUM (Henikoff and Henikoff 1992).

Clustering compares all the rows of a block, so time grows with the square of their number.
"""

from collections.abc import Iterable

import numpy as np

from bioseq_cli.core.align.scoring import WILDCARDS, ScoreMatrix
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, distinct_values, log
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.sequences.records import Alignment


def _clusters(block: Bytes, percent: float) -> Integers:
    """Return each row's cluster, by single linkage of rows at least `percent` identical."""
    clusters = np.arange(len(block))
    for row in range(1, len(block)):
        close = 100 * (block[:row] == block[row]).sum(axis=1) >= percent * block.shape[1]
        clusters[:row][np.isin(clusters[:row], clusters[:row][close])] = row
    return clusters


def _pair_counts(alignment: Alignment, percent: float) -> Floats:
    """Count ordered pairs of letters in the ungapped columns. A cluster weighs as one sequence."""
    size, codes = len(alignment.alphabet), alignment.alphabet.codes[alignment.rows]
    block = codes[:, (codes != UNKNOWN).all(axis=0)]
    clusters = _clusters(block, percent)
    pairs, earlier = np.zeros((size, size)), np.zeros((block.shape[1], size))
    for cluster in distinct_values(clusters):
        members, frequencies = block[clusters == cluster], np.zeros_like(earlier)
        for row in members:
            frequencies[np.arange(len(row)), row] += 1 / len(members)
        pairs += earlier.T @ frequencies
        earlier += frequencies
    return pairs + pairs.T


def blosum_matrix(
    job: Job, alphabet: Alphabet, blocks: Iterable[Alignment], percent: float
) -> ScoreMatrix:
    """Return the log-odds scores of the letters that occur in the blocks, in whole half bits.

    Rows that are at least `percent` identical count as one. N or X gets the average score.
    """
    total = np.sum([_pair_counts(block, percent) for block in blocks], axis=0)
    seen = np.flatnonzero(total.sum(axis=1))
    if len(seen) < 2:
        raise DataError(
            "there are no pairs of letters to count: that takes columns without gaps, and rows "
            "that differ enough for two clusters; raise --cluster"
        )
    joint = total[np.ix_(seen, seen)] / total.sum()
    background = joint.sum(axis=1)
    scores = 2 * log(joint / np.outer(background, background)) / np.log(2)
    if not joint.all():
        scores[joint == 0] = min(scores[joint > 0].min(), -1)
        job.warn(
            "some pairs of letters never occur, and get the lowest score; give more alignments"
        )
    letters = "".join(alphabet.letters[code] for code in seen) + WILDCARDS[alphabet.kind]
    weights = np.vstack([np.eye(len(seen)), background])[: len(letters)]
    return ScoreMatrix("log-odds", letters, np.rint(weights @ scores @ weights.T).tolist())
