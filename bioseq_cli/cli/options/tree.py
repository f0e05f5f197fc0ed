"""The options of `tree`. Which method takes which is read from the table `methods.METHODS`."""

from bioseq_cli.cli.app.command import Rules
from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.options.common import report_option
from bioseq_cli.cli.options.distances import MODEL_HELP, DistanceOptions
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import Either, With, Without, WithValue
from bioseq_cli.cli.options.values import INPUT, OUTPUT, Parsed, real, whole
from bioseq_cli.core.tree_inference.methods import METHODS, DistanceMethod


def _methods_with(flag: str) -> list[str]:
    return [name for name, method in METHODS.items() if flag in method.flags]


def _for(flag: str) -> str:
    """Return the start of an option's help, which names the methods that take it."""
    return f"For {' or '.join(_methods_with(flag))}:"


_FROM_DISTANCES = [name for name, method in METHODS.items() if isinstance(method, DistanceMethod)]
_NO_SHARD = Without("--shard", why="whose supports wait for tree-consensus")


class MethodOptions(Options, title="Method"):
    """Which method infers the tree, under which model, and whether it searches."""

    method: str = choice(
        "--method",
        choices=list(METHODS),
        help="; ".join(f"{name} is {method.description}" for name, method in METHODS.items())
        + f". Of these, {', '.join(_FROM_DISTANCES)} read distances, and the others an alignment.",
    )
    model: str | None = option(
        "--model",
        type=Parsed("model", lambda text: text.lower() if text.isalnum() else text),
        metavar="MODEL",
        help=f"The distance. {MODEL_HELP} For ml, a model as IQ-TREE spells it, such as "
        "GTR+F+G4 and LG+G4 (the defaults) or 'HKY{2.0}+I'; or auto, to choose by BIC.",
    )
    fast: bool = flag(
        "--fast",
        only=Either(Without("--topology"), With("--bootstrap")),
        help=f"{_for('--fast')} SPR hill climbing from one starting tree, and no more search. "
        "On unaligned input, also fewer rounds.",
    )
    topology: str | None = option(
        "--topology",
        type=INPUT,
        metavar="FILE",
        help=f"{_for('--topology')} fit and score this tree, and do not search.",
    )
    fixed_lengths: bool = flag(
        "--fixed-lengths", only=With("--topology"), help="Keep the lengths of --topology too."
    )


class ParsimonyOptions(Options, title="Parsimony"):
    """The costs of changes, and the list of equally good trees."""

    costs: str | None = option(
        "--costs",
        type=INPUT,
        metavar="FILE",
        help="Use Sankoff's algorithm and not Fitch's, with this matrix of each change's cost.",
    )
    best_trees: Destination | None = option(
        "--best-trees",
        type=OUTPUT,
        metavar="FILE",
        only=Without("--topology"),
        help="Write the equally parsimonious trees to FILE.",
    )
    max_trees: int = option(
        "--max-trees",
        type=whole(1, 10**6),
        default=100,
        show_default=True,
        only=With("--best-trees"),
        help="The most trees for --best-trees.",
    )


class SupportOptions(Options, title="Branch support"):
    """Which supports label the branches."""

    bootstrap: int | None = option(
        "--bootstrap",
        type=whole(1),
        metavar="B",
        help="Label each branch with the percentage of B resampled alignments that give it.",
    )
    replicates: Destination | None = option(
        "--replicates", type=OUTPUT, metavar="FILE", help="Write the B trees to FILE."
    )
    local: int | None = option(
        "--local-support",
        type=whole(1),
        metavar="B",
        only=_NO_SHARD,
        help=f"{_for('--local-support')} quicker supports, from B RELL resamplings in which a "
        "branch competes with its two NNIs.",
    )


class EditOptions(Options, title="Rerooting and collapsing"):
    """The options that apply also to a tree that is read, and not inferred."""

    root: str | None = option(
        "--root",
        metavar="midpoint|NAME[,NAME...]",
        only=Either(Without("--shard", why="which writes only replicates"), With("--replicates")),
        help="Reroot half way along the longest path, or on the branch to this outgroup.",
    )
    collapse: float | None = option(
        "--collapse",
        type=real(0),
        metavar="X",
        only=_NO_SHARD,
        help="Remove the branches whose support is below X.",
    )
    negative: str = choice(
        "--negative",
        choices=["zero", "keep"],
        help="What to do with negative branch lengths; a given tree keeps them by default.",
    )


class ResultOptions(Options, title="Output"):
    """The files that are written beside the tree."""

    ancestors: Destination | None = option(
        "--ancestors",
        type=OUTPUT,
        metavar="FILE",
        only=_NO_SHARD,
        help=f"{_for('--ancestors')} name the inner nodes, and write the marginal reconstruction "
        "of each one's sequence to FILE.",
    )
    alignment: Destination | None = option(
        "--alignment",
        type=OUTPUT,
        metavar="FILE",
        help=f"{_for('--alignment')} write the multiple alignment that the tree is for to FILE.",
    )
    report: Destination | None = report_option(
        "Write the tree's log-likelihood and model, parsimony or sum of squares to FILE."
    )


_METHOD_FLAGS = {flag for method in METHODS.values() for flag in method.flags}
_GAMMA_HINT = "whose --model takes +G4 or +G4{ALPHA}"
_TOPOLOGY_HINT = f"which fits no given tree; use {' or '.join(_methods_with('--topology'))}"
_DISTANCE_FLAGS = [declared.spellings[0] for _, declared in DistanceOptions.declared()]
_ON_DISTANCES = WithValue("--method", *_FROM_DISTANCES)
# What follows from the table of methods, and the conditions on the options of other modules.
RULES: Rules = {
    **{flag: WithValue("--method", *_methods_with(flag)) for flag in _METHOD_FLAGS},
    **dict.fromkeys(_DISTANCE_FLAGS, _ON_DISTANCES),
    **dict.fromkeys(["--replicates", "--shard", "--scheduler"], With("--bootstrap")),
    "--align": WithValue("--method", *_FROM_DISTANCES, *_methods_with("--align")),
    "--gamma": (WithValue("--method", *METHODS.keys() - {"ml"}, why=_GAMMA_HINT), _ON_DISTANCES),
    # Without --method, a topology changes the default.
    "--topology": Either(
        WithValue("--method", *_methods_with("--topology"), why=_TOPOLOGY_HINT), Without("--method")
    ),
}
