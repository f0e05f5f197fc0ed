"""How k-mers are read off the sequences, for count, markov-fit, zscore, score and locate."""

from typing import TYPE_CHECKING

from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.rules import With, Without
from bioseq_cli.cli.options.values import whole

if TYPE_CHECKING:
    from bioseq_cli.core.kmers.spans import Reading

PERIOD = whole(1, 1000)


class ReadingOptions(Options, title="Reading the sequences"):
    """A command in which strands or phases mean something else overrides those fields."""

    both_strands: bool = flag(
        "--both-strands", "--canonical", help="Take each k-mer with its reverse complement."
    )
    circular: bool = flag(
        "--circular", only=Without("--window"), help="Join the end of each record to its start."
    )
    skip_masked: bool = flag("--skip-masked", help="Treat lower case as unknown letters.")
    phases: int | None = option(
        "--phases",
        type=PERIOD,
        metavar="R",
        help="Keep apart the R phases: the position of a k-mer's last letter, counted 1 to R.",
    )

    def reading(self, *, canonical: bool, default_period: int = 1) -> "Reading":
        """Return how to read k-mers. Some commands read one strand and add the other later."""
        from bioseq_cli.core.kmers.spans import Reading

        return Reading(canonical, self.circular, self.skip_masked, self.phases or default_period)


class WindowOptions(Options, title="Windows and records"):
    window: int | None = option(
        "--window", type=whole(1), metavar="W", help="Work in sliding windows of W letters."
    )
    step: int | None = option(
        "--step",
        type=whole(1),
        metavar="S",
        only=With("--window"),
        help="Start a window every S letters; by default W.",
    )
