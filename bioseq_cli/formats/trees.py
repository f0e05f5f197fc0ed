"""Trees from any format, one at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice

from bioseq_cli.core.sequences import require_distinct
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.newick import read_newick
from bioseq_cli.formats.nexus_trees import read_nexus_trees
from bioseq_cli.formats.source import Source


def placed_trees(sources: Iterable[Source]) -> Iterator[tuple[Tree, str]]:
    """Each tree, and how a message names it."""
    for source in sources:
        source.require(Content.TREES)
        read, number = read_newick if source.format == "newick" else read_nexus_trees, 0
        for number, tree in enumerate(read(source), 1):
            where = f"{source.name}, tree {number}"
            require_distinct(list(filter(None, tree.tip_names)), where)
            yield tree, where
        if not number:
            raise source.error("it has no tree")


def read_one_tree(source: Source) -> Tree:
    """A tree whose tips all have names."""
    (tree, _), *others = islice(placed_trees([source]), 2)
    if others:
        raise source.error("it has several trees; give one at a time")
    tree.require_names(source.name)
    return tree
