"""The options of dotplot."""

from bioseq_cli.cli.options.groups import Options, choice, option
from bioseq_cli.cli.options.rules import With, Without
from bioseq_cli.cli.options.values import real, whole


class MatchOptions(Options, title="Matches"):
    k: int | None = option(
        "-k",
        type=whole(1, 10**9),
        metavar="K",
        only=Without("--window"),
        help="Find shared k-mers: words of K letters.",
    )
    window: int | None = option(
        "--window",
        type=whole(1, 10**9),
        metavar="W",
        only=With("--threshold"),
        help="Instead, score windows of W letters.",
    )
    threshold: float | None = option(
        "--threshold",
        type=real(-1e15, 1e15),
        metavar="T",
        only=With("--window"),
        help="The least score of a window.",
    )
    both_strands: bool | None = option(
        "--both-strands/--one-strand",
        default=None,
        help="Whether to compare the reverse complement of DNA too; by default it is.",
    )


class LayoutOptions(Options, title="Output"):
    layout: str = choice("-f", "--format", choices=["tsv", "text"], help="Rows, or a drawing.")
