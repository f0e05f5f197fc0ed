"""The options of align."""

from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.options.common import report_option
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import Without, WithValue
from bioseq_cli.cli.options.values import real, whole
from bioseq_cli.core.align.scoring import Mode
from bioseq_cli.core.runtime.errors import UsageError

_PAIR_HMMS = ("pair-hmm", "tkf91", "tkf92")
_BY_SCORE = WithValue("--method", "score")
_WHY = "since it finds no alignment to show"


class MethodOptions(Options, title="Method"):
    mode: str = choice(
        "--mode",
        choices=[mode.name.lower() for mode in Mode],
        help="global (Needleman-Wunsch) charges end gaps; overlap frees them; fit places all of A "
        "inside B; local (Smith-Waterman) finds the best parts.",
    )
    name: str = choice(
        "--method",
        choices=["score", *_PAIR_HMMS],
        help="The best score; or estimate a pair HMM from each pair, and align by posterior "
        "probability.",
    )
    band: int | None = option(
        "--band",
        type=whole(0, 10**9),
        metavar="W",
        only=_BY_SCORE,
        help="Search only W diagonals to each side of those joining the two starts and two ends.",
    )

    def __post_init__(self) -> None:
        if self.name != "score" and self.mode != "global":
            raise UsageError(f"--method {self.name} aligns all of both, so --mode is global")


class PairHmmOptions(Options, title="Pair HMM", only=WithValue("--method", *_PAIR_HMMS)):
    model: str | None = option(
        "--model",
        metavar="MODEL",
        help="A substitution model as IQ-TREE spells it; by default HKY or LG.",
    )
    viterbi: bool = flag(
        "--viterbi",
        only=Without("--samples"),
        help="The likeliest alignment, not that of maximum expected accuracy.",
    )
    samples: int | None = option(
        "--samples", type=whole(1, 10**6), help="N alignments of each pair, from the posterior."
    )
    report: Destination | None = report_option()


class PairOptions(Options, title="Choosing pairs"):
    paired: bool = flag("--paired", help="Align the first of A with the first of B, and so on.")
    both_strands: bool = flag(
        "--both-strands", help="Also try the query's reverse complement, and keep the better."
    )
    top: int | None = option("--top", type=whole(1), help="Keep each query's N best, best first.")
    min_score: float | None = option(
        "--min-score", type=real(), help="Keep the pairs that score at least this."
    )


class ResultOptions(Options, title="Output"):
    layout: str = choice(
        "-f", "--format", choices=["tsv", "pair", "fasta", "sam", "paf"], help="Output layout."
    )
    score_only: bool = flag(
        "--score-only",
        only=(_BY_SCORE, WithValue("--format", "tsv", why=_WHY), Without("--plot", why=_WHY)),
        help="Write only the names and the score, which is faster.",
    )
    shuffles: int | None = option(
        "--shuffles",
        type=whole(10),
        only=(_BY_SCORE, WithValue("-f", "tsv", "pair", "sam", "paf", why="which has no p-value")),
        help="Add a z-score and a p-value, from N shuffles of the target.",
    )
