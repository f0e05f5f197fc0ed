"""How far each column of an alignment can be trusted, by the posteriors of pairs of its rows."""

from itertools import combinations

import numpy as np

from bioseq_cli.core.align.pair_hmm import PAIR, QUERY_ONLY, TARGET_ONLY, Envelope, Lattice
from bioseq_cli.core.msa.layout import Layout
from bioseq_cli.core.msa.pair_models import model_for
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.states import coding

_PAIRS = 300
# Between long sequences, only alignments this near to the given one are considered.
_MARGIN = 250


def _pairs(count: int, seed: int) -> list[tuple[int, int]]:
    """All of them, or else a sample in which every row takes part equally."""
    if count * (count - 1) // 2 <= _PAIRS:
        return list(combinations(range(count), 2))
    order = np.random.default_rng(seed).permutation(count).tolist()
    shifts = range(1, 1 + max(1, _PAIRS // count))
    return [(order[at - shift], order[at]) for shift in shifts for at in range(count)]


def column_confidence(job: Job, layout: Layout) -> Floats:
    """The mean posterior of a column's pairs of letters; with none, that its letters are alone."""
    sequences = layout.sequences
    codes = coding(sequences.alphabet)[0]

    def judged(pair: tuple[int, int]) -> tuple[Integers, Flags, Floats]:
        (a, b), (query, target) = map(layout.of, pair), (codes[sequences[x]] for x in pair)
        columns = np.union1d(a, b)
        in_a, in_b = np.isin(columns, a), np.isin(columns, b)
        moves = np.where(in_a & in_b, PAIR, np.where(in_a, QUERY_ONLY, TARGET_ONLY)).astype("u1")
        same = np.count_nonzero(query[in_b[in_a]] == target[in_a[in_b]])
        model = model_for(sequences.alphabet.kind, 1 - same / min(len(a), len(b)))
        i, diagonals = np.cumsum(in_a), np.cumsum(in_a) + np.cumsum(in_b)
        lows, highs = np.full(len(a) + len(b) + 1, len(a) + 1), np.zeros(len(a) + len(b) + 1, int)
        lows[0], highs[0], lows[diagonals], highs[diagonals] = 0, 1, i, i + 1
        envelope = Envelope(lows, highs).widened(_MARGIN, len(a), len(b))
        posterior = Lattice(query, target, model, envelope).posterior(1e-4, 20)
        return columns, moves == PAIR, posterior.of_columns(moves)

    pairs, (sums, counts) = _pairs(len(sequences), job.seed), np.zeros((2, 2, layout.width))
    with job.progress("judging columns", len(pairs)) as advance:
        for columns, paired, chances in job.map(judged, pairs):
            sums[paired.astype(int), columns] += chances
            counts[paired.astype(int), columns] += 1
            advance(1)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), 1)
    return np.asarray(np.where(counts[1] > 0, means[1], means[0]))
