"""The options of `conserve`."""

from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.options.common import report_option
from bioseq_cli.cli.options.groups import Options, choice, option
from bioseq_cli.cli.options.rules import With, Without
from bioseq_cli.cli.options.values import INPUT, Parsed, real, whole

if TYPE_CHECKING:
    from bioseq_cli.core.conservation.elements import PhyloHmmSettings


def _transitions(text: str) -> tuple[float, ...]:
    try:
        values = tuple(map(float, text.split(",")))
    except ValueError:
        values = ()
    if len(values) != 2 or not all(1e-12 <= value < 1 for value in values):
        raise ValueError(
            f"'{text}' is not two probabilities above 0 and below 1, such as 0.01,0.005"
        )
    return values


class NeutralOptions(Options, title="Neutral model"):
    tree: str | None = option(
        "--tree", type=INPUT, metavar="FILE", help="The neutral tree; by default it is fitted."
    )
    model: str | None = option(
        "--model",
        type=INPUT,
        metavar="MODEL|FILE",
        help="A .mod file of PHAST, with its tree; or a substitution model as IQ-TREE spells it. "
        "By default GTR+F+G4 or LG+G4 is fitted.",
    )


class PhyloHmmOptions(Options, title="Phylo-HMM"):
    rho: float | None = option(
        "--rho",
        type=real(1e-6, 1),
        only=Without("--rates"),
        help="The rate of the conserved state, where the neutral one has 1.",
    )
    transitions: tuple[float, float] | None = option(
        "--transitions",
        type=Parsed("mu,nu", _transitions),
        only=Without("--rates"),
        help="The probabilities, at each column, of leaving and of entering the conserved state.",
    )
    rate_categories: int | None = option(
        "--rates",
        type=whole(2, 64),
        metavar="K",
        help="Instead, K categories of gamma rates (Felsenstein-Churchill); the slowest is the "
        "conserved one.",
    )
    autocorrelation: float | None = option(
        "--autocorrelation",
        type=real(0, 0.999999),
        only=With("--rates"),
        help="With --rates, the probability that a column keeps the last one's category without a "
        "new draw.",
    )

    def settings(self) -> "PhyloHmmSettings":
        from bioseq_cli.core.conservation.elements import PhyloHmmSettings

        mu, nu = self.transitions or (None, None)
        return PhyloHmmSettings(self.rho, mu, nu, self.rate_categories, self.autocorrelation)


class TrackOptions(Options, title="Output"):
    reference: str | None = option(
        "--reference",
        metavar="NAME",
        help="The row whose coordinates are used; by default the first.",
    )
    layout: str = choice(
        "-f",
        "--format",
        choices=["tsv", "bed", "bedgraph", "wig"],
        help="The conserved elements as a table or BED, or each position's posterior.",
    )
    report: Destination | None = report_option()
