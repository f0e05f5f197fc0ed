"""The steps of tree that start from distances: building, supporting, and the report on them."""

from collections.abc import Callable
from functools import partial

from bioseq_cli.cli.distance_input import Given
from bioseq_cli.cli.run import Run
from bioseq_cli.core.errors import DataError, counted
from bioseq_cli.core.evolution.distances import cap_saturated, matrix_of
from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.evolution.measures import AlignedRows
from bioseq_cli.core.trees import bootstrap, least_squares
from bioseq_cli.core.trees.clustering import neighbour_joining, upgma
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import Votes
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.newick import newick_text
from bioseq_cli.formats.report import Entry

METHODS: dict[str, bootstrap.Builder] = {
    "nj": neighbour_joining,
    "bionj": partial(neighbour_joining, weighted=True),
    "upgma": upgma,
    "ls": least_squares.least_squares,
}


def build(
    run: Run, given: Given, method: Callable[[DistanceMatrix], Tree]
) -> tuple[Tree, DistanceMatrix | None]:
    """The tree, and if the report will need them, the distances."""
    matrix = matrix_of(run, given.measure)
    if capped := cap_saturated(matrix, given.model):
        run.warn(capped)
    kept = matrix.copy() if run.wants("report") else None
    return method(matrix), kept


def supported(
    run: Run, tree: Tree, rows: AlignedRows, method: str, count: int
) -> tuple[Tree, list[Entry]]:
    """The tree with bootstrap supports, and how the replicates went."""
    taxa = Taxa(rows.names, "the alignment")
    votes = Votes(tree, taxa.splits(tree, "the tree"))
    failures, cappings = [], []
    for found, trouble in bootstrap.replicates(run, rows, METHODS[method], count):
        if found is None:
            failures.append(str(trouble).partition("; ")[0])
            continue
        cappings += [trouble] if trouble else []
        votes.add(taxa.splits(found, "a replicate").keys)
        if run.wants("replicates"):
            run.write(newick_text(found), "replicates")
    total = counted(count, "replicate")
    if not votes.trees:
        raise DataError(f"no tree came from {total}; in the first, {failures[0]}")
    if failures:
        run.warn(
            f"{len(failures):,} of {total} failed, so supports are percentages of the other "
            f"{votes.trees:,}; in the first, {failures[0]}"
        )
    if cappings:
        run.warn(f"{len(cappings):,} of {total} had saturated distances, which were capped")
    entries: list[Entry] = [("replicates", count), ("failed_replicates", len(failures))]
    return votes.labelled(), entries
