import click

from bioseq_cli.cli import options, plotting
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.cli.tree_input import read_splits
from bioseq_cli.core.trees.consensus import RULES, consensus
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import Votes
from bioseq_cli.formats.newick import newick_text
from bioseq_cli.formats.trees import read_one_tree

_REPLICATES = "bsq tree --bootstrap 100 --replicates trees.nwk data/primates.fa > nj.nwk"


@command(
    f"{_REPLICATES} && bsq tree-consensus trees.nwk",
    f"{_REPLICATES} && bsq tree-consensus --onto nj.nwk trees.nwk",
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
@plotting.option("the tree")
def tree_consensus(run: Run, files: list[str], rule: str, onto: str | None) -> None:
    """Write the unrooted consensus of some trees, which must have the same taxa.

    A branch is labelled with the percentage of the trees that have its split, and has its mean
    length in those trees.
    """
    if onto:
        options.refuse_with("with --onto", "rule")
        source = run.side_input(onto)
        tree = read_one_tree(source)
        taxa = Taxa(tree.tip_names, source.name)
        votes = Votes(tree, taxa.splits(tree, source.name))
        for splits in read_splits(run.inputs(files).filled(), taxa)[1]:
            votes.add(splits.keys)
        tree = votes.labelled()
    else:
        taxa, trees = read_splits(run.inputs(files).filled())
        tree = consensus(run, taxa.names, trees, rule)
    run.write(newick_text(tree))
    plotting.plot(run, "tree", tree)
