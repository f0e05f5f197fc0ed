"""The options of markov-fit."""

from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Destination, Run
from bioseq_cli.cli.options.common import report_option
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import WithValue
from bioseq_cli.cli.options.values import real, whole
from bioseq_cli.core.runtime.errors import UsageError

if TYPE_CHECKING:
    from bioseq_cli.core.markov.selection import ChainSettings

_NOT_COMPARING = WithValue(
    "--show", "model", "stationary", why="which compares fixed orders; for its BIC, use --report"
)


class ShowOptions(Options, title="Output"):
    show: str = choice(
        "--show",
        choices=["model", "bic", "stationary"],
        help="Write the model, the BIC of each order, or the stationary distribution.",
    )
    report: Destination | None = report_option()


class ChainOptions(Options, title="The chain"):
    order: int | None = option(
        "-m",
        "--order",
        type=whole(0, 63, auto=True),
        default="auto",
        show_default=True,
        metavar="M|auto",
        help="Letters of context; auto takes the best BIC.",
    )
    max_order: int | None = option(
        "--max-order",
        type=whole(0, 63),
        help="The highest order to compare; by default 8 for DNA and 3 for protein.",
    )
    variable: bool = flag(
        "--variable", only=_NOT_COMPARING, help="Variable length: a context tree, pruned by BIC."
    )
    smoothing: str = choice(
        "--smoothing", choices=["none", "pseudocount", "kneser-ney"], help="For rare k-mers."
    )
    pseudocount: float | None = option(
        "--pseudocount",
        type=real(0, 1e12),
        help="Add X to every count; 1 under --smoothing pseudocount.",
    )

    def __post_init__(self) -> None:
        if self.was_given("--smoothing") and self.smoothing != "pseudocount":
            self.refuse(f"with --smoothing {self.smoothing}", "--pseudocount")

    def settings(self, run: Run, shown: ShowOptions, both_strands: bool) -> "ChainSettings":
        """Return the settings, and warn of options that will have no effect."""
        order, max_order = self.order, self.max_order
        compare = shown.show == "bic" or bool(run.picture)
        if order is not None and max_order is not None:
            if self.variable or not compare:
                raise UsageError("--max-order cannot be used with a fixed order")
            if max_order < order:
                run.warn(
                    f"--max-order {max_order} is ignored: the comparison goes up to -m {order}"
                )
        from bioseq_cli.core.markov.selection import ChainSettings
        from bioseq_cli.core.markov.smoothing import Smoothing

        smoothing = Smoothing.named(self.smoothing, self.pseudocount)
        if shown.show == "bic" and smoothing != Smoothing():
            given = "--smoothing" if self.pseudocount is None else "--pseudocount"
            effect = "changes only the report" if shown.report else "is ignored"
            run.warn(
                f"{given} {effect}: --show bic compares maximum likelihood fits, with no smoothing"
            )
        if shown.show == "model" and not run.header:
            run.warn("--no-header is ignored: a model file cannot be read without its header")
        return ChainSettings(order, max_order, self.variable, smoothing, both_strands, compare)
