"""Maximum likelihood from end to end: a search, and the choice of a model."""

from dataclasses import replace

from bioseq_cli.core.likelihood import search
from bioseq_cli.core.likelihood.engine import LikelihoodEngine
from bioseq_cli.core.likelihood.fitting import fit, started
from bioseq_cli.core.likelihood.given_tree import DEFAULTS, Fit, fit_topology, scored, wiring_of
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.free_parameters import parameter_count
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named
from bioseq_cli.core.substitution.site_patterns import SitePatterns, distinct_rows
from bioseq_cli.core.trees.topology import tree_from, with_copies
from bioseq_cli.core.trees.tree import Tree, star, tidy

_CANDIDATES = {
    "DNA": ["JC", "K80", "F81", "F84", "HKY", "TN93", "GTR"],
    "protein": ["Poisson", "JTT", "WAG", "LG", "Poisson+F", "JTT+F", "WAG+F", "LG+F"],
}
_RATES = ["", "+I", "+G4", "+I+G4"]


def best_tree(
    job: Job,
    patterns: SitePatterns,
    model: SubstitutionModel,
    effort: search.Effort,
    seed: list[int],
) -> Fit:
    """Identical sequences are one taxon in the search, and come back on branches of no length."""
    model, (firsts, kinds) = started(model, patterns), distinct_rows(patterns.codes)
    if not patterns.varies:  # No change is needed, so none is inferred.
        firsts, kinds = firsts[:1], 0 * kinds
    distinct = patterns.of_taxa(firsts)
    if len(firsts) > 3:
        _, wiring, model = search.search(job, distinct, model, effort, seed)
        tree = tree_from(wiring, distinct.names)
        tree = replace(tree, lengths=tidy(tree.lengths))
    else:
        counted = replace(model, free=model.free - {"frequencies"})
        tree, found, _ = fit_topology(job, distinct, star(distinct.names, 0), counted, False)
        model = replace(found, free=model.free)
    tree = with_copies(tree, patterns.names, firsts, kinds)
    return scored(tree, patterns, model, max(2 * len(patterns.names) - 3, 0))


def ranked_models(
    job: Job, patterns: SitePatterns, tree: Tree | None, fixed_lengths: bool
) -> list[tuple[SubstitutionModel, FitQuality]]:
    """Every model, fitted on the given tree or on that of one climb, with the best BIC first."""
    kind = patterns.alphabet.kind
    if not tree:
        tree = best_tree(
            job, patterns, model_named(DEFAULTS[kind]), search.ONE_CLIMB, [job.seed]
        ).tree
    else:
        tree = fit_topology(job, patterns, tree, model_named(DEFAULTS[kind]), fixed_lengths).tree
    wiring = wiring_of(tree, patterns)
    branches = 0 if fixed_lengths else max(2 * len(patterns.names) - 3, 0)

    def fitted(spelling: str) -> tuple[SubstitutionModel, FitQuality]:
        model = started(model_named(spelling), patterns)
        engine = LikelihoodEngine(patterns, wiring, model, rough=not fixed_lengths)
        loglik = fit(engine, 0.05, fixed_lengths)
        advance(1)
        return engine.model, FitQuality(loglik, parameter_count(model) + branches, patterns.sites)

    spellings = [family + rates for family in _CANDIDATES[kind] for rates in _RATES]
    with job.progress("comparing models", len(spellings)) as advance:
        return sorted(job.map(fitted, spellings), key=lambda found: found[1].bic)
