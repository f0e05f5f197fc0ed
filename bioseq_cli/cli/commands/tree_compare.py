from collections.abc import Iterator
from typing import NamedTuple

import click
import numpy as np

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.trees import read_splits
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.trees.compare import Forest, splits_only_in
from bioseq_cli.core.trees.splits import Splits
from bioseq_cli.formats.io import table
from bioseq_cli.formats.trees.newick import label_text


class _Work(NamedTuple):
    """A tree against those of a forest from `first` on. `numbers` are of it and of that first."""

    tree: Splits
    forest: Forest
    first: int
    numbers: tuple[int, int]


def _paired(trees: Iterator[Splits], others: Iterator[Splits]) -> Iterator[_Work]:
    number = 1
    for number, tree in enumerate(trees, 1):
        if not (other := next(others, None)):
            raise DataError(f"--paired: B ends after tree {number - 1:,}, and A does not")
        yield _Work(tree, Forest([other]), 0, (number, number))
    if next(others, None):
        raise DataError(f"--paired: A ends after tree {number:,}, and B does not")


def _distances(work: _Work) -> list[table.Column]:
    rf, normalised, branch_score = work.forest.compare(work.tree, work.first)
    a, b = work.numbers
    counts = np.full(len(rf), a), b + np.arange(len(rf)), rf
    return [*map(table.integers, counts), table.reals(normalised), table.reals(branch_score, 8)]


@command(
    "bsq tree-compare <(bsq tree data/primates.fa) <(bsq tree --method upgma data/primates.fa)",
    "bsq tree --bootstrap 4 --replicates - -o nj.nwk data/primates.fa | bsq tree-compare --splits",
)
@click.argument("files", nargs=-1, type=options.INPUT, metavar="[A [B]]")
@click.option("--paired", is_flag=True, help="Compare first with first, and so on.")
@click.option("--splits", is_flag=True, help="Instead, list the splits that only one tree has.")
def tree_compare(run: Run, files: list[str], paired: bool, splits: bool) -> None:
    """Compare each tree of A with each tree of B, or each pair of trees of one file.

    Trees are numbered from 1, and taken as unrooted. rf counts the splits that only one of the two
    has, and rf_normalized is its share of all their inner splits. branch_score is the square root
    of the sum of the squared differences in length, where a split that is absent has length 0.
    """
    if len(files) > 2 or (paired and len(files) < 2):
        raise UsageError("give two files" if paired else "give one file of trees, or two")
    taxa, trees = read_splits(run.inputs(files[:1]))
    if paired:
        work = _paired(trees, read_splits(run.inputs(files[1:]), taxa)[1])
    elif files[1:]:
        forest = Forest(read_splits(run.inputs(files[1:]), taxa)[1])
        work = (_Work(tree, forest, 0, (a, 1)) for a, tree in enumerate(trees, 1))
    else:
        forest = Forest(trees)
        if len(forest.trees) < 2:
            raise DataError("there is only one tree; give a second file to compare it with")
        work = (_Work(x, forest, a, (a, a + 1)) for a, x in enumerate(forest.trees[:-1], 1))
    if not splits:
        header = ["tree_a", "tree_b", "rf", "rf_normalized", "branch_score"]
        run.write_table(header, work, _distances)
        return
    run.write(table.header_text(["tree_a", "tree_b", "only_in", "length", "taxa"]) * run.header)
    names = list(map(label_text, taxa.names))
    for tree, held, first, (a, number) in work:
        for b, other in enumerate(held.trees[first:], number):
            for side, own, rest in (("a", tree, other), ("b", other, tree)):
                for length, members in splits_only_in(own, rest):
                    shown = table.cell_text(table.reals([length], 10))
                    listed = ",".join(names[taxon] for taxon in members.tolist())
                    run.write(table.header_text([str(a), str(b), side, shown, listed]))
