from collections.abc import Iterator
from functools import partial
from typing import Any

import click
import numpy as np

from bioseq_cli.cli import distance_input, options, plotting, tree_building
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import DataError, UsageError, counted
from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.evolution.measures import AlignedRows
from bioseq_cli.core.trees import editing, least_squares
from bioseq_cli.core.trees.supports import supports_of
from bioseq_cli.core.trees.tree import Tree, require_same_taxa
from bioseq_cli.formats.names import Content
from bioseq_cli.formats.newick import newick_text
from bioseq_cli.formats.report import Entry, report_text
from bioseq_cli.formats.source import Inputs
from bioseq_cli.formats.trees import placed_trees, read_one_tree

_FOR_BUILDING = ("method", "bootstrap", "topology", "report", *distance_input.OPTION_NAMES)


def _built(
    run: Run,
    inputs: Inputs,
    method: str,
    negative: str,
    bootstrap: int | None,
    topology: str | None,
    fixed_lengths: bool,
    **asked: Any,
) -> Tree:
    given = distance_input.read_distances(run, inputs, distance_input.Request(**asked))
    rows, make = given.measure, partial(tree_building.METHODS[method], run)
    if bootstrap and not isinstance(rows, AlignedRows):
        what = "--align drops its gaps" if asked["align"] else f"{inputs.name} is not one"
        what = "--model kmer uses none" if given.model == "kmer" else what
        raise DataError(
            f"--bootstrap resamples columns, so it needs a multiple alignment, and {what}"
        )
    if topology:
        source = run.side_input(topology)
        shape = read_one_tree(source)
        require_same_taxa(rows.names, inputs.name, shape.tip_names, source.name)
        if fixed_lengths:
            shape.require_lengths(source.name, "--fixed-lengths")

    def fit(matrix: DistanceMatrix) -> Tree:
        return shape if fixed_lengths else least_squares.fitted(matrix, shape)

    built, matrix = tree_building.build(run, given, fit if topology else make)
    if negative == "zero" and (options.given("negative") or not fixed_lengths):
        built, changed = editing.without_negative_lengths(built)
        if changed:
            run.note(f"set {counted(changed, 'negative branch length')} to 0 (see --negative)")
    entries: list[Entry] = []
    if bootstrap and isinstance(rows, AlignedRows):
        built, entries = tree_building.supported(run, built, rows, method, bootstrap)
    if matrix:
        fitted: list[Entry] = [
            ("method", method),
            ("model", given.model or "NA"),
            ("taxa", len(matrix.names)),
            ("tree_length", float(built.lengths[1:].sum())),
            ("sum_of_squares", least_squares.sum_of_squares(matrix, built)),
        ]
        run.write(report_text(None, fitted + entries), "report")
    return built


def _collapsed(run: Run, given: Tree, least: float, where: str) -> Tree:
    supports = supports_of(given)
    if np.isnan(supports).all():
        if np.count_nonzero(~given.is_tip) > 1 and len(given.tips) > 3:
            raise DataError(f"{where} has no supports for --collapse to go by")
    elif 0 < np.nanmax(supports) <= 1 < least and not options.given("bootstrap"):
        run.warn(f"{where} has no support above 1; is --collapse {least:g} on the same scale?")
    if options.given("root") and (supports[given.parents == 0] < least).any():
        run.warn(f"{where}: the root is on a branch that --collapse removes, so it is a polytomy")
    return editing.collapsed(given, supports < least, editing.has_clock(given))


def _rooted(run: Run, given: Tree, root: str, where: str) -> Tree:
    if len(top := supports_of(given)[given.parents == 0]) == 2 and abs(top[0] - top[1]) > 0:
        run.warn(f"{where}: the root's two branches are one split, which keeps the first support")
    if root == "midpoint":
        return editing.rooted_at_midpoint(given, where)
    names = set(given.tip_names)
    parts = [root] if root in names else filter(None, root.split(","))
    outgroup = [part if part in names else part.strip() for part in parts]
    if not outgroup:
        raise UsageError("--root takes midpoint, or the names of some tips")
    return editing.rooted_on(given, outgroup, where)


@command(
    "bsq tree data/primates.fa",
    "bsq tree --bootstrap 100 --root Lemur_catta --collapse 70 data/primates.fa | bsq tree-draw",
    "bsq align data/globins.fa | bsq distance | bsq tree --method ls --root midpoint",
)
@options.files
@options.choice(
    "--method",
    choices=list(tree_building.METHODS),
    help="Neighbour joining, its weighted form BIONJ, UPGMA (rooted), or least squares.",
)
@distance_input.model_options
@click.option(
    "--bootstrap",
    type=options.whole(1),
    metavar="B",
    help="Label each branch with the percentage of B resampled alignments that give it.",
)
@click.option(
    "--replicates", type=options.OUTPUT, metavar="FILE", help="Write the B trees to FILE."
)
@click.option(
    "--root",
    metavar="midpoint|NAME[,NAME...]",
    help="Root half way along the longest path, or on the branch to this outgroup.",
)
@click.option(
    "--collapse",
    type=options.real(0),
    metavar="X",
    help="Remove the branches whose support is below X.",
)
@options.choice(
    "--negative",
    choices=["zero", "keep"],
    help="What to do with negative branch lengths; a given tree keeps them by default.",
)
@click.option(
    "--topology",
    type=options.INPUT,
    metavar="FILE",
    help="Fit lengths to this tree by least squares, and do not search.",
)
@click.option("--fixed-lengths", is_flag=True, help="Keep the lengths of --topology too.")
@click.option(
    "--report",
    type=options.OUTPUT,
    metavar="FILE",
    help="Write the tree's length and sum of squares, and the failed replicates, to FILE.",
)
@plotting.option("the tree")
def tree(
    run: Run, files: list[str], root: str | None, collapse: float | None, **building: Any
) -> None:
    """Build a tree, and write it as one line of Newick.

    Reads a distance matrix, or anything that distance reads. Given trees, it only collapses, roots
    and rewrites them. Rooting keeps each support on its split.
    """
    inputs = run.inputs(files)
    inputs.first.require(*distance_input.CONTENTS, Content.TREES)
    if not building["bootstrap"]:
        options.refuse_with("without --bootstrap", "replicates")
    if not building["topology"]:
        options.refuse_with("without --topology", "fixed_lengths")

    def trees() -> Iterator[tuple[Tree, str]]:
        if not inputs.first.holds(*distance_input.CONTENTS):
            options.refuse_with("on a tree, which is only rewritten", *_FOR_BUILDING)
            zeroed = options.given("negative") and building["negative"] == "zero"
            for given, where in placed_trees(inputs):
                yield editing.without_negative_lengths(given)[0] if zeroed else given, where
            return
        if building["topology"] and building["method"] != "ls":
            if options.given("method"):
                raise UsageError(f"--method {building['method']} cannot fit --topology; use ls")
            run.note("judging the topology by least squares")
            building["method"] = "ls"
        if not building["bootstrap"] and not building["topology"]:
            options.refuse_with("without --bootstrap, which gives the supports", "collapse")
        yield _built(run, inputs, **building), "the tree"

    for number, (current, where) in enumerate(trees()):
        # Rooting comes first, because collapsing changes the lengths of paths.
        current = current if root is None else _rooted(run, current, root, where)
        current = current if collapse is None else _collapsed(run, current, collapse, where)
        run.write(newick_text(current))
        plotting.plot_first(run, number, "tree", current)
