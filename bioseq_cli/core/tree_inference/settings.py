"""What every method of tree inference takes, and what it returns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.trees.editing import without_negative_lengths
from bioseq_cli.core.trees.prune import pruned_to_input
from bioseq_cli.core.trees.tree import Tree

# The rows of --report, as keys and values.
Report = list[tuple[str, str | int | float]]


@dataclass(frozen=True, eq=False, repr=False)
class TreeSettings:
    """How to infer a tree. A method reads only the fields whose flags `methods.METHODS` gives it.

    Attributes:
        topology: A tree to fit and score in the place of a search.
        topology_name: What messages call that tree.
        fixed_lengths: Whether that tree keeps its branch lengths too.
        fast: Whether a search is one hill climb from one starting tree.
        negative: "zero" or "keep", for negative branch lengths. None sets those of an inferred
            tree to 0, and keeps those of a given one.
        bootstrap: The number of bootstrap replicates, if any.
        on_replicate: Is called with the tree of each replicate, in order.
        sharded: Whether the job has only some of the replicates, and so adds no supports.
        local_support: The number of RELL resamplings, if any.
        max_trees: How many equally good trees to list, if any.
        full_report: Whether to report also the figures that take time or memory.
    """

    topology: Tree | None = None
    topology_name: str = "the given tree"
    fixed_lengths: bool = False
    fast: bool = False
    negative: str | None = None
    bootstrap: int | None = None
    on_replicate: Callable[[Tree], None] | None = None
    sharded: bool = False
    local_support: int | None = None
    max_trees: int | None = None
    full_report: bool = False

    def given_tree(self, job: Job, names: Sequence[str], where: str) -> Tree | None:
        """Return the topology, if any, pruned to the taxa `names` of the data called `where`."""
        if not self.topology:
            return None
        tree = pruned_to_input(job, self.topology, self.topology_name, names, where)
        if self.fixed_lengths:
            tree.require_lengths(self.topology_name, "--fixed-lengths")
            if self.negative == "zero":
                return without_negative_lengths(tree)[0]
        return tree


class InferredTree(NamedTuple):
    """A tree with its supports, the rows of its report, and what only some methods find.

    `quality` is that of a likelihood, and `best_trees` are the equally good trees. `ancestors`
    takes this tree with any root, and yields the letters of each inner node in preorder.
    """

    tree: Tree
    report: Report
    quality: FitQuality | None = None
    best_trees: Iterable[Tree] = ()
    ancestors: Callable[[Tree], Iterator[Bytes]] | None = None
