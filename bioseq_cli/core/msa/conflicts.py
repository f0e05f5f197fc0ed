"""Checks a multiple alignment against the local alignments of some pairs of its rows.

The posteriors of the joins cannot see an error of the guide tree, or a family that has split in
two. But then some close relatives score far better on their own than in their columns.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.pair_scores import PairScorer
from bioseq_cli.core.runtime.arrays import Integers, among

# All of these were chosen ad hoc, so that the families of BAliBASE and HomFam seldom conflict.
# The most pairs of rows that are checked, and of letters, though three pairs always are.
_MOST_PAIRS, _MOST_CELLS = 300, 2e9
# Only pairs of this `PairScorer.similarity` are sure enough to judge by.
_LEAST_SIMILARITY = 0.25
# A pair conflicts if its columns hold less of its best score.
_LEAST_KEPT = 0.5
# A smaller share of conflicts comes from repeats in sound alignments.
_NOTABLE_SHARE = 0.03


class Conflicts(NamedTuple):
    """The names of the pairs of rows that conflict, of so many close ones that were checked."""

    pairs: list[tuple[str, str]]
    checked: int

    @property
    def share(self) -> float:
        return len(self.pairs) / max(self.checked, 1)

    @property
    def are_notable(self) -> bool:
        return self.share >= _NOTABLE_SHARE


def _sampled_pairs(lengths: Integers) -> tuple[Integers, Integers]:
    count = len(lengths)
    most = int(min(max(_MOST_CELLS / lengths.mean() ** 2, 3), _MOST_PAIRS))
    # Steps of the golden ratio cover the pairs evenly, with no need of a seed.
    total = count * (count - 1) // 2
    numbers = np.arange(total) if total <= most else np.arange(most) * (5**0.5 - 1) / 2 % 1 * total
    first = ((1 + np.sqrt(1 + 8 * numbers.astype(np.int64))) / 2).astype(np.int64)
    return first, numbers.astype(np.int64) - first * (first - 1) // 2


def find_conflicts(layout: MultipleAlignment) -> Conflicts:
    """Return the conflicts among all pairs of two rows or more, or among a sample of them."""
    scorer, offsets = PairScorer(layout.sequences), layout.sequences.offsets
    a, b = _sampled_pairs(layout.sequences.lengths)
    best = scorer.significant(a, b, scorer.scores(scorer.whole(a), scorer.whole(b)))
    close = scorer.shares(a, b, best) >= _LEAST_SIMILARITY

    def kept(one: int, other: int) -> int:
        """Return the best score of any stretch of the two rows' columns, with free gaps."""
        codes = (
            scorer.codes[offsets[x] : offsets[x + 1]][among(layout.of(x), layout.of(y))]
            for x, y in ((one, other), (other, one))
        )
        sums = np.append(0, scorer.table[tuple(codes)]).cumsum()
        return int((sums - np.minimum.accumulate(sums)).max())

    pairs = np.column_stack([b, a])[close]
    found = np.array([kept(*pair) for pair in pairs.tolist()])
    names, conflicting = layout.sequences.names, pairs[found < _LEAST_KEPT * best[close]].tolist()
    return Conflicts([(names[one], names[other]) for one, other in conflicting], len(pairs))
