"""bsq tree-consensus: majority-rule, strict and greedy consensus, or supports for a given tree."""

import re
from fractions import Fraction

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, choice, option
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.values import INPUT, Parsed

_REPLICATES = "bsq tree --bootstrap 100 --replicates trees.nwk data/primates.fa > nj.nwk"


def _burn_in(text: str) -> Fraction:
    """Parse a fraction or a count exactly, so that 0.29 of 100 trees is 29."""
    value = Fraction(text) if re.fullmatch(r"[0-9]{0,18}\.?[0-9]{1,18}", text) else None
    if value is None or (value > 1 and value.denominator > 1):
        raise ValueError(f"'{text}' is neither a fraction like 0.25 nor a whole number of trees")
    return value


class ConsensusOptions(Options, title="Consensus"):
    rule: str = choice(
        "--rule",
        choices=["majority", "strict", "greedy"],
        only=Without("--onto"),
        help="Keep the splits that more than half of the trees have (majority rule); or that all "
        "have; or go on after the majority with each one that fits (extended majority rule).",
    )
    onto: str | None = option(
        "--onto",
        type=INPUT,
        metavar="TREE",
        help="Instead, write this tree, with the support of each of its splits.",
    )
    burn_in: Fraction = option(
        "--burn-in",
        type=Parsed("x", _burn_in),
        default="0",
        metavar="X",
        help="Skip the first trees of each file: this fraction of them, or from 1 up this many.",
    )


@command(
    f"{_REPLICATES} && bsq tree-consensus trees.nwk",
    f"{_REPLICATES} && bsq tree-consensus --onto nj.nwk trees.nwk",
    f"{_REPLICATES} && bsq tree-consensus --burn-in 0.25 trees.nwk",
    plot="the tree",
)
def tree_consensus(run: Run, files: list[str], options: ConsensusOptions) -> None:
    """Write the unrooted consensus of some trees, which must have the same taxa.

    A branch is labelled with the percentage of the trees that have its split, and has its mean
    length in those trees. A tree with a weight, such as [&W 0.25], counts by it.
    """
    from bioseq_cli.cli.inputs.trees import read_sample
    from bioseq_cli.core.trees.consensus import consensus
    from bioseq_cli.core.trees.splits import Taxa
    from bioseq_cli.core.trees.supports import with_supports
    from bioseq_cli.formats.trees.newick import newick_text
    from bioseq_cli.formats.trees.reader import read_one_tree

    if options.onto:
        source = run.side_input(options.onto)
        tree = read_one_tree(source)
        taxa = Taxa(tree.tip_names, source.name)
        _, sample = read_sample(run, run.inputs(files).non_empty(), options.burn_in, taxa)
        tree = with_supports(tree, taxa.splits(tree, source.name), sample)
    else:
        taxa, sample = read_sample(run, run.inputs(files).non_empty(), options.burn_in)
        tree = consensus(run, taxa.names, sample, options.rule)
    run.write(newick_text(tree))
    run.plot(lambda figure: plots.tree.draw(tree, figure))
