"""Progressive alignment: groups of sequences are joined along a guide tree, from tips to root.

A group drops the columns that hardly any of its sequences have, so that it stays about as wide as a
sequence however large it grows. Those columns get their places at the end, from the root down.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from bioseq_cli.core.msa.guides.guide import GuideTree
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.profiles import ProfileAlignment, new_columns
from bioseq_cli.core.runtime.arrays import Flags, Integers, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

Group = TypeVar("Group")
# The joins that are planned together. More of them keep more threads busy, but hold more groups.
# Chosen ad hoc.
_JOINS_AT_ONCE = 512
# Joins of shorter sequences spend their time in Python, where threads only wait for each other.
_LETTERS_FOR_THREADS = 100


class Join(NamedTuple):
    """The alignment of two groups, and which of its columns their union keeps."""

    alignment: ProfileAlignment
    kept: Flags


class Progression(NamedTuple):
    """A progressive alignment, with the join at each inner node of its guide tree."""

    layout: MultipleAlignment
    guide: GuideTree
    joins: dict[int, Join]
    shares_columns: bool

    @property
    def log_odds(self) -> float:
        """The log odds of the sequences being one family along this tree, summed over the joins."""
        return math.fsum(join.alignment.log_odds for join in self.joins.values())

    def join_columns(self) -> Iterator[tuple[int, Integers]]:
        """Yield each inner node, with the final column of each operation of its join."""
        order = _ColumnOrder(self.guide, self.joins, self.shares_columns)
        for _ in order.nodes():
            pass
        final = order.final_columns()
        for node, own in _ColumnOrder(self.guide, self.joins, self.shares_columns).nodes():
            if node in self.joins:
                yield node, final[own]


class _ColumnOrder:
    """Gives the columns numbers as they appear from the root down, and keeps them in a linked list.

    With `shares`, a dropped column takes any column at its place that its own group does not use.
    """

    def __init__(self, guide: GuideTree, joins: dict[int, Join], shares: bool) -> None:
        self._guide, self._joins, self._shares = guide, joins, shares
        width = int(joins[0].kept.sum())
        # Numbers 0 and width + 1 are the two ends.
        self._end, self._next = width + 1, [*range(1, width + 2), -1]

    def _with_dropped(self, numbers: Integers, kept: Flags) -> Integers:
        """Return the number of every column of a join, given those of the kept ones."""
        if len(numbers) == len(kept):
            return numbers
        whole = np.zeros(len(kept) + 1, np.int64)  # The spare one is the left end.
        whole[:-1][kept] = numbers
        dropped, following = np.flatnonzero(~kept), self._next
        stops = np.append(numbers, self._end)[dropped - np.arange(len(dropped))]
        for at, stop in zip(dropped.tolist(), stops.tolist(), strict=True):
            before = whole[at - 1]
            if not self._shares or following[before] == stop:
                following.append(following[before])
                following[before] = len(following) - 1
            whole[at] = following[before]
        return whole[:-1]

    def nodes(self) -> Iterator[tuple[int, Integers]]:
        """Yield each node in preorder, with the numbers of its join's columns, or its letters'."""
        waiting = {0: np.arange(1, self._end)}
        for node, children in enumerate(self._guide.children):
            numbers = waiting.pop(node)
            if children:
                alignment, kept = self._joins[node]
                numbers = self._with_dropped(numbers, kept)
                for child, places in zip(children, new_columns(alignment.operations), strict=True):
                    waiting[child] = numbers[places]
            yield node, numbers

    def final_columns(self) -> Integers:
        """Return the column that each number stands for, once all the nodes have been visited."""
        columns, number = [0] * len(self._next), 0
        for column in range(len(columns) - 2):
            number = self._next[number]
            columns[number] = column
        return np.array(columns)


def _rounds(guide: GuideTree) -> Iterator[list[int]]:
    """Yield the inner nodes in lists whose members depend only on those of earlier lists."""
    children, ends = guide.children, guide.tree.ends.tolist()
    order, stack = [], [0]
    while stack:  # Larger subtrees come first in the end, so that few groups wait at once.
        if children[node := stack.pop()]:
            order.append(node)
            stack += sorted(children[node], key=lambda child: child - ends[child])
    order.reverse()
    for part in slices(len(order), _JOINS_AT_ONCE):
        heights: dict[int, int] = {}
        rounds: dict[int, list[int]] = {}
        for node in order[part]:
            heights[node] = 1 + max(heights.get(child, 0) for child in children[node])
            rounds.setdefault(heights[node], []).append(node)
        yield from (rounds[height] for height in sorted(rounds))


def align_along(
    job: Job,
    sequences: Sequences,
    guide: GuideTree,
    single: Callable[[int], Group],
    join: Callable[[Group, Group, tuple[float, float]], tuple[Group, Join]],
    shares_columns: bool = False,
) -> Progression:
    """Return the alignment of two or more sequences by one `join` at each inner node of the tree.

    `single` makes the group of one record. `join` takes two groups and the lengths of their
    branches. With `shares_columns`, the rare insertions of different groups stand in the same
    columns, which keeps a large alignment narrow.
    """
    children, lengths = guide.children, guide.tree.lengths.tolist()
    record_at = dict(zip(guide.tree.tips.tolist(), guide.records.tolist(), strict=True))
    groups: dict[int, Group] = {}
    joins: dict[int, Join] = {}

    def joined(node: int) -> None:
        a, b = (single(record_at[x]) if x in record_at else groups.pop(x) for x in children[node])
        left, right = children[node]
        groups[node], joins[node] = join(a, b, (lengths[left], lengths[right]))

    threaded = len(sequences.letters) >= _LETTERS_FOR_THREADS * len(sequences)
    with job.progress("aligning", len(sequences) - 1) as advance:
        for nodes in _rounds(guide):
            for _ in (job.map if threaded else map)(joined, nodes):
                advance(1)
    order, numbers = (
        _ColumnOrder(guide, joins, shares_columns),
        np.empty_like(sequences.letters, int),
    )
    for node, own in order.nodes():
        if node in record_at:
            start = sequences.offsets[record_at[node]]
            numbers[start : start + len(own)] = own
    layout = MultipleAlignment(sequences, order.final_columns()[numbers])
    return Progression(layout, guide, joins, shares_columns)
