"""Aligning along a guide tree, from its tips to its root."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from bioseq_cli.core.msa.guide import Guide
from bioseq_cli.core.msa.layout import Layout
from bioseq_cli.core.msa.profiles import Profile, Profiler, merged, spread
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

Group = TypeVar("Group")
Places = tuple[Integers, Integers]


def along(
    job: Job,
    sequences: Sequences,
    guide: Guide,
    single: Callable[[int], Group],
    join: Callable[[Group, Group], tuple[Group, Places]],
) -> Layout:
    """`join` also gives the new column of each column of its two groups."""
    tree = guide.tree
    record_at = dict(zip(tree.tips.tolist(), guide.records.tolist(), strict=True))
    inner, seconds = np.flatnonzero(~tree.is_tip).tolist(), tree.ends.tolist()
    groups: dict[int, Group] = {}
    places: dict[int, Integers] = {}
    # Nodes of one height do not depend on each other.
    heights, rounds = [0] * len(seconds), dict[int, list[int]]()
    for node in reversed(inner):
        heights[node] = 1 + max(heights[node + 1], heights[seconds[node + 1]])
        rounds.setdefault(heights[node], []).append(node)

    def joined(node: int) -> None:
        children = node + 1, seconds[node + 1]
        a, b = (single(record_at[x]) if x in record_at else groups.pop(x) for x in children)
        groups[node], (places[children[0]], places[children[1]]) = join(a, b)

    with job.progress("aligning", len(inner)) as advance:
        for height in sorted(rounds):
            for _ in job.map(joined, rounds[height]):
                advance(1)
    for node, parent in enumerate(tree.parents.tolist()):
        if parent > 0:
            places[node] = places[parent][places[node]]
    by_record = tree.tips[np.argsort(guide.records)].tolist()
    return Layout(sequences, np.concatenate([places[tip] for tip in by_record]))


def by_profiles(job: Job, sequences: Sequences, guide: Guide) -> Layout:
    profiler = Profiler(sequences, guide.weights)

    def join(a: Profile, b: Profile) -> tuple[Profile, Places]:
        moves = profiler.align(a, b)
        return merged((a, b), spread(moves), len(moves)), spread(moves)

    return along(job, sequences, guide, profiler.of, join)
