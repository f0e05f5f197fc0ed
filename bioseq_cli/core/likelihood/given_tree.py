"""The likelihood of a given tree, and the fit of its lengths and model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.likelihood.engine import (
    LONGEST,
    LikelihoodEngine,
    shortest_length,
    site_logliks,
)
from bioseq_cli.core.likelihood.fitting import fit, started
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.free_parameters import parameter_count
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.topology import UnrootedTopology, topology_of
from bioseq_cli.core.trees.tree import Tree, star, tidy

DEFAULTS = {"DNA": "GTR+F+G4", "protein": "LG+G4"}


class Fit(NamedTuple):
    tree: Tree
    model: SubstitutionModel
    quality: FitQuality


def wiring_of(tree: Tree, patterns: SitePatterns) -> UnrootedTopology:
    """Inner branches of no length become polytomies, whose rescaling holds for any size."""
    return topology_of(collapsed(tree, tree.lengths == 0), patterns.names)[0]


def scored(tree: Tree, patterns: SitePatterns, model: SubstitutionModel, branches: int) -> Fit:
    """Always in double precision."""
    sites = site_logliks(patterns, wiring_of(tree, patterns), model, np.ones(1))[:, 0]
    parameters = parameter_count(model) + branches
    return Fit(tree, model, FitQuality(float(sites @ patterns.weights), parameters, patterns.sites))


def fit_topology(
    job: Job, patterns: SitePatterns, tree: Tree, model: SubstitutionModel, fixed_lengths: bool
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
            wiring, ends = topology_of(plain, patterns.names)
            engine = LikelihoodEngine(patterns, wiring, model)
            fit(engine, 0.001)
            plain = replace(plain, lengths=engine.wiring.lengths[ends])
            tree = splits.with_lengths(tree, tidy(taxa.splits(plain, "the tree").lengths))
            return scored(tree, patterns, engine.model, len(splits.keys))
        if not np.isfinite((found := scored(tree, patterns, model, 0)).quality.loglik):
            least = shortest_length(patterns)
            job.warn(f"tips that differ have no length between them, so 0 is taken as {least:g}")
            tree = replace(tree, lengths=np.maximum(tree.lengths, least))
        elif not model.free - {"frequencies"}:
            return found
        engine = LikelihoodEngine(patterns, wiring_of(tree, patterns), model)
        fit(engine, 0.0001, fixed_lengths=True)
        return scored(tree, patterns, engine.model, 0)
