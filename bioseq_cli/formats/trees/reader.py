"""Reads trees from Newick, NEXUS and PAML files, one at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from bioseq_cli.core.sequences.records import require_distinct
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.newick import read_newick
from bioseq_cli.formats.trees.paml_trees import read_paml_trees, starts_with_counts


def _read(source: Source) -> Iterator[Tree]:
    if source.format in ("nexus", "nexus-trees"):
        from bioseq_cli.formats.trees.nexus_trees import read_nexus_trees

        return read_nexus_trees(source)
    return read_paml_trees(source) if starts_with_counts(source) else read_newick(source)


def placed_trees(
    sources: Iterable[Source], allow_repeated_names: bool = False
) -> Iterator[tuple[Tree, str]]:
    """Yield each tree, and how a message names it.

    Tips may share a name, as in a gene tree, only for work that does not tell them apart by it.
    """
    for source in sources:
        source.require(Content.TREES)
        number = 0
        for number, tree in enumerate(_read(source), 1):
            where = f"{source.name}, tree {number}"
            if not allow_repeated_names:
                require_distinct(list(filter(None, tree.tip_names)), where)
            yield tree, where
        if not number:
            raise source.error("it has no tree")


def read_one_tree(source: Source) -> Tree:
    """Read a file's only tree, whose tips must all have different names. Its weight is dropped."""
    (tree, _), *others = islice(placed_trees([source]), 2)
    if others:
        raise source.error("it has several trees; give one at a time")
    tree.require_names(source.name)
    return replace(tree, weight=1)
