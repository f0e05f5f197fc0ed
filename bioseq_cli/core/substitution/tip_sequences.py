"""Simulates the sequences at a tree's tips, and reports what the user should know of them."""

from collections.abc import Iterator

from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.simulation import Indels, simulate_alignment, simulate_with_indels
from bioseq_cli.core.trees.tree import Tree


def simulate_tips(
    job: Job, tree: Tree, model: SubstitutionModel, sites: int, indels: Indels
) -> Iterator[tuple[str, Bytes, Bytes]]:
    """Yield each tip's name, its sequence and its row of the true alignment.

    The root has so many `sites`. Branch lengths are in substitutions per site.
    """
    if model.free:
        job.note(f"the model leaves some values open, so it is taken as {model}")
    if indels.insertions or indels.deletions:
        rows = simulate_with_indels(tree, model, sites, indels, job.seed)
    else:
        rows = simulate_alignment(tree, model, sites, job.seed)
    with job.progress("evolving", len(tree.tips)) as advance:
        for name, row in rows:
            if not len(letters := row[row != GAP]):
                job.warn(f"{shown(name)} has lost all its letters")
            yield name, letters, row
            advance(1)
