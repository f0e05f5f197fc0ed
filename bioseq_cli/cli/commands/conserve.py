import os
from dataclasses import replace
from typing import NamedTuple

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import read_alignment
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.conservation.anchored import Anchored, along_row
from bioseq_cli.core.conservation.fit import find_conserved
from bioseq_cli.core.conservation.phylo_hmm import PhyloHMM
from bioseq_cli.core.likelihood import given_tree
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.models import (
    FAMILY_NAMES,
    SubstitutionModel,
    is_model_name,
    model_named,
    require_suitable,
)
from bioseq_cli.core.substitution.site_patterns import SitePatterns, patterns_of
from bioseq_cli.core.substitution.variable_sites import warn_of_only_variable_sites
from bioseq_cli.core.trees.prune import pruned_to_input
from bioseq_cli.core.trees.tree import Tree, name_list, tidy
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.report import Entry, report_text
from bioseq_cli.formats.io.source import Inputs, as_text
from bioseq_cli.formats.models.phast_model import read_phast_model, with_row_names
from bioseq_cli.formats.tracks import conservation
from bioseq_cli.formats.trees.newick import newick_text


class _Given(NamedTuple):
    """What --model and --tree say. `tree_name` is the file that the tree is from."""

    model: SubstitutionModel | None
    shape: float | None
    tree: Tree | None
    tree_name: str
    may_number_tips: bool


class _Neutral(NamedTuple):
    """`shape` is a given one of gamma rates. `averaged` says that the tree was fitted to all the
    columns, conserved ones too, so that its scale is still open."""

    tree: Tree
    model: SubstitutionModel
    shape: float | None
    averaged: bool
    parameters: int


def _transitions(text: str) -> tuple[float, ...]:
    try:
        values = tuple(map(float, text.split(",")))
    except ValueError:
        values = ()
    if len(values) != 2 or not all(1e-12 <= value < 1 for value in values):
        raise ValueError(
            f"'{text}' is not two probabilities above 0 and below 1, such as 0.01,0.005"
        )
    return values


def _anchored(inputs: Inputs, reference: str | None, tree: Tree | None) -> Anchored:
    if inputs.first.format == "maf":
        from bioseq_cli.formats.alignments.maf import read_along

        return read_along(inputs.only(), reference, inputs.alphabet, tree.tip_names if tree else [])
    alignment = read_alignment(inputs, "conserve")
    if reference is not None and reference not in alignment.names:
        raise DataError(
            f"{inputs.name} has no row {shown(reference)}; it has {name_list(alignment.names)}"
        )
    return along_row(alignment, 0 if reference is None else alignment.names.index(reference))


def _given(run: Run, path: str | None, given: str | None, classes: bool) -> _Given:
    tree = shape = model = None
    if given and not os.path.isfile(given) and is_model_name(given):
        model = options.substitution_model(given)
        shape = None if "shape" in model.free else model.shape
    elif given:
        if given != "-" and not os.path.lexists(given):
            raise DataError(f"{given}: no such file, and the models are {', '.join(FAMILY_NAMES)}")
        source = run.side_input(given)
        model, shape, tree = read_phast_model(source)
        if shape and not classes:
            run.note(f"ignoring the gamma rates of {source.name}, as phastCons does (see --rates)")
    if path:
        from bioseq_cli.formats.trees.reader import read_one_tree

        tree = read_one_tree(source := run.side_input(path))
    return _Given(model, shape, tree, source.name if tree else "", not path)


def _neutral(
    run: Run, patterns: SitePatterns, where: str, given: _Given, classes: bool
) -> _Neutral:
    model, shape, tree, tree_name, may_number_tips = given
    require_suitable(model, patterns.alphabet)
    model = model or model_named(given_tree.DEFAULTS[patterns.alphabet.kind])
    measured = False
    if tree:
        tree = with_row_names(tree, patterns.names) if may_number_tips else tree
        tree = pruned_to_input(run, tree, tree_name, patterns.names, where)
        if measured := not np.isnan(tree.lengths[1:]).all():
            tree.require_lengths(tree_name, "conserve")
            tree.require_no_negative(tree_name)
    if wanting := ["a tree"] * (not measured) + [model.name] * bool(model.free):
        run.note(f"fitting {' and '.join(wanting)} to the alignment")
    if tree:
        tree, model, quality = given_tree.fit_topology(run, patterns, tree, model, measured)
    else:
        from bioseq_cli.core.likelihood import inference, search

        tree, model, quality = inference.best_tree(
            run, patterns, model, search.ONE_CLIMB, [run.seed]
        )
    parameters = quality.parameters
    if classes or not given.model:  # The states take the place of gamma rates.
        parameters -= "shape" in model.free
        model = replace(model, shape=None, categories=1)
    return _Neutral(tree, model, shape, not measured, parameters)


@command(
    "bsq conserve --transitions 0.05,0.02 data/primates.fa",
    "bsq conserve --reference Pan --rho 0.3 --transitions 0.05,0.02 -f wig data/primates.fa",
    "bsq tree --method ml data/primates.fa | bsq conserve --tree - --rates 4 data/primates.fa",
    plot="the posteriors and the elements along the reference",
)
@options.files
@click.option(
    "--tree", type=options.INPUT, metavar="FILE", help="The neutral tree; by default it is fitted."
)
@click.option(
    "--model",
    type=options.INPUT,
    metavar="MODEL|FILE",
    help="A .mod file of PHAST, with its tree; or a model as IQ-TREE spells it. By default "
    "GTR+F+G4 or LG+G4 is fitted.",
)
@click.option(
    "--rho",
    type=options.real(1e-6, 1),
    help="The rate of the conserved state, where the neutral one has 1.",
)
@click.option(
    "--transitions",
    type=options.Parsed("mu,nu", _transitions),
    help="The chances, from one column to the next, to leave the conserved state and to enter it.",
)
@click.option(
    "--rates",
    type=options.whole(2, 64),
    metavar="K",
    help="Instead, K classes of gamma rates, of which the slowest is the conserved one.",
)
@click.option(
    "--autocorrelation",
    type=options.real(0, 0.999999),
    help="With --rates, the chance that a column keeps the last class without a new draw.",
)
@click.option(
    "--reference", metavar="NAME", help="The row whose coordinates are used; by default the first."
)
@options.choice(
    "-f",
    "--format",
    "layout",
    choices=conservation.LAYOUTS,
    help="The conserved elements as a table or BED, or each position's posterior.",
)
@options.report
def conserve(
    run: Run,
    files: list[str],
    tree: str | None,
    model: str | None,
    rho: float | None,
    transitions: tuple[float, float] | None,
    rates: int | None,
    autocorrelation: float | None,
    reference: str | None,
    layout: str,
) -> None:
    """Find the conserved parts of an alignment or a MAF file, with a phylogenetic HMM.

    Elements follow the most likely path. 'posterior' is the mean probability of the conserved
    state along one, and 'log_odds' its evidence in bits. What is not given is estimated, and
    if the fit is then no better than one state, there is no element.
    """
    if rates:
        options.refuse_with("with --rates", "rho", "transitions")
    elif autocorrelation is not None:
        raise UsageError("--autocorrelation cannot be used without --rates")
    inputs = run.inputs(files)
    asked = _given(run, tree, model, bool(rates))
    anchored = _anchored(inputs, reference, asked.tree)
    if len(anchored.alignment.names) < 2 or not anchored.lettered.any():
        raise DataError(f"{inputs.name}: conserve needs a reference with letters, and another row")
    patterns, columns = patterns_of(anchored.alignment)
    warn_of_only_variable_sites(run, patterns.codes, len(patterns.alphabet), patterns.weights)
    neutral = _neutral(run, patterns, inputs.name, asked, bool(rates))
    hmm = PhyloHMM(run, anchored, patterns, columns, neutral[:2], rates)
    mu, nu = transitions or (None, None)
    given = {
        "rho": rho,
        "mu": mu,
        "nu": nu,
        "alpha": neutral.shape,
        "autocorrelation": autocorrelation,
    }
    fixed = {name: value for name in hmm.value_names if (value := given[name]) is not None}
    free = [name for name in hmm.value_names if name not in fixed]
    if (free or neutral.averaged) and not patterns.varies:
        raise DataError(f"{inputs.name}: no column varies, so there is nothing to estimate from")
    values, decoded, one_state = find_conserved(run, hmm, fixed, neutral.averaged, len(columns))
    loglik, posteriors, elements = decoded
    found, kept = anchored.placed(elements.starts, elements.stops, posteriors)
    if layout == "wig":
        run.write_all(conservation.wiggle_text(anchored, posteriors))
    elif layout == "bedgraph":
        run.write_all(conservation.segments_text(layout, anchored.curve(posteriors), None))
    else:
        run.write(table.header_text(conservation.HEADER) * (layout == "tsv" and run.header))
        run.write_all(conservation.segments_text(layout, found, elements.log_odds[kept]))
    if run.wants("report"):
        scaled = replace(neutral.tree, lengths=tidy(neutral.tree.lengths * values.pop("scale", 1)))
        entries: list[Entry] = [(name, values.get(name, "NA")) for name in hmm.value_names]
        entries += [("elements", len(found.starts)), ("model", str(neutral.model))]
        entries += [("tree", as_text(newick_text(scaled)).strip())]
        entries += [("loglik_one_state", table.cell_text(table.logliks([one_state])))]
        parameters = neutral.parameters + len(values.keys() & free)
        quality = FitQuality(loglik, parameters, len(columns))
        run.write(report_text(quality, entries), "report")
    if run.picture:
        overview = anchored.overview(posteriors, found)
        run.plot(lambda figure: plots.segments.draw(overview, conservation.LABELS, False, figure))
