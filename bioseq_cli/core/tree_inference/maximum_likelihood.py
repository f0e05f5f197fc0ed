"""The method `ml`: the search of `core.likelihood`, with its model selection and supports."""

from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.likelihood import given_tree, inference, inner_nodes, search
from bioseq_cli.core.likelihood.engine import MAX_LENGTH, min_branch_length
from bioseq_cli.core.parsimony.column_support import supported_part
from bioseq_cli.core.runtime.arrays import Bytes, Random
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.models import model_named, require_suitable
from bioseq_cli.core.substitution.variable_sites import warn_of_only_variable_sites
from bioseq_cli.core.tree_inference import bootstrap
from bioseq_cli.core.tree_inference.bootstrap import Replicate, search_seed
from bioseq_cli.core.tree_inference.settings import InferredTree, TreeSettings
from bioseq_cli.core.tree_inference.sites import SiteData, without_empty_rows
from bioseq_cli.core.trees.supports import side_by_side
from bioseq_cli.core.trees.tree import Tree


def infer(job: Job, data: SiteData, settings: TreeSettings) -> InferredTree:
    """Find the maximum-likelihood tree, or fit a given one, in substitutions per site.

    With both kinds of support, a label is local/bootstrap.
    """
    all_rows, model = data.patterns, None if data.model == "auto" else data.model
    require_suitable(model, all_rows.alphabet)
    warn_of_only_variable_sites(job, all_rows.codes, len(all_rows.alphabet), all_rows.weights)
    given, ranked = settings.given_tree(job, all_rows.names, data.where), []
    if given and settings.fixed_lengths:
        given.require_no_negative(settings.topology_name)
    patterns, completed = without_empty_rows(all_rows, given)
    if data.model == "auto":
        ranked = inference.ranked_models(job, patterns, given, settings.fixed_lengths)
        (model, best), (second, other) = ranked[:2]
        lead = other.bic - best.bic
        job.note(f"chose {model.name}, whose BIC is {lead:.1f} below {second.name}'s")
    elif not model:
        model = model_named(given_tree.DEFAULT_MODELS[patterns.alphabet.kind])
        job.note(f"using the model {model.name}")

    if given:
        found = given_tree.fit_topology(job, patterns, given, model, settings.fixed_lengths)
    else:
        main_search = (
            search.FAST_SEARCH if settings.fast else search.full_search(len(patterns.names))
        )
        found = inference.best_tree(job, patterns, model, main_search, [job.seed])
    tree, fitted = completed(found.tree), found.model
    saturated = np.flatnonzero(tree.lengths > 0.99 * MAX_LENGTH).tolist()
    if saturated and not settings.fixed_lengths:
        job.warn(f"{tree.branch_name(saturated[0])} is saturated; lengths stop at {MAX_LENGTH:g}")
    report = data.report()
    report += [("model", str(fitted)), ("tree_length", float(tree.lengths[1:].sum()))]
    report += fitted.values().items()
    replicate_search = search.FAST_SEARCH if settings.fast else search.REPLICATE_SEARCH

    def replicate(random: Random) -> Replicate:
        drawn = patterns.bootstrap_replicate(random)
        best = inference.best_tree(Job(), drawn, fitted, replicate_search, search_seed(random)).tree
        kept = supported_part(best, drawn.informative(), 2 * min_branch_length(patterns))
        return Replicate(completed(kept))

    def ancestors(rooted: Tree) -> Iterator[Bytes]:
        letters = np.frombuffer(all_rows.alphabet.letters.encode(), np.uint8)
        for states in inner_nodes.marginal_ancestors(rooted, all_rows, fitted):
            yield letters[states[data.columns]]

    if settings.bootstrap:
        tree = bootstrap.with_bootstrap_supports(job, tree, replicate, settings, report)
    if count := settings.local_support:
        local = completed(inner_nodes.with_local_supports(job, found.tree, patterns, fitted, count))
        tree = side_by_side(local, tree) if settings.bootstrap else local
    if settings.bootstrap or settings.local_support:
        bootstrap.warn_of_doubtful_supports(job, tree, all_rows.informative(), settings)
    report += [(f"bic_{each.name}", quality.bic) for each, quality in ranked]
    return InferredTree(tree, report, found.quality, ancestors=ancestors)
