"""The options of msa."""

from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import With, Without
from bioseq_cli.cli.options.scoring import ScoringOptions
from bioseq_cli.cli.options.values import INPUT, OUTPUT, real


class MethodOptions(Options, title="Method"):
    fast: bool = flag(
        "--fast",
        only=Without("--profile", "--exact"),
        help="For proteins, progressive alignment alone; for DNA, a quicker guide tree.",
    )
    tree: str | None = option(
        "--tree",
        type=INPUT,
        metavar="FILE",
        only=Without("--profile", "--exact"),
        help="Join the sequences along this guide tree.",
    )
    exact: bool = flag(
        "--exact",
        only=Without("--profile"),
        help="Find the best sum of pairs, for a few short sequences.",
    )
    profile: str | None = option(
        "--profile",
        type=INPUT,
        metavar="FILE",
        help="Align each sequence to this profile HMM, as hmmalign does.",
    )


class ExactOptions(ScoringOptions, title="Scoring, with --exact", only=With("--exact")):
    """The scores of each pair of rows, as for a global alignment."""


class ResultOptions(Options, title="Output"):
    layout: str = choice(
        "-f",
        "--format",
        choices=["fasta", "clustal", "phylip", "nexus", "stockholm"],
        help="Output layout.",
    )
    confidence: Destination | None = option(
        "--confidence",
        type=OUTPUT,
        metavar="FILE",
        help="Write the posterior of each column to FILE, numbered as in the output.",
    )
    trim: float | None = option(
        "--trim", type=real(0, 1), metavar="X", help="Drop the columns whose posterior is below X."
    )
