"""Trees from any format, one at a time."""

from collections.abc import Iterator

from bioseq_cli.core.sequences import require_distinct
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.newick import read_newick
from bioseq_cli.formats.nexus import read_nexus_trees
from bioseq_cli.formats.source import Inputs


def read_trees(inputs: Inputs) -> Iterator[Tree]:
    for source in inputs:
        source.require(Content.TREES)
        read, number = read_newick if source.format == "newick" else read_nexus_trees, 0
        for number, tree in enumerate(read(source), 1):
            require_distinct(list(filter(None, tree.tip_names)), f"{source.name}, tree {number}")
            yield tree
        if not number:
            raise source.error("it has no tree")
