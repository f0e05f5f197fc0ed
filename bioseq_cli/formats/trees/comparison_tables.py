"""The tables of tree-compare: Robinson-Foulds distances, and the splits by which trees differ."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bioseq_cli.core.trees.compare import TreePairs, splits_only_in
from bioseq_cli.formats.io import table
from bioseq_cli.formats.trees.newick import label_text

DISTANCE_HEADER = ["tree_a", "tree_b", "rf", "rf_normalized", "branch_score"]


def distance_columns(pairs: TreePairs) -> list[table.Column]:
    """Return the columns of `DISTANCE_HEADER`, with a row for each of these pairs."""
    rf, normalised, branch_score = pairs.others.distances_to(pairs.tree, pairs.skipped)
    counts = np.full(len(rf), pairs.number), pairs.other_number + np.arange(len(rf)), rf
    return [*map(table.integers, counts), table.reals(normalised), table.reals(branch_score, 8)]


def split_lines(names: Sequence[str], pairs: Iterable[TreePairs], header: bool) -> Iterator[bytes]:
    """Yield a line for each split that only one tree of a pair has. `names` are of the taxa."""
    if header:
        yield table.header_text(["tree_a", "tree_b", "only_in", "length", "taxa"])
    labels = list(map(label_text, names))
    for tree, number, others, other_number, skipped in pairs:
        for b, other in enumerate(others.trees[skipped:], other_number):
            for side, own, rest in (("a", tree, other), ("b", other, tree)):
                for length, members in splits_only_in(own, rest):
                    shown = table.cell_text(table.reals([length], 10))
                    listed = ",".join(labels[taxon] for taxon in members.tolist())
                    yield table.header_text([str(number), str(b), side, shown, listed])
