from collections import Counter
from functools import partial
from typing import Any

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import distances, tree_building
from bioseq_cli.cli.inputs.tree_building import Built, TreeSettings
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.distances.estimators import distance_named
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted, shown
from bioseq_cli.core.trees import editing
from bioseq_cli.core.trees.supports import supports_of
from bioseq_cli.core.trees.tree import Tree, name_list
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.trees.newick import newick_text
from bioseq_cli.formats.trees.reader import placed_trees

_BUILT = "the tree"
_FOR_DISTANCES = [name for name in distances.OPTION_NAMES if name != "model"]
_FOR_PARSIMONY = ["costs", "best_trees", "max_trees"]
_FOR_LIKELIHOOD = ["local_support", "ancestors"]
_FOR_BUILDING = ["method", "model", "bootstrap", "replicates", "topology", "fixed_lengths"]
_FOR_BUILDING += ["shard", "scheduler"]
_FOR_BUILDING += ["fast", "report", *_FOR_DISTANCES, *_FOR_PARSIMONY, *_FOR_LIKELIHOOD]


def _method(run: Run, values: dict[str, Any]) -> str:
    """Refuse the options that it has no use for."""
    method: str = values["method"]
    if values["topology"] and method in ("nj", "bionj", "upgma"):
        if options.given("method"):
            raise UsageError(f"--method {method} cannot fit --topology; use ls, parsimony or ml")
        run.note("judging the topology by least squares (see --method)")
        method = "ls"
    unused = {
        "parsimony": ["model", *_FOR_DISTANCES, *_FOR_LIKELIHOOD],
        "ml": [*_FOR_DISTANCES, *_FOR_PARSIMONY],
    }.get(method, ["fast", *_FOR_PARSIMONY, *_FOR_LIKELIHOOD])
    if method == "ml":
        options.refuse_with("with --method ml, whose --model takes +G4 or +G4{ALPHA}", "gamma")
    options.refuse_with(f"with --method {method}", *unused)
    if not values["bootstrap"]:
        options.refuse_with("without --bootstrap", "replicates", "shard", "scheduler")
    if options.given("shard"):
        unfit = "collapse", "local_support", "ancestors"
        options.refuse_with("with --shard, whose supports wait for tree-consensus", *unfit)
        if not run.wants("replicates"):
            options.refuse_with("with --shard alone, which writes only replicates", "root")
    if not run.wants("best_trees"):
        options.refuse_with("without --best-trees", "max_trees")
    if values["topology"]:
        options.refuse_with("with --topology", "best_trees", *["fast"] * (not values["bootstrap"]))
    else:
        options.refuse_with("without --topology", "fixed_lengths")
        if not values["bootstrap"] and not values["local_support"]:
            options.refuse_with("without --bootstrap or --local-support", "collapse")
    return method


def _build(run: Run, inputs: Inputs, values: dict[str, Any]) -> Built:
    values["method"] = _method(run, values)
    if (model := values["model"]) and model.isalnum():
        distance = distance_named(model) if values["method"] in tree_building.METHODS else None
        values["model"] = distance or model.lower()
    asked = distances.DistanceSettings(
        **{name: values.pop(name) for name in distances.OPTION_NAMES}
    )
    request = TreeSettings(**values, distances=asked)
    if request.method in tree_building.METHODS:
        return tree_building.by_distances(run, inputs, request)
    from bioseq_cli.cli.inputs.tree_searching import by_likelihood, by_parsimony

    return (by_likelihood if request.method == "ml" else by_parsimony)(run, inputs, request)


def _collapsed(run: Run, least: float | None, where: str, given: Tree) -> Tree:
    if least is None:
        return given
    supports = supports_of(given)
    if np.isnan(supports).all():
        if np.count_nonzero(~given.is_tip) > 1 and len(given.tips) > 3:
            raise DataError(f"{where} has no supports for --collapse to go by")
    elif 0 < np.nanmax(supports) <= 1 < least and where != _BUILT:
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
    rooted = editing.rooted_on(given, outgroup, where)
    if repeated := editing.repeated_names(given, outgroup):
        run.note(f"{where}: the outgroup has every tip named {name_list(repeated)}")
    return rooted


def _note_lost_clades(run: Run, given: Tree, edited: Tree, where: str) -> None:
    lost = Counter(editing.clade_names(given))
    if lost:
        lost -= Counter(editing.clade_names(edited))
    if lost:
        run.note(
            f"{where}: left out {counted(lost.total(), 'name')} whose clade is gone, "
            f"such as {shown(next(iter(lost)))}"
        )


@command(
    "bsq tree --method ml --local-support 1000 --report fit.tsv data/primates.fa",
    "bsq tree --bootstrap 100 --root Lemur_catta --collapse 70 data/primates.fa | bsq tree-draw",
    "bsq tree --method ls --root midpoint data/globins.fa",
    shards="the replicates. They are the output; or with --replicates, that is the tree "
    "with no supports",
    plot="the tree",
)
@options.files
@options.choice(
    "--method",
    choices=[*tree_building.METHODS, "parsimony", "ml"],
    help="From distances: neighbour joining, its weighted form BIONJ, UPGMA (rooted), or least "
    "squares. From an alignment: parsimony, or maximum likelihood.",
)
@click.option(
    "--model",
    metavar="MODEL",
    help=f"The distance. {distances.MODEL_HELP} For ml, a model as IQ-TREE spells it, such as "
    "GTR+F+G4 and LG+G4 (the defaults) or 'HKY{2.0}+I'; or auto, to choose by BIC.",
)
@distances.model_options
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
    "--local-support",
    type=options.whole(1),
    metavar="B",
    help="For ml: quicker supports, from B resamplings among the three arrangements at a branch.",
)
@click.option("--fast", is_flag=True, help="For parsimony and ml: one climb, and no more search.")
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
    help="Fit and score this tree by ls, parsimony or ml, and do not search.",
)
@click.option("--fixed-lengths", is_flag=True, help="Keep the lengths of --topology too.")
@click.option(
    "--costs",
    type=options.INPUT,
    metavar="FILE",
    help="For parsimony: a matrix with the cost of each change.",
)
@click.option(
    "--best-trees",
    type=options.OUTPUT,
    metavar="FILE",
    help="For parsimony: write the equally good trees to FILE.",
)
@click.option(
    "--max-trees",
    type=options.whole(1, 10**6),
    default=100,
    show_default=True,
    help="The most trees for --best-trees.",
)
@click.option(
    "--ancestors",
    type=options.OUTPUT,
    metavar="FILE",
    help="For ml: name the inner nodes, and write the likeliest sequence of each to FILE.",
)
@click.option(
    "--report",
    type=options.OUTPUT,
    metavar="FILE",
    help="Write the tree's log-likelihood and model, parsimony or sum of squares to FILE.",
)
def tree(
    run: Run, files: list[str], root: str | None, collapse: float | None, **building: Any
) -> None:
    """Build a tree, and write it as one line of Newick.

    Reads an alignment or, for the distance methods, anything that distance reads. Given trees, it
    only roots, collapses and rewrites them. Rooting keeps each support on its split.
    """
    inputs = run.inputs(files)
    inputs.first.require(*distances.CONTENTS, Content.TREES)
    if any(map(options.given, _FOR_BUILDING)):
        inputs.first.prefer_sequences()
    if inputs.first.holds(*distances.CONTENTS):
        built, finish = _build(run, inputs, building)
        if options.given("shard") and not run.wants("replicates"):
            return
        trees = iter([(built, _BUILT)])
    else:
        options.refuse_with("on a tree, which is only rewritten", *_FOR_BUILDING)
        trees, finish = placed_trees(inputs, allow_repeated_names=True), None
        if options.given("negative") and building["negative"] == "zero":
            trees = ((editing.without_negative_lengths(x)[0], where) for x, where in trees)
    for number, (given, where) in enumerate(trees):
        # Rooting comes first, because collapsing changes the lengths of paths.
        current = given if root is None else _rooted(run, given, root, where)
        simplify = partial(_collapsed, run, collapse, where)
        current = finish(current, simplify) if finish else simplify(current)
        if current is not given:
            _note_lost_clades(run, given, current, where)
        run.write(newick_text(current))
        run.plot_first(number, "tree", current, lambda x, figure: plots.tree.draw(x, figure))
