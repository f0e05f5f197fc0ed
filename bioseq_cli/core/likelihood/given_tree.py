"""The likelihood of a given topology, with its branch lengths and model fitted or fixed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.likelihood.engine import (
    MAX_LENGTH,
    LikelihoodEngine,
    min_branch_length,
    site_logliks,
)
from bioseq_cli.core.likelihood.fitting import fit, with_counted_frequencies
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.free_parameters import parameter_count
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.topology import UnrootedTopology, topology_of
from bioseq_cli.core.trees.tree import Tree, rounded_lengths, star

# The substitution model for each kind of alphabet, where the user names none.
DEFAULT_MODELS = {"DNA": "GTR+F+G4", "protein": "LG+G4"}


class Fit(NamedTuple):
    """A tree and a model with their fitted values, and the log-likelihood and BIC of the two."""

    tree: Tree
    model: SubstitutionModel
    quality: FitQuality


def unrooted_topology(tree: Tree, patterns: SitePatterns) -> UnrootedTopology:
    """Return the tree as an unrooted topology whose taxa are numbered as the patterns' rows.

    Inner branches of length 0 become polytomies, whose rescaling holds for any size.
    """
    return topology_of(collapsed(tree, tree.lengths == 0), patterns.names)[0]


def scored(tree: Tree, patterns: SitePatterns, model: SubstitutionModel, branches: int) -> Fit:
    """Evaluate a tree and a model as they are, in double precision.

    `branches` is the number of lengths that were fitted, which count as parameters in the BIC.
    """
    sites = site_logliks(patterns, unrooted_topology(tree, patterns), model, np.ones(1))[:, 0]
    parameters = parameter_count(model) + branches
    return Fit(tree, model, FitQuality(float(sites @ patterns.weights), parameters, patterns.sites))


def fit_topology(
    job: Job, patterns: SitePatterns, tree: Tree, model: SubstitutionModel, fixed_lengths: bool
) -> Fit:
    """Fit the model's free parameters on this tree, and its lengths unless they are fixed.

    The tree keeps its root and its labels. With `fixed_lengths`, no length may be missing.
    """
    model, taxa = with_counted_frequencies(model, patterns), Taxa(patterns.names, "the alignment")
    tree = star(tree.labels, 0) if len(tree.labels) == 1 else tree
    splits = taxa.splits(tree, "the tree")
    with job.progress("fitting", None):
        if not fixed_lengths:
            given = np.where(tree.lengths > 0, np.clip(tree.lengths, 1e-4, MAX_LENGTH / 5), 0.05)
            plain = replace(tree, lengths=given)
            if len(patterns.names) > 2:
                plain = collapsed(plain, splits.redundant(tree))
            topology, edges = topology_of(plain, patterns.names)
            engine = LikelihoodEngine(patterns, topology, model)
            fit(engine, 0.001)
            plain = replace(plain, lengths=engine.topology.lengths[edges])
            tree = splits.with_lengths(
                tree, rounded_lengths(taxa.splits(plain, "the tree").lengths)
            )
            return scored(tree, patterns, engine.model, len(splits.keys))
        if not np.isfinite((found := scored(tree, patterns, model, 0)).quality.loglik):
            least = min_branch_length(patterns)
            job.warn(f"tips that differ have no length between them, so 0 is taken as {least:g}")
            tree = replace(tree, lengths=np.maximum(tree.lengths, least))
        elif not model.free - {"frequencies"}:
            return found
        engine = LikelihoodEngine(patterns, unrooted_topology(tree, patterns), model)
        fit(engine, 0.0001, fixed_lengths=True)
        return scored(tree, patterns, engine.model, 0)
