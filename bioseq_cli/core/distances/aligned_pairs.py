"""Distances from given pairwise alignments, such as those that align writes.

The alignments are read once, in batches, and only a few numbers are kept for each pair.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.distances import scored_pairs
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import (
    PIECE_PAIRS,
    DistanceMatrix,
    Doubt,
    Estimates,
    PairByPair,
    pair_index,
)
from bioseq_cli.core.distances.measures import count_alignments, pairs_at_once
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, offsets_of, run_starts, slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.sequences.records import sequences_from


class AlignedPair(NamedTuple):
    """Two names, their rows in ASCII, and the distance that came with them, if one did.

    `cells` is the product of the two end positions, which is the least that the aligner searched.
    """

    query: str
    target: str
    top: str
    bottom: str
    distance: float | None
    cells: int


Batch = list[AlignedPair]


def _summarise(
    estimator: Estimator, top: Bytes, bottom: Bytes, offsets: Integers, cells: Integers
) -> Floats:
    """Reduce alignments that are laid end to end to the numbers [kind, pair] that are kept.

    Those are the four counts of `PairCounts` or, for a tabulated model, the distance, its variance
    and the sites; and last the `Doubt` flags. `cells` is the product of the lengths of each pair.
    """
    alphabet = estimator.alphabet
    most = scored_pairs.MOST_DIFFERENCES[alphabet.kind]
    sites, close, scores, _ = scored_pairs.survey(alphabet, top, bottom, offsets, cells, most)
    # A few letters can be no more than alike from end to end.
    chance = (scores == 0) & ~(close & (2 * sites**2 >= cells)) & (sites > 0)
    doubts = np.where(chance, Doubt.CHANCE_ALIGNMENT, Doubt.BIASED_ALIGNMENT * ~close)
    if not estimator.tabulated:
        return np.vstack([count_alignments(estimator, top, bottom, offsets), doubts], dtype=float)
    parts = []
    for part in slices(len(offsets) - 1, pairs_at_once(estimator, 1, PIECE_PAIRS)):
        own = offsets[part.start : part.stop + 1]
        span = slice(own[0], own[-1])
        counts = count_alignments(estimator, top[span], bottom[span], own - own[0])
        parts.append(np.array(estimator(counts, np.zeros(0, np.int64), True)[:3]))
    return np.vstack([np.hstack(parts), doubts])


@dataclass(frozen=True, eq=False, repr=False)
class AlignedPairs(PairByPair):
    """A `Measure` over the columns of `_summarise`, in the order of the lower triangle."""

    names: Sequence[str]
    estimator: Estimator
    composition: Integers
    summaries: Floats
    pairs_at_once = PIECE_PAIRS

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        own = self.summaries[:, pair_index(first, second)]
        if self.estimator.tabulated:
            found = Estimates(distances=own[0], variances=own[1], sites=own[2].astype(np.int64))
        else:
            found = self.estimator(own[:-1], self.composition, variances)
        return found._replace(doubts=own[-1].astype(np.uint8))


def collect_pairs(
    batches: Iterable[Batch], estimator: Estimator | None, where: str
) -> AlignedPairs | DistanceMatrix:
    """Make a `Measure` of the alignments or, without an estimator, of the distances beside them.

    Every pair of the names must be there. If it is there both ways round, the first counts. The
    composition counts the letters of each sequence once, as its first row shows them.
    """
    numbers: dict[str, int] = {}
    letters = []
    parts: list[tuple[Integers, Integers, np.ndarray]] = []
    for batch in batches:
        for query, target, top, bottom, *_ in batch:
            if query == target and top.upper() != bottom.upper():
                raise DataError(f"{where}: two different sequences have the name {shown(query)}")
            for name, row in ((query, top), (target, bottom)):
                if name not in numbers:
                    numbers[name] = len(numbers)
                    letters.append(row.encode())
        queries, targets, tops, bottoms, given, cells = zip(*batch, strict=True)
        if estimator:
            above, below = (np.frombuffer("".join(x).encode(), np.uint8) for x in (tops, bottoms))
            offsets = offsets_of(list(map(len, tops)))
            found = _summarise(estimator, above, below, offsets, np.array(cells))
        elif None not in given:
            found = np.array([given], float)
        else:
            raise DataError(f"{where}: only some of its alignments have a distance; name a --model")
        first, second = (np.array([numbers[name] for name in side]) for side in (queries, targets))
        parts.append((first, second, found))
    names = list(numbers)
    first, second, found = (np.hstack(field) for field in zip(*parts, strict=True))
    chosen = _each_pair_once(where, names, first, second)
    if not estimator:
        return DistanceMatrix(names, found[0, chosen])
    composition = sequences_from(names, letters, estimator.alphabet).composition()
    return AlignedPairs(names, estimator, composition, found[:, chosen])


def _each_pair_once(where: str, names: list[str], first: Integers, second: Integers) -> Integers:
    """Return which alignment counts for each pair of the lower triangle, or say what is amiss."""
    ordered, seen = np.unique(first * len(names) + second, return_counts=True)
    if seen.max() > 1:
        a, b = (shown(names[at]) for at in divmod(int(ordered[seen.argmax()]), len(names)))
        raise DataError(
            f"{where}: {a} and {b} are aligned twice; "
            "do two sequences share a name, or are these samples?"
        )
    rows = np.flatnonzero(first != second)
    index = pair_index(first[rows], second[rows])
    order = np.argsort(index, kind="stable")
    rows = rows[order[run_starts(index[order])]]
    if len(rows) < len(names) * (len(names) - 1) // 2:
        partners = np.bincount(np.append(first[rows], second[rows]), minlength=len(names))
        lonely = int(partners.argmin())
        met = {lonely, *second[first == lonely].tolist(), *first[second == lonely].tolist()}
        other = next(name for at, name in enumerate(names) if at not in met)
        raise DataError(
            f"{where}: it has no alignment of {shown(names[lonely])} with {shown(other)}; "
            "give align one file, so that it aligns every pair"
        )
    return rows
