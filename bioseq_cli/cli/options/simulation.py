"""The options of simulate."""

from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.inputs import models
from bioseq_cli.cli.options.groups import Options, option
from bioseq_cli.cli.options.rules import With, Without
from bioseq_cli.cli.options.values import INPUT, OUTPUT, real, whole

_BY_MODEL = Without("--shuffle")


class SimulationOptions(Options, title="Simulation"):
    model: str | None = option(
        "--model",
        type=INPUT,
        metavar="M",
        only=_BY_MODEL,
        help=f"Draw from {models.HELP}. With --tree, a substitution model as IQ-TREE spells it: "
        "JC, K80, F81, F84, HKY, TN93, GTR, Poisson, JTT, WAG or LG, with +F, +I and +G.",
    )
    tree: str | None = option(
        "--tree",
        type=INPUT,
        metavar="FILE",
        only=_BY_MODEL,
        help="Evolve an alignment along this tree.",
    )
    length: int | None = option(
        "--length",
        type=whole(1),
        only=_BY_MODEL,
        help="Letters in each record that is drawn, or at the root.",
    )
    shuffle: int | None = option(
        "--shuffle",
        type=whole(1),
        metavar="K",
        help="Instead, permute each record of FILE, and keep its k-mer counts for k up to K.",
    )
    records: int = option(
        "--records",
        type=whole(1),
        default=1,
        show_default=True,
        metavar="R",
        only=Without("--tree"),
        help="Records to draw, or shuffles of each record.",
    )
    truth: Destination | None = option(
        "--truth",
        type=OUTPUT,
        metavar="FILE",
        only=_BY_MODEL,
        help="Write to FILE an HMM's true states, as BED; or with --tree the true alignment.",
    )


class IndelOptions(Options, title="Insertions and deletions", only=With("--tree")):
    insertion_rate: float = option(
        "--insertion-rate",
        type=real(0, 100),
        default=0,
        help="With --tree: insertions at a site for each substitution. The output is then not "
        "aligned.",
    )
    deletion_rate: float = option(
        "--deletion-rate", type=real(0, 100), default=0, help="The same for deletions."
    )
    mean_length: float = option(
        "--indel-length",
        type=real(1, 10**6),
        default=1,
        show_default=True,
        only=With("--insertion-rate", "--deletion-rate"),
        help="Their mean length, which is geometric.",
    )
