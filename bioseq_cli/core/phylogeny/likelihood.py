"""Maximum likelihood from end to end: a search or a given tree, and the choice of a model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.evolution.free_values import parameter_count
from bioseq_cli.core.evolution.substitution import SubstitutionModel, model_named
from bioseq_cli.core.fit_quality import FitQuality
from bioseq_cli.core.job import Job
from bioseq_cli.core.phylogeny import search
from bioseq_cli.core.phylogeny.engine import LONGEST, Engine, shortest_length, site_logliks
from bioseq_cli.core.phylogeny.fitting import fit, started
from bioseq_cli.core.phylogeny.patterns import Patterns, distinct_rows
from bioseq_cli.core.phylogeny.wiring import Wiring, unwired, wired, with_copies
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.tree import Tree, star, tidy

DEFAULTS = {"DNA": "GTR+F+G4", "protein": "LG+G4"}
_CANDIDATES = {
    "DNA": ["JC", "K80", "F81", "F84", "HKY", "TN93", "GTR"],
    "protein": ["Poisson", "JTT", "WAG", "LG", "Poisson+F", "JTT+F", "WAG+F", "LG+F"],
}
_RATES = ["", "+I", "+G4", "+I+G4"]


class Fit(NamedTuple):
    tree: Tree
    model: SubstitutionModel
    quality: FitQuality


def wiring_of(tree: Tree, patterns: Patterns) -> Wiring:
    """Inner branches of no length become polytomies, whose rescaling holds for any size."""
    return wired(collapsed(tree, tree.lengths == 0), patterns.names)[0]


def _scored(tree: Tree, patterns: Patterns, model: SubstitutionModel, branches: int) -> Fit:
    """Always in double precision."""
    sites = site_logliks(patterns, wiring_of(tree, patterns), model, np.ones(1))[:, 0]
    parameters = parameter_count(model) + branches
    return Fit(tree, model, FitQuality(float(sites @ patterns.weights), parameters, patterns.sites))


def fit_topology(
    job: Job, patterns: Patterns, tree: Tree, model: SubstitutionModel, fixed_lengths: bool
) -> Fit:
    """The tree keeps its root and its labels. With `fixed_lengths`, none may be missing."""
    model, taxa = started(model, patterns), Taxa(patterns.names, "the alignment")
    tree = star(tree.labels, 0) if len(tree.labels) == 1 else tree
    splits = taxa.splits(tree, "the tree")
    with job.progress("fitting", None):
        if not fixed_lengths:
            given = np.where(tree.lengths > 0, np.clip(tree.lengths, 1e-4, LONGEST / 5), 0.05)
            plain = replace(tree, lengths=given)
            if len(patterns.names) > 2:
                plain = collapsed(plain, splits.redundant(tree))
            wiring, ends = wired(plain, patterns.names)
            engine = Engine(patterns, wiring, model)
            fit(engine, 0.001)
            plain = replace(plain, lengths=engine.wiring.lengths[ends])
            tree = splits.with_lengths(tree, tidy(taxa.splits(plain, "the tree").lengths))
            return _scored(tree, patterns, engine.model, len(splits.keys))
        if not np.isfinite((found := _scored(tree, patterns, model, 0)).quality.loglik):
            least = shortest_length(patterns)
            job.warn(f"tips that differ have no length between them, so 0 is taken as {least:g}")
            tree = replace(tree, lengths=np.maximum(tree.lengths, least))
        elif not model.free - {"frequencies"}:
            return found
        engine = Engine(patterns, wiring_of(tree, patterns), model)
        fit(engine, 0.0001, fixed_lengths=True)
        return _scored(tree, patterns, engine.model, 0)


def best_tree(
    job: Job, patterns: Patterns, model: SubstitutionModel, effort: search.Effort, seed: list[int]
) -> Fit:
    """Identical sequences are one taxon in the search, and come back on branches of no length."""
    model, (firsts, kinds) = started(model, patterns), distinct_rows(patterns.codes)
    if not patterns.varies:  # No change is needed, so none is inferred.
        firsts, kinds = firsts[:1], 0 * kinds
    distinct = patterns.of_taxa(firsts)
    if len(firsts) > 3:
        _, wiring, model = search.search(job, distinct, model, effort, seed)
        tree = unwired(wiring, distinct.names)
        tree = replace(tree, lengths=tidy(tree.lengths))
    else:
        counted = replace(model, free=model.free - {"frequencies"})
        tree, found, _ = fit_topology(job, distinct, star(distinct.names, 0), counted, False)
        model = replace(found, free=model.free)
    tree = with_copies(tree, patterns.names, firsts, kinds)
    return _scored(tree, patterns, model, max(2 * len(patterns.names) - 3, 0))


def ranked_models(
    job: Job, patterns: Patterns, tree: Tree | None, fixed_lengths: bool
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
        engine = Engine(patterns, wiring, model, rough=not fixed_lengths)
        loglik = fit(engine, 0.05, fixed_lengths)
        advance(1)
        return engine.model, FitQuality(loglik, parameter_count(model) + branches, patterns.sites)

    spellings = [family + rates for family in _CANDIDATES[kind] for rates in _RATES]
    with job.progress("comparing models", len(spellings)) as advance:
        return sorted(job.map(fitted, spellings), key=lambda found: found[1].bic)
