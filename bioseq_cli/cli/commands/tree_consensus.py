import re
from fractions import Fraction

import click

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.trees import read_sample
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.trees.consensus import RULES, consensus
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import Votes
from bioseq_cli.formats.trees.newick import newick_text
from bioseq_cli.formats.trees.reader import read_one_tree

_REPLICATES = "bsq tree --bootstrap 100 --replicates trees.nwk data/primates.fa > nj.nwk"


def _burn_in(text: str) -> Fraction:
    """Parse a share or a count exactly, so that 0.29 of 100 trees is 29."""
    value = Fraction(text) if re.fullmatch(r"[0-9]{0,18}\.?[0-9]{1,18}", text) else None
    if value is None or (value > 1 and value.denominator > 1):
        raise ValueError(f"'{text}' is neither a share such as 0.25 nor a whole number of trees")
    return value


@command(
    f"{_REPLICATES} && bsq tree-consensus trees.nwk",
    f"{_REPLICATES} && bsq tree-consensus --onto nj.nwk trees.nwk",
    f"{_REPLICATES} && bsq tree-consensus --burn-in 0.25 trees.nwk",
    plot="the tree",
)
@options.files
@options.choice(
    "--rule",
    choices=RULES,
    help="Keep the splits that more than half of the trees have; or that all have; or go on after "
    "the majority with each one that fits.",
)
@click.option(
    "--onto",
    type=options.INPUT,
    metavar="TREE",
    help="Instead, write this tree, with the support of each of its splits.",
)
@click.option(
    "--burn-in",
    type=options.Parsed("x", _burn_in),
    default="0",
    metavar="X",
    help="Skip the first trees of each file: this share of them, or from 1 up this many.",
)
def tree_consensus(
    run: Run, files: list[str], rule: str, onto: str | None, burn_in: Fraction
) -> None:
    """Write the unrooted consensus of some trees, which must have the same taxa.

    A branch is labelled with the percentage of the trees that have its split, and has its mean
    length in those trees. A tree with a weight, such as [&W 0.25], counts by it.
    """
    if onto:
        options.refuse_with("with --onto", "rule")
        source = run.side_input(onto)
        tree = read_one_tree(source)
        taxa = Taxa(tree.tip_names, source.name)
        votes = Votes(tree, taxa.splits(tree, source.name))
        for splits in read_sample(run, run.inputs(files).filled(), burn_in, taxa)[1]:
            votes.add(splits.keys, splits.weight)
        tree = votes.labelled()
    else:
        taxa, trees = read_sample(run, run.inputs(files).filled(), burn_in)
        tree = consensus(run, taxa.names, trees, rule)
    run.write(newick_text(tree))
    run.plot(lambda figure: plots.tree.draw(tree, figure))
