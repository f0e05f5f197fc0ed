"""The options of segment."""

from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.options.common import report_option
from bioseq_cli.cli.options.groups import Options, choice, option
from bioseq_cli.cli.options.hmm_training import STATES, order_option
from bioseq_cli.cli.options.rules import Either, With, Without, WithValue
from bioseq_cli.cli.options.values import INPUT, real, whole
from bioseq_cli.core.annotation.defaults import BACTERIAL
from bioseq_cli.core.hmm.defaults import DecodingMethod, StateCount
from bioseq_cli.core.runtime.errors import UsageError

GENES = "genes"
_BY_HMM = Without("--letter-scores")
# An HMM's bedGraph is a curve of posteriors, but that of letter scores has their segments.
_NO_CURVE = Either(
    WithValue("-f", "tsv", "bed", "gff", why="which has no segments"), With("--letter-scores")
)


class MethodOptions(Options, title="Model"):
    model: str | None = option(
        "--model",
        type=INPUT,
        metavar="FILE|cpg|genes",
        help="An HMM, as from hmm-train; cpg for vertebrate CpG islands; or genes for the "
        "protein-coding open reading frames (ORFs) of bacteria.",
    )
    states: StateCount | None = option(
        "-n",
        "--states",
        type=STATES,
        metavar="Q|auto",
        help="Instead, first train an HMM with this many states on the input, by Baum-Welch.",
    )
    order: int = order_option(only=With("-n"))
    letter_scores: str | None = option(
        "--letter-scores",
        type=INPUT,
        metavar="FILE|hydropathy",
        help="Instead, find every maximal-scoring segment (Ruzzo-Tompa). A line of FILE is a "
        "letter and a score.",
    )
    genetic_code: int = option(
        "--genetic-code",
        type=whole(1, 99),
        default=BACTERIAL,
        show_default=True,
        only=WithValue("--model", GENES),
        help="NCBI's number of the code, for genes.",
    )
    method: DecodingMethod | None = choice(
        "--method",
        choices=["posterior", "viterbi"],
        default=None,
        only=(_BY_HMM, _NO_CURVE),
        help="The most probable label at each position, by forward-backward, or the most probable "
        "path, by Viterbi. The default is posterior, unless the model forbids some transitions.",
    )

    def __post_init__(self) -> None:
        if sum(map(bool, (self.model, self.states, self.letter_scores))) != 1:
            raise UsageError("give one of --model, -n and --letter-scores")
        if self.model == GENES and self.method == "posterior":
            raise UsageError("genes come from the best path; for posteriors, use -f bedgraph")


class SelectionOptions(Options, title="Selection"):
    labels: tuple[str, ...] = option(
        "--only",
        multiple=True,
        metavar="LABEL",
        only=_BY_HMM,
        help="Keep only this label. May be repeated.",
    )
    min_length: int = option(
        "--min-length", type=whole(1), default=1, only=_NO_CURVE, help="Leave out shorter segments."
    )
    min_score: float = option(
        "--min-score",
        type=real(),
        default=0,
        only=With("--letter-scores"),
        help="Leave out segments that score less.",
    )


class LayoutOptions(Options, title="Output"):
    layout: str = choice(
        "-f",
        "--format",
        choices=["tsv", "bed", "gff", "bedgraph"],
        help="Output layout. bedgraph gives the posterior of one label at each position.",
    )
    report: Destination | None = report_option("With -n, write the fit of the model to FILE.")
