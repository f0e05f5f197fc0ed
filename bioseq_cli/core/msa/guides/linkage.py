"""A guide tree by single linkage of the longest common subsequences (LCS) of all pairs.

As in FAMSA (Deorowicz and others 2016), each sequence joins its nearest relative. The time is that
of all pairs, at some hundred pairs of letters in a step, but the memory is linear. A set that is
too large for that is divided among seeds, as in PartTree (Katoh and Toh 2007).
"""

import heapq
from collections.abc import Callable

import numpy as np

from bioseq_cli.core.msa import kernels
from bioseq_cli.core.msa.guides.guide import GuideTree, numbered_guide
from bioseq_cli.core.msa.kernels.single_linkage import add_rows
from bioseq_cli.core.runtime.arrays import Integers, Symbols, run_starts, slices
from bioseq_cli.core.runtime.job import Advance, Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.trees.tree import tree_from_children, tree_from_joins

# Two sequences with d letters outside their LCS are d to this power, over the LCS, apart. Below 1,
# a long match counts for more than an equally good short one. Chosen ad hoc.
_POWER = 0.75
# The pairs of letters that may be compared in all pairs, about a minute's work; and the seeds of a
# larger set. More seeds divide it better and take longer. Chosen ad hoc.
_MOST_CELLS, _SEEDS = 2e13, 200
_ROWS_AT_ONCE = 32
# Unrelated DNA has an LCS of about 0.65 of its length. Below this share a link may be chance.
_SURE_SHARE = 0.75


class _Linker:
    """Builds the tree from the tips up. Nodes are the records, and then the joins in order."""

    def __init__(self, job: Job, sequences: Sequences, advance: Advance) -> None:
        self._job, self._sequences, self._advance = job, sequences, advance
        self._penalties = (np.arange(2 * sequences.lengths.max() + 1) ** _POWER).astype("f4")
        self.parents, self.heights = [0] * len(sequences), [0.0] * len(sequences)

    def _coded(self, records: Integers) -> Sequences:
        taken = self._sequences.take(records)
        return Sequences(
            taken.names, taken.alphabet.codes[taken.letters], taken.offsets, taken.alphabet
        )

    def _link(self, records: Integers, nodes: list[int]) -> int:
        """Join the nodes for which these records stand, longest first, and return their root."""
        own, count = self._coded(records), len(records)
        table = kernels.lcs.LcsTable(own.letters, own.offsets, len(own.alphabet))
        partners, (heights, spare) = np.zeros(count, np.int32), np.zeros((2, count), np.float32)

        def common(rows: slice) -> Symbols:
            return table.lengths(own.letters, own.offsets[rows.start : rows.stop + 1], rows.stop)

        parts = list(slices(count, _ROWS_AT_ONCE))
        for rows, found in zip(parts, self._job.map(common, parts), strict=True):
            add_rows(found, rows.start, own.lengths, self._penalties, partners, heights, spare)
        for at in np.argsort(heights, kind="stable")[:-1].tolist():
            partner = int(partners[at])
            self.parents[nodes[at]] = self.parents[nodes[partner]] = len(self.parents)
            nodes[partner] = len(self.parents)
            self.parents.append(0)
            self.heights.append(float(heights[at]))
        return nodes[-1]

    def _nearest(self, records: Integers, seeds: Integers) -> Integers:
        """Return, for each record, which of the seeds is nearest to it."""
        chosen = self._coded(seeds)
        table = kernels.lcs.LcsTable(chosen.letters, chosen.offsets, len(chosen.alphabet))

        def nearest(part: slice) -> Integers:
            own = self._coded(records[part])
            common = table.lengths(own.letters, own.offsets, len(seeds))
            outside = own.lengths[:, None] + chosen.lengths - 2 * common
            return np.asarray((self._penalties[outside] / (common + 1e-3)).argmin(axis=1))

        return np.concatenate(list(self._job.map(nearest, slices(len(records), 256))))

    def subtree(self, records: Integers, most_cells: float) -> int:
        """Join these records, which come longest first, and return their root."""
        cells = float(self._sequences.lengths[records].sum()) ** 2 / 2
        if cells <= most_cells or len(records) <= 2 * _SEEDS:
            root = self._link(records, records.tolist())
            self._advance(len(records))
            return root
        places = np.arange(_SEEDS) * len(records) // _SEEDS
        nearest = self._nearest(records, records[places])
        nearest[places] = np.arange(_SEEDS)
        order = np.argsort(nearest, kind="stable")
        parts = np.split(records[order], run_starts(nearest[order])[1:])
        # Each part gets its share of the budget, and is cut in two if the seeds did not divide it.
        roots = [
            self._part(own, most_cells * len(own) / len(records), len(records)) for own in parts
        ]
        return self._link(records[places], roots)

    def _part(self, records: Integers, most_cells: float, whole: int) -> int:
        if 2 * len(records) <= whole:
            return self.subtree(records, most_cells)
        halves = np.array_split(records, 2)
        roots = [self.subtree(half, most_cells / 2) for half in halves]
        return self._link(np.array([half[0] for half in halves]), roots)


def linkage_guide(job: Job, sequences: Sequences) -> GuideTree:
    """Return the guide tree of two or more sequences. Its branches have no lengths."""
    return _guide_of(_linked(job, sequences).parents, len(sequences))


def _linked(job: Job, sequences: Sequences) -> _Linker:
    with job.progress("comparing pairs", len(sequences)) as advance:
        linker = _Linker(job, sequences, advance)
        linker.subtree(np.argsort(-sequences.lengths, kind="stable"), _MOST_CELLS)
    return linker


def _guide_of(parents: list[int], count: int) -> GuideTree:
    names, lengths = list(map(str, range(count))), np.full(len(parents), np.nan)
    return numbered_guide(tree_from_joins(names, parents, lengths))


def relinked_guide(
    job: Job, sequences: Sequences, most: int, guide_of: Callable[[Sequences], GuideTree]
) -> GuideTree:
    """Return the linkage tree of DNA, but with its links that may be chance made again.

    It is cut there into at most so many clusters, and `guide_of` joins their longest members.
    """
    linker, count = _linked(job, sequences), len(sequences)
    children: list[list[int]] = [[] for _ in linker.parents]
    longest = list(range(len(children)))
    for node, parent in enumerate(linker.parents[:-1]):
        children[parent].append(node)
        longest[parent] = max((longest[x] for x in children[parent]), key=sequences.lengths.item)
    usual = float(np.sort(sequences.lengths)[count // 2])
    unsure = (2 * usual * (1 - _SURE_SHARE)) ** _POWER / (usual * _SURE_SHARE)
    clusters = [(-linker.heights[-1], len(children) - 1)]
    while len(clusters) < most and -clusters[0][0] > unsure:
        for child in children[heapq.heappop(clusters)[1]]:
            heapq.heappush(clusters, (-linker.heights[child], child))
    if len(clusters) < 3:
        return _guide_of(linker.parents, count)
    roots = sorted(node for _, node in clusters)
    top = guide_of(sequences.take(np.array([longest[node] for node in roots])))
    made = dict(zip(top.tree.tips.tolist(), [roots[at] for at in top.records], strict=True))
    for node in reversed(range(len(top.children))):
        if below := top.children[node]:
            made[node] = len(children)
            children.append([made[child] for child in below])
    labels = [*map(str, range(count)), *[""] * (len(children) - count)]
    lengths = np.full(len(children), np.nan)
    return numbered_guide(tree_from_children(made[0], children, lengths, labels))
