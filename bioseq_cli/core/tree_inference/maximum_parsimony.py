"""The method `parsimony`: the search of `core.parsimony`, with its equal trees and bootstrap."""

from bioseq_cli.core.parsimony.column_support import supported_part
from bioseq_cli.core.parsimony.search import BestTrees, search, with_parsimony_lengths
from bioseq_cli.core.runtime.arrays import Random
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.tree_inference import bootstrap
from bioseq_cli.core.tree_inference.bootstrap import Replicate, search_seed
from bioseq_cli.core.tree_inference.settings import InferredTree, TreeSettings
from bioseq_cli.core.tree_inference.sites import SiteData, without_empty_rows


def infer(job: Job, data: SiteData, settings: TreeSettings) -> InferredTree:
    """Find a most parsimonious tree, or score a given one. Its lengths are costs of changes."""
    costs, fast, max_trees = data.step_costs, settings.fast, settings.max_trees or 0
    given = settings.given_tree(job, data.patterns.names, data.where)
    patterns, completed = without_empty_rows(data.patterns, given)
    if given:
        best = BestTrees([given], exact=False)
    else:  # One tree more than is listed tells whether the list is complete.
        best = search(job, patterns, costs, [job.seed], fast, max_trees + 1)
    tree = completed(with_parsimony_lengths(best.trees[0], patterns, costs))
    listed, report = best.trees[:max_trees], data.report()
    report.append(("parsimony", f"{tree.lengths[1:].sum():.12g}"))
    report.append(("exact", "NA" if given else "yes" if best.exact else "no"))
    if listed:
        if len(best.trees) > max_trees:
            job.warn(f"more than {counted(max_trees, 'tree')} are as good (see --max-trees)")
        report.append(("best_trees", len(listed)))
    tree = given if given and settings.fixed_lengths else tree

    def replicate(random: Random) -> Replicate:
        drawn = patterns.bootstrap_replicate(random)
        found = search(Job(), drawn, costs, search_seed(random), fast, ratchets=1)
        measured = with_parsimony_lengths(found.trees[0], drawn, costs)
        return Replicate(completed(supported_part(measured, drawn.informative(costs is not None))))

    if settings.bootstrap:
        tree = bootstrap.with_bootstrap_supports(job, tree, replicate, settings, report)
        informative = data.patterns.informative(costs is not None)
        bootstrap.warn_of_doubtful_supports(job, tree, informative, settings)
    best_trees = (completed(with_parsimony_lengths(each, patterns, costs)) for each in listed)
    return InferredTree(tree, report, best_trees=best_trees)
