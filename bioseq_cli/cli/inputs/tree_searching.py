"""The methods of tree that judge the columns of an alignment: parsimony and likelihood."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress, count

import numpy as np

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.alignments import read_alignment
from bioseq_cli.cli.inputs.tree_building import (
    Built,
    TreeSettings,
    supported,
    warn_of_doubtful_supports,
)
from bioseq_cli.cli.options.values import substitution_model
from bioseq_cli.core.likelihood import given_tree, inference, inner_nodes, search
from bioseq_cli.core.likelihood.engine import LONGEST, shortest_length
from bioseq_cli.core.parsimony import search as parsimony
from bioseq_cli.core.parsimony.column_support import supported_part
from bioseq_cli.core.runtime.arrays import Integers, Random
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, alphabet_of
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named, require_suitable
from bioseq_cli.core.substitution.site_patterns import SitePatterns, patterns_of
from bioseq_cli.core.substitution.variable_sites import warn_of_only_variable_sites
from bioseq_cli.core.tree_inference.bootstrap import Replicate
from bioseq_cli.core.trees.prune import with_tips_beside
from bioseq_cli.core.trees.supports import side_by_side
from bioseq_cli.core.trees.tree import Tree, inner_label, name_and_support
from bioseq_cli.formats.io.report import Entry, report_text
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.matrices.step_costs import read_costs
from bioseq_cli.formats.sequences.fastx import fasta_text
from bioseq_cli.formats.trees.newick import newick_text


def _read(
    run: Run, inputs: Inputs, request: TreeSettings
) -> tuple[SitePatterns, Integers, list[Entry]]:
    alignment = read_alignment(inputs, f"--method {request.method}")
    patterns, columns = patterns_of(alignment)
    spelled = alignment.rows | 32
    if alignment.alphabet == DNA and (spelled == ord("u")).any() and (spelled != ord("t")).all():
        patterns = replace(patterns, alphabet=alphabet_of("ACGU"))
    entries: list[Entry] = [
        ("method", request.method),
        ("taxa", len(patterns.names)),
        ("sites", patterns.sites),
        ("patterns", len(patterns.weights)),
        ("informative_sites", patterns.informative_sites),
    ]
    patterns.warn_of_empty_rows(run)
    return patterns, columns, entries


def _placeable(
    patterns: SitePatterns, given: Tree | None
) -> tuple[SitePatterns, Callable[[Tree], Tree]]:
    """Return the rows to search with, and a function that adds the empty ones to a tree of those.

    Empty rows would wander among the replicates, and take the support from every clade. A given
    tree has placed them already.
    """
    empty = patterns.empty_rows
    if given or empty.all() or not empty.any():
        return patterns, lambda tree: tree
    kept, names = patterns.of_taxa(np.flatnonzero(~empty)), list(compress(patterns.names, empty))
    return kept, lambda tree: with_tips_beside(tree, names, kept.names[0])


def _seed(random: Random) -> list[int]:
    return [int(random.integers(1 << 62))]


def by_parsimony(run: Run, inputs: Inputs, request: TreeSettings) -> Built:
    every_row, _, entries = _read(run, inputs, request)
    costs = read_costs(run.side_input(request.costs), every_row.alphabet) if request.costs else None
    given, listing = request.given_tree(run, every_row.names, inputs.name), run.wants("best_trees")
    patterns, completed = _placeable(every_row, given)
    if given:
        best = parsimony.Best([given], False)
    else:
        most = request.max_trees + 1 if listing else 1
        best = parsimony.search(run, patterns, costs, [run.seed], request.fast, most)
    tree = completed(parsimony.with_changes(best.trees[0], patterns, costs))
    entries.append(("parsimony", f"{tree.lengths[1:].sum():.12g}"))
    entries.append(("exact", "NA" if given else "yes" if best.exact else "no"))
    if listing:
        if len(best.trees) > request.max_trees:
            run.warn(
                f"more than {counted(request.max_trees, 'tree')} are as good (see --max-trees)"
            )
        for each in best.trees[: request.max_trees]:
            measured = parsimony.with_changes(each, patterns, costs)
            run.write(newick_text(completed(measured)), "best_trees")
        entries.append(("best_trees", min(len(best.trees), request.max_trees)))
    tree = given if given and request.fixed_lengths else tree

    def replicate(random: Random) -> Replicate:
        drawn = patterns.resampled(random)
        found = parsimony.search(Job(), drawn, costs, _seed(random), request.fast, ratchets=1)
        measured = parsimony.with_changes(found.trees[0], drawn, costs)
        kept = supported_part(measured, drawn.informative(costs is not None))
        return Replicate(completed(kept), None)

    if request.bootstrap:
        tree, more = supported(run, tree, replicate, request.bootstrap)
        warn_of_doubtful_supports(run, tree, every_row.informative(costs is not None))
        entries += more
    if run.wants("report"):
        run.write(report_text(None, entries), "report")
    return Built(tree)


def _with_ancestors(
    run: Run,
    tree: Tree,
    collapse: Callable[[Tree], Tree],
    patterns: SitePatterns,
    columns: Integers,
    model: SubstitutionModel,
) -> Tree:
    """Name the inner nodes, before any support, and write the sequence of each that is kept."""
    taken, labels, names = set(patterns.names), list(tree.labels), {}
    given = taken | {name_and_support(label)[0] for label in labels}
    fresh = (name for n in count(1) if (name := f"Node{n}") not in given)
    for node in np.flatnonzero(~tree.is_tip).tolist():
        name, support = name_and_support(labels[node])
        names[node] = name if name.split() == [name] and name not in taken else next(fresh)
        taken.add(names[node])
        labels[node] = inner_label(names[node], support)
    kept = collapse(replace(tree, labels=labels))
    letters, remaining = (
        np.frombuffer(patterns.alphabet.letters.encode(), np.uint8),
        set(kept.labels),
    )
    for node, states in zip(names, inner_nodes.ancestors(tree, patterns, model), strict=True):
        if labels[node] in remaining:
            run.write(fasta_text(names[node], letters[states[columns]]), "ancestors")
    return kept


def by_likelihood(run: Run, inputs: Inputs, request: TreeSettings) -> Built:
    spelling = request.distances.model
    model = None if spelling in (None, "auto") else substitution_model(str(spelling))
    every_row, columns, entries = _read(run, inputs, request)
    require_suitable(model, every_row.alphabet)
    warn_of_only_variable_sites(run, every_row.codes, len(every_row.alphabet), every_row.weights)
    given, ranked = request.given_tree(run, every_row.names, inputs.name), []
    patterns, completed = _placeable(every_row, given)
    if spelling == "auto":
        ranked = inference.ranked_models(run, patterns, given, request.fixed_lengths)
        (model, best), (second, other) = ranked[:2]
        run.note(
            f"chose {model.name}, whose BIC is {other.bic - best.bic:.1f} below {second.name}'s"
        )
    elif not model:
        model = model_named(given_tree.DEFAULTS[patterns.alphabet.kind])
        run.note(f"using the model {model.name}")
    if given:
        found = given_tree.fit_topology(run, patterns, given, model, request.fixed_lengths)
    else:
        effort = search.ONE_CLIMB if request.fast else search.full_effort(len(patterns.names))
        found = inference.best_tree(run, patterns, model, effort, [run.seed])
    tree, fitted = completed(found.tree), found.model
    if not request.fixed_lengths and len(long := np.flatnonzero(tree.lengths > 0.99 * LONGEST)):
        run.warn(f"{tree.branch_name(int(long[0]))} is saturated; lengths stop at {LONGEST:g}")
    entries += [("model", str(fitted)), ("tree_length", float(tree.lengths[1:].sum()))]
    entries += fitted.values().items()

    def replicate(random: Random) -> Replicate:
        effort = search.ONE_CLIMB if request.fast else search.FOR_A_REPLICATE
        drawn = patterns.resampled(random)
        best = inference.best_tree(Job(), drawn, fitted, effort, _seed(random)).tree
        kept = supported_part(best, drawn.informative(), 2 * shortest_length(patterns))
        return Replicate(completed(kept), None)

    if request.bootstrap:
        tree, more = supported(run, tree, replicate, request.bootstrap)
        entries += more
    if request.local_support:
        local = completed(
            inner_nodes.locally_supported(run, found.tree, patterns, fitted, request.local_support)
        )
        tree = side_by_side(local, tree) if request.bootstrap else local
    if request.bootstrap or request.local_support:
        warn_of_doubtful_supports(run, tree, every_row.informative())
    if run.wants("report"):
        entries += [(f"bic_{each.name}", quality.bic) for each, quality in ranked]
        run.write(report_text(found.quality, entries), "report")
    if not run.wants("ancestors"):
        return Built(tree)
    return Built(
        tree, lambda x, collapse: _with_ancestors(run, x, collapse, every_row, columns, fitted)
    )
