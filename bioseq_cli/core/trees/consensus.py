"""Strict, majority-rule and greedy (extended majority-rule) consensus of unrooted trees.

One pass counts the splits, holding each distinct one. Adding a split to the consensus then takes
about O(n) time for n taxa.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, offsets_of
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import Growth
from bioseq_cli.core.trees.splits import Splits
from bioseq_cli.core.trees.supports import support_label
from bioseq_cli.core.trees.tree import Tree, rounded_lengths, star, tree_from_joins

# An estimate of what a `_SplitTally` takes, with its key and its place in a dictionary.
_SPLIT_BYTES = 400
# Sums of weights are rounded. A split must pass one half by this proportion, or a tie could make
# two conflicting splits both a majority. Without weights it is less than one tree in any real
# sample.
_TIE_MARGIN = 1e-10


@dataclass(slots=True)
class _SplitTally:
    """A split, as a stretch of the order of the first tree that had it.

    `count` and `weight` are of the trees with it, and `length` is the weighted sum of its lengths.
    """

    order: Integers
    start: int
    stop: int
    count: int = 0
    weight: float = 0
    length: float = 0


class _CompatibleSplits:
    """Compatible splits, and an order of the taxa in which each is a stretch."""

    def __init__(self, order: Integers, splits: list[_SplitTally]) -> None:
        self.order, self.splits = order.copy(), splits
        self.starts = np.array([1, *(split.start for split in splits)])
        self.stops = np.array([len(order), *(split.stop for split in splits)])

    def add_if_compatible(self, split: _SplitTally) -> None:
        """Add a split unless it conflicts with one here, and reorder the taxa to suit it."""
        marked = np.zeros(len(self.order), np.int64)
        marked[split.order[split.start : split.stop]] = 1
        marked, size = marked[self.order], split.stop - split.start
        before, sizes = offsets_of(marked), self.stops - self.starts
        inside = before[self.stops] - before[self.starts]
        if not ((inside == 0) | (inside == sizes) | (inside == size)).all():
            return
        parent = np.where(inside == size, sizes, len(marked)).argmin()
        start, stop = self.starts[parent], self.stops[parent]
        # Its taxa move to the front of the smallest stretch that has them all.
        moved = np.arange(len(marked))
        moved[start:stop] = start + np.argsort(-marked[start:stop], kind="stable")
        self.order = self.order[moved]
        places = np.empty_like(moved)
        places[moved] = np.arange(len(moved))
        starts = np.where(inside == size, self.starts, places[self.starts])
        self.starts, self.stops = np.append(starts, start), np.append(starts + sizes, start + size)
        self.splits.append(split)


def _tree(
    names: Sequence[str], nesting: _CompatibleSplits, tips: list[_SplitTally], total: float
) -> Tree:
    """Build the tree of these inner splits. `total` is the weight of the whole sample."""
    size, order = len(names), nesting.order.tolist()
    starts, stops = nesting.starts[1:], nesting.stops[1:]
    inner = np.argsort(stops - starts, kind="stable").tolist()
    # Smaller splits come first, so that each finds its children as the tops of its stretch.
    parents, tops = [size + len(inner)] * (size + len(inner) + 1), order
    nexts = list(range(1, size + 1))
    for node, split in enumerate(inner, size):
        start = place = int(starts[split])
        while place < stops[split]:
            parents[tops[place]], place = node, nexts[place]
        tops[start], nexts[start] = node, place
    branches = [nesting.splits[split] for split in inner]
    lengths = np.array([seen.length / seen.weight for seen in tips + branches] + [np.nan])
    labels = [support_label(seen.weight, total) for seen in branches]
    return tree_from_joins(names, parents, rounded_lengths(lengths), labels)


def consensus(job: Job, names: Sequence[str], trees: Iterable[Splits], rule: str) -> Tree:
    """Return the majority, strict or greedy consensus. Each tree counts by its weight, above 0.

    A branch has the percentage of the weight that has its split, and its mean length there.
    `greedy` goes on after the majority with each split that fits, the most frequent first, and
    among equals the first seen.
    """
    seen: dict[bytes, _SplitTally] = {}
    count, total, growth = 0, 0.0, Growth("counting the splits")
    for tree in trees:
        count, total = count + 1, total + (weight := tree.weight)
        lengths = (weight * tree.lengths).tolist()
        each = tree.keys, tree.starts.tolist(), tree.stops.tolist(), lengths
        for key, start, stop, length in zip(*each, strict=True):
            split = seen.get(key) or seen.setdefault(key, _SplitTally(tree.order, start, stop))
            split.count += 1
            split.weight += weight
            split.length += length
        growth.require(_SPLIT_BYTES * len(seen))
    if len(names) < 3:  # Two tips share their one branch.
        half = sum(split.length for split in seen.values()) / total / 2
        return star(names, float(rounded_lengths(np.array([half]))[0]))
    inner, tips = [], {}
    for split in seen.values():
        if 1 < split.stop - split.start < len(names) - 1:
            inner.append(split)
        else:
            tips[split.order[split.start] if split.stop - split.start == 1 else 0] = split

    def is_kept(split: _SplitTally) -> bool:
        if rule == "strict":
            return split.count == count
        return split.weight > total * (0.5 + _TIE_MARGIN)

    # The splits of the first tree are compatible, and are stretches of its order already.
    order = tips[0].order
    nesting = _CompatibleSplits(order, [s for s in inner if is_kept(s) and s.order is order])
    others = [s for s in inner if (s.order is not order if is_kept(s) else rule == "greedy")]
    with job.progress("nesting splits", len(others)) as advance:
        for split in sorted(others, key=lambda split: -round(split.weight / total / _TIE_MARGIN)):
            if len(nesting.splits) < len(names) - 3:
                nesting.add_if_compatible(split)
            advance(1)
    return _tree(names, nesting, [tips[taxon] for taxon in range(len(names))], total)
