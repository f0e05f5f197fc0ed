"""The neutral tree and substitution model of a phylo-HMM.

What the user did not give is fitted by maximum likelihood to the whole alignment. Without a tree
that takes one hill climb of the tree search.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.likelihood import given_tree
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named, require_suitable
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.trees.prune import pruned_to_input
from bioseq_cli.core.trees.tree import Tree


@dataclass(frozen=True, eq=False, repr=False)
class NeutralSettings:
    """What the user gave of the neutral model. None stands for what is to be estimated.

    `alpha` is the gamma shape for a phylo-HMM of rate categories, and `tree_name` names the tree's
    file in messages. With `may_number_tips`, tips 1 to n stand for the rows of the alignment, as
    they do in old .mod files.
    """

    model: SubstitutionModel | None = None
    alpha: float | None = None
    tree: Tree | None = None
    tree_name: str = ""
    may_number_tips: bool = False


class NeutralModel(NamedTuple):
    """A tree and a model with all their values, of which `parameter_count` were estimated.

    `needs_scale` says that the branch lengths were fitted to all the columns, conserved ones too.
    They are then too short to be neutral, and the phylo-HMM estimates a factor for them.
    """

    tree: Tree
    model: SubstitutionModel
    needs_scale: bool
    parameter_count: int


def _with_row_names(tree: Tree, names: Sequence[str]) -> Tree:
    """Replace the tip labels by `names`, if the labels are exactly the row numbers 1 to n."""
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if not set(tree.tip_names) == set(numbered) != set(names):
        return tree
    each = zip(tree.labels, tree.is_tip.tolist(), strict=True)
    return replace(tree, labels=[numbered[label] if tip else label for label, tip in each])


def fit_neutral_model(
    job: Job, patterns: SitePatterns, where: str, given: NeutralSettings, rate_categories: bool
) -> NeutralModel:
    """Complete the `given` tree and model from the alignment, which messages call `where`.

    The HMM's states take the place of gamma rates if they are `rate_categories`, or if no model was
    given. The gamma rates are then dropped after the fit.
    """
    require_suitable(given.model, patterns.alphabet)
    model = given.model or model_named(given_tree.DEFAULT_MODELS[patterns.alphabet.kind])
    tree, has_lengths = given.tree, False
    if tree:
        tree = _with_row_names(tree, patterns.names) if given.may_number_tips else tree
        tree = pruned_to_input(job, tree, given.tree_name, patterns.names, where)
        if has_lengths := not np.isnan(tree.lengths[1:]).all():
            tree.require_lengths(given.tree_name, "conserve")
            tree.require_no_negative(given.tree_name)
    unknown = ([] if has_lengths else ["a tree"]) + ([model.name] if model.free else [])
    if unknown:
        job.note(f"fitting {' and '.join(unknown)} to the alignment")
    if tree:
        fit = given_tree.fit_topology(job, patterns, tree, model, has_lengths)
    else:
        from bioseq_cli.core.likelihood import inference, search

        fit = inference.best_tree(job, patterns, model, search.FAST_SEARCH, [job.seed])
    model, parameter_count = fit.model, fit.quality.parameters
    if rate_categories or not given.model:
        parameter_count -= "shape" in model.free
        model = replace(model, shape=None, categories=1)
    return NeutralModel(fit.tree, model, not has_lengths, parameter_count)
