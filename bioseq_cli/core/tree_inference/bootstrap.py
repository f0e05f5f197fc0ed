"""Felsenstein's bootstrap (1985): supports from the trees of columns drawn with replacement.

It serves any method, at the cost of one inference for each replicate. A replicate has random draws
of its own, so threads, shards and clusters all give the same trees.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.parsimony.column_support import NOTABLE_SUPPORT, doubtful
from bioseq_cli.core.runtime.arrays import Random
from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.substitution.site_patterns import SitePatterns
from bioseq_cli.core.tree_inference.settings import Report, TreeSettings
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import SplitSupport
from bioseq_cli.core.trees.tree import Tree


class Replicate(NamedTuple):
    """One replicate's tree. `trouble` says why there is none, or which distances were capped."""

    tree: Tree | None
    trouble: str | None = None


# Resamples the data and infers a tree. It must take the rows in a random order, so that a tie
# favours no split, and return only the `supported_part` of its tree. It may be sent to a cluster,
# so it must not refer to the `TreeSettings`, whose `on_replicate` holds an open file.
Replicator = Callable[[Random], Replicate]


def search_seed(random: Random) -> list[int]:
    """Draw the seed for the tree search of a replicate."""
    return [int(random.integers(1 << 62))]


def with_bootstrap_supports(
    job: Job, tree: Tree, replicate: Replicator, settings: TreeSettings, report: Report
) -> Tree:
    """Label each branch with the percentage of the replicates that have its split.

    The numbers of replicates and of failures are added to `report`. A shard computes only its own
    replicates, for `settings.on_replicate`, and leaves the tree as it is.
    """
    count, taxa = settings.bootstrap or 0, Taxa(tree.tip_names, "the tree")
    votes = SplitSupport(tree, taxa.splits(tree, "the tree"))
    numbers, failures, capped = job.shard.of(count), [], 0
    replicates = job.spread(lambda n: replicate(np.random.default_rng([job.seed, n])), numbers)
    with job.progress("bootstrapping", len(numbers)) as advance:
        for found, trouble in replicates:
            if found is None:
                failures.append(str(trouble).partition("; ")[0])
            else:
                capped += 1 if trouble else 0
                votes.add(taxa.splits(found, "a replicate").keys)
                if settings.on_replicate:
                    settings.on_replicate(found)
            advance(1)
    total = counted(len(numbers), "replicate")
    if not votes.trees and not settings.sharded:
        raise DataError(f"no tree came from {total}; in the first, {failures[0]}")
    if failures:
        effect = f"supports are percentages of the other {votes.trees:,}"
        effect = "they are left out" if settings.sharded else effect
        job.warn(f"{len(failures):,} of {total} failed, so {effect}; in the first, {failures[0]}")
    if capped:
        job.warn(f"{capped:,} of {total} had saturated distances, which were capped")
    report += [("replicates", count), ("failed_replicates", len(failures))]
    return tree if settings.sharded else votes.labelled()


def warn_of_doubtful_supports(
    job: Job, tree: Tree, informative: SitePatterns, settings: TreeSettings, clock: bool = False
) -> None:
    """Warn of branches with a high support that none of the informative patterns is clear on."""
    if not settings.sharded and (branches := doubtful(tree, informative, clock)):
        cause = "are missing or disagree" if clock else "are missing"
        advice = "compare --method nj or ml" if clock else "compare a tree without such rows"
        job.warn(
            f"no column is clear on {len(branches):,} of the branches with a support of "
            f"{NOTABLE_SUPPORT} or more, such as {branches[0]}: in each "
            f"column some rows beside it {cause}, so their side is a guess; {advice}"
        )
