"""Finds the branches of a tree that no column supports.

A column supports a branch if a most parsimonious history of it has a change there, between two
groups of rows with data. Missing data, the curve of a distance correction or an optimiser's
tolerance can each give a length to a branch with no such column, and do so in every bootstrap
replicate alike. The time is linear in tips times informative patterns.
"""

import numpy as np

from bioseq_cli.core.parsimony.kernels.branch_changes import mark_changes
from bioseq_cli.core.runtime.arrays import Flags, Integers, slices
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.editing import collapsed, has_clock
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import supports_of
from bioseq_cli.core.trees.tree import Tree

# Tips times states times patterns that are judged at once: few enough to stay in the cache.
_CELLS = 1 << 17
# Below this percentage, a support misleads nobody.
NOTABLE_SUPPORT = 50
# Rows count as a few SNPs apart with at most so many informative sites for each, and if this
# fraction of the notable branches have a column that fits them without conflict. On other data
# nearly every column conflicts with a sound tree, so that a conflict is no cause for doubt. Both
# were chosen ad hoc, and decide only a warning: looser values give it more often on sound trees.
_SPARSE_SITES, _CLEAN_FRACTION = 5, 2 / 3


def _taxa_of_tips(tree: Tree, patterns: SitePatterns) -> Integers:
    return Taxa(patterns.names, "the alignment").numbers(tree, "the tree")


def unsupported(tree: Tree, patterns: SitePatterns, movable: bool = True) -> Flags:
    """Flag each inner node, but the root, whose branch none of the patterns supports.

    Where missing data let a change be on any of several branches, it supports only the one
    furthest from the root, and unless `movable` none.
    """
    rows, marked = -np.cumsum(~tree.is_tip, dtype=np.int64), tree.is_tip.copy()
    rows[tree.tips] = _taxa_of_tips(tree, patterns)
    allowed = np.ascontiguousarray(patterns.state_sets.T, np.uint8)

    def mark(part: slice, moving: bool) -> bool:
        if marked[1:].all():
            return False
        codes = np.ascontiguousarray(patterns.codes[:, part])
        return mark_changes(tree.parents, rows, allowed, codes, marked.view(np.uint8), moving)

    parts = slices(len(patterns.weights), 64 + _CELLS // (len(tree.tips) * len(allowed)))
    # A change that can move must wait until every part has marked the branches that it needs.
    waiting = [part for part in parts if mark(part, False)]
    for part in waiting if movable else []:
        mark(part, True)
    if len(top := np.flatnonzero(tree.parents == 0)) == 2:  # These two branches are one split.
        marked[top] = marked[top].any()
    marked[0] = True
    return ~marked


def supported_part(tree: Tree, patterns: SitePatterns, least: float = 0) -> Tree:
    """Return the tree without the branches that are no longer than `least`, or unsupported."""
    tree = collapsed(tree, tree.lengths <= least)
    gone = unsupported(tree, patterns)
    return collapsed(tree, gone, has_clock(tree)) if gone.any() else tree


def _clean(tree: Tree, patterns: SitePatterns, nodes: Integers) -> Flags:
    """Flag the `nodes` whose branch parts some column's letters cleanly, with two rows a side."""
    first, stop = (side[nodes] for side in tree.tip_ranges)
    taxa, found = _taxa_of_tips(tree, patterns), np.zeros(len(nodes), bool)
    letters = np.arange(len(patterns.alphabet))
    for part in slices(len(patterns.weights), 1 + _CELLS // (len(taxa) * len(letters))):
        seen = patterns.codes[taxa, part, None] == letters
        before = np.concatenate([np.zeros_like(seen[:1]), seen]).cumsum(axis=0, dtype=np.int32)
        inside = before[stop] - before[first]
        outside = before[-1] - inside
        apart = ~np.minimum(inside, outside).any(axis=2)
        found |= (apart & (inside.sum(axis=2) > 1) & (outside.sum(axis=2) > 1)).any(axis=1)
    return found


def doubtful(tree: Tree, patterns: SitePatterns, clock: bool) -> list[str]:
    """Name the branches that have a notable support, but no column that is clear on it.

    `patterns` are the informative ones. In each column for such a branch, a neighbouring row is
    missing; or some row disagrees, in a tree that assumes a `clock` for rows a few SNPs apart.
    """
    splits = Taxa(tree.tip_names, "the tree").splits(tree, "the tree")
    if not splits.is_inner.any():
        return []
    tree = collapsed(tree, splits.redundant(tree))
    nodes = np.flatnonzero(supports_of(tree) >= NOTABLE_SUPPORT)
    unclear = unsupported(tree, patterns, movable=False)[nodes]
    if clock and patterns.sites <= _SPARSE_SITES * len(patterns.names):
        clean = _clean(tree, patterns, nodes)
        if clean.sum() >= _CLEAN_FRACTION * len(nodes):
            unclear |= ~clean
    return [tree.branch_name(node) for node in nodes[unclear].tolist()]
