"""Progressive alignment: groups of sequences are joined along a guide tree, from tips to root."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from bioseq_cli.core.msa.guide import GuideTree
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.profiles import Profile, ProfileAligner, merged, new_columns
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

Group = TypeVar("Group")
NewColumns = tuple[Integers, Integers]


def align_along(
    job: Job,
    sequences: Sequences,
    guide: GuideTree,
    single: Callable[[int], Group],
    join: Callable[[Group, Group], tuple[Group, NewColumns]],
) -> MultipleAlignment:
    """Return the alignment that results from one `join` at each inner node of the guide tree.

    `single` makes the group of one record. `join` aligns two groups, and returns their union and
    the new column of each column of either.
    """
    tree = guide.tree
    record_at = dict(zip(tree.tips.tolist(), guide.records.tolist(), strict=True))
    inner, subtree_ends = np.flatnonzero(~tree.is_tip).tolist(), tree.ends.tolist()
    groups: dict[int, Group] = {}
    places: dict[int, Integers] = {}
    # Nodes of one height do not depend on each other.
    heights, rounds = [0] * len(subtree_ends), dict[int, list[int]]()
    for node in reversed(inner):
        heights[node] = 1 + max(heights[node + 1], heights[subtree_ends[node + 1]])
        rounds.setdefault(heights[node], []).append(node)

    def joined(node: int) -> None:
        children = node + 1, subtree_ends[node + 1]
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
    return MultipleAlignment(sequences, np.concatenate([places[tip] for tip in by_record]))


def align_profiles(job: Job, sequences: Sequences, guide: GuideTree) -> MultipleAlignment:
    """Return the progressive alignment by profiles alone, with no posteriors."""
    profile_aligner = ProfileAligner(sequences, guide.weights)

    def join(a: Profile, b: Profile) -> tuple[Profile, NewColumns]:
        operations = profile_aligner.align(a, b)
        return merged((a, b), new_columns(operations), len(operations)), new_columns(operations)

    return align_along(job, sequences, guide, profile_aligner.of, join)
