"""The table of the methods of `bsq tree`.

To add a method, write its function and give it a row in `METHODS`. The choices and the help of
--method, the reading of the input, and the refusal of the options that it does not take all follow
from that row. A new setting is a field of `TreeSettings` and an option in cli/options/tree.py; if
only some methods take it, their rows name its flag. Then run `make man`.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from bioseq_cli.core.runtime.job import Job

if TYPE_CHECKING:
    from bioseq_cli.core.tree_inference.from_distances import Builder
    from bioseq_cli.core.tree_inference.settings import InferredTree, TreeSettings
    from bioseq_cli.core.tree_inference.sites import SiteData

Inference = Callable[[Job, "SiteData", "TreeSettings"], "InferredTree"]


class DistanceMethod(NamedTuple):
    """A method that reads distances, and so takes all the options that estimate them.

    `load` returns its function, which only has to build a tree from a matrix:
    `from_distances.infer` adds the bootstrap and the report. `flags` are the options that it takes,
    of those that some other method does not. With a `clock`, it assumes that all tips are equally
    far from the root.
    """

    description: str
    load: Callable[[], "Builder"]
    flags: tuple[str, ...] = ("--model",)
    clock: bool = False


class AlignmentMethod(NamedTuple):
    """A method that reads the columns of a multiple alignment. Its fields are as above."""

    description: str
    load: Callable[[], Inference]
    flags: tuple[str, ...]


# These import on use, so that neither the help nor another method waits for them.
def _joining(weighted: bool = False) -> "Builder":
    from bioseq_cli.core.distances.clustering import neighbour_joining

    return partial(neighbour_joining, weighted=weighted)


def _upgma() -> "Builder":
    from bioseq_cli.core.distances.clustering import upgma

    return upgma


def _least_squares() -> "Builder":
    from bioseq_cli.core.distances.least_squares import least_squares

    return least_squares


def _parsimony() -> Inference:
    from bioseq_cli.core.tree_inference.maximum_parsimony import infer

    return infer


def _likelihood() -> Inference:
    from bioseq_cli.core.tree_inference.maximum_likelihood import infer

    return infer


# By the value of --method. The first is the default.
METHODS: dict[str, DistanceMethod | AlignmentMethod] = {
    "nj": DistanceMethod("neighbour joining", _joining),
    "bionj": DistanceMethod("BIONJ, its weighted form", partial(_joining, weighted=True)),
    "upgma": DistanceMethod("UPGMA, which is rooted", _upgma, clock=True),
    "ls": DistanceMethod("least squares", _least_squares, ("--model", "--topology")),
    "parsimony": AlignmentMethod(
        "Fitch or Sankoff parsimony, by branch and bound or by SPR and the ratchet",
        _parsimony,
        ("--topology", "--fast", "--costs", "--best-trees"),
    ),
    "ml": AlignmentMethod(
        "maximum likelihood, by SPR hill climbing with NNI perturbation",
        _likelihood,
        (
            "--model",
            "--topology",
            "--fast",
            "--local-support",
            "--ancestors",
            "--align",
            "--alignment",
        ),
    ),
}
# The default where a topology is given, which the first method cannot fit.
DEFAULT_FOR_A_TOPOLOGY = "ls"
