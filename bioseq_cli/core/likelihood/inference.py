"""The maximum-likelihood tree of an alignment, and the selection of its model by BIC."""

from dataclasses import replace

from bioseq_cli.core.likelihood import search
from bioseq_cli.core.likelihood.engine import LikelihoodEngine
from bioseq_cli.core.likelihood.fitting import fit, with_counted_frequencies
from bioseq_cli.core.likelihood.given_tree import (
    DEFAULT_MODELS,
    Fit,
    fit_topology,
    scored,
    unrooted_topology,
)
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.free_parameters import parameter_count
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named
from bioseq_cli.core.substitution.site_patterns import SitePatterns, distinct_rows
from bioseq_cli.core.trees.topology import tree_from, with_duplicates
from bioseq_cli.core.trees.tree import Tree, rounded_lengths, star

# What --model auto compares: each of these with each of `_RATES`.
_CANDIDATES = {
    "DNA": ["JC", "K80", "F81", "F84", "HKY", "TN93", "GTR"],
    "protein": ["Poisson", "JTT", "WAG", "LG", "Poisson+F", "JTT+F", "WAG+F", "LG+F"],
}
_RATES = ["", "+I", "+G4", "+I+G4"]


def best_tree(
    job: Job,
    patterns: SitePatterns,
    model: SubstitutionModel,
    settings: search.TreeSearchSettings,
    seed: list[int],
) -> Fit:
    """Search for the maximum-likelihood tree, and fit the model's free parameters on it.

    Identical sequences are one taxon in the search, and come back on branches of length 0. `seed`
    starts all the random draws, so the result does not depend on the number of threads.
    """
    model = with_counted_frequencies(model, patterns)
    firsts, kinds = distinct_rows(patterns.codes)
    if not patterns.varies:  # No change is needed, so none is inferred.
        firsts, kinds = firsts[:1], 0 * kinds
    distinct = patterns.of_taxa(firsts)
    if len(firsts) > 3:
        _, topology, model = search.search(job, distinct, model, settings, seed)
        tree = tree_from(topology, distinct.names)
        tree = replace(tree, lengths=rounded_lengths(tree.lengths))
    else:
        counted = replace(model, free=model.free - {"frequencies"})
        tree, found, _ = fit_topology(job, distinct, star(distinct.names, 0), counted, False)
        model = replace(found, free=model.free)
    tree = with_duplicates(tree, patterns.names, firsts, kinds)
    return scored(tree, patterns, model, max(2 * len(patterns.names) - 3, 0))


def ranked_models(
    job: Job, patterns: SitePatterns, tree: Tree | None, fixed_lengths: bool
) -> list[tuple[SubstitutionModel, FitQuality]]:
    """Return every candidate model with its fit, from the best BIC to the worst.

    All are fitted on one topology: that of `tree`, or else that of a fast search.
    """
    default = model_named(DEFAULT_MODELS[patterns.alphabet.kind])
    if tree:
        tree = fit_topology(job, patterns, tree, default, fixed_lengths).tree
    else:
        tree = best_tree(job, patterns, default, search.FAST_SEARCH, [job.seed]).tree
    topology = unrooted_topology(tree, patterns)
    branches = 0 if fixed_lengths else max(2 * len(patterns.names) - 3, 0)

    def fitted(spelling: str) -> tuple[SubstitutionModel, FitQuality]:
        model = with_counted_frequencies(model_named(spelling), patterns)
        engine = LikelihoodEngine(patterns, topology, model, single_precision=not fixed_lengths)
        loglik = fit(engine, 0.05, fixed_lengths)
        advance(1)
        return engine.model, FitQuality(loglik, parameter_count(model) + branches, patterns.sites)

    spellings = [name + rates for name in _CANDIDATES[patterns.alphabet.kind] for rates in _RATES]
    with job.progress("comparing models", len(spellings)) as advance:
        return sorted(job.map(fitted, spellings), key=lambda found: found[1].bic)
