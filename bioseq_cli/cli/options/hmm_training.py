"""The options of hmm-train, and those that segment shares with it."""

from typing import Any

from bioseq_cli.cli.app.run import Destination
from bioseq_cli.cli.options.common import report_option
from bioseq_cli.cli.options.groups import Options, choice, flag, option
from bioseq_cli.cli.options.rules import (
    Conditions,
    Either,
    With,
    Without,
    WithValue,
)
from bioseq_cli.cli.options.values import INPUT, Parsed, real, whole
from bioseq_cli.core.hmm.defaults import (
    IMPOSED_STAY,
    MAX_ITERATIONS,
    MAX_STATES,
    MOST_STATES,
    STARTS,
    StateCount,
    TrainingMethod,
)

STATES = Parsed("Q|auto", lambda text: whole(1, MAX_STATES, auto=True)(text) or "auto")
# Known labels alone fix the path, but they leave it open among the states of --init.
PATHS_UNKNOWN = Either(Without("--labels", why="whose paths are known"), With("--init"))
_SEVERAL_STARTS = (Without("--init", why="which is the one start"), PATHS_UNKNOWN)


def order_option(only: Conditions = ()) -> Any:
    """Declare -m, as a field of the type `int`."""
    text = "Each state emits from a Markov chain of this order."
    return option(
        "-m",
        "--order",
        type=whole(0, 23),
        default=0,
        show_default=True,
        metavar="M",
        only=only,
        help=text,
    )


class ModelOptions(Options, title="Model"):
    states: StateCount = option(
        "-n",
        "--states",
        type=STATES,
        default=2,
        show_default=True,
        metavar="Q|auto",
        only=PATHS_UNKNOWN,
        help="Number of states; auto chooses by BIC.",
    )
    max_states: int = option(
        "--max-states",
        type=whole(1, MAX_STATES),
        default=MOST_STATES,
        show_default=True,
        only=WithValue("-n", "auto"),
        help="The most states that auto tries.",
    )
    order: int = order_option()
    min_stay: float | None = option(
        "--min-stay",
        type=real(1, 1e12),
        only=(*_SEVERAL_STARTS, Without("--mixture")),
        help="Make every state last X letters or more on average; 1 sets no limit. By default "
        f"{IMPOSED_STAY} if free states only follow k-mers and codons, and otherwise 1.",
    )
    mixture: bool = flag(
        "--mixture", only=_SEVERAL_STARTS, help="Make the states of the positions independent."
    )


class TrainingOptions(Options, title="Training"):
    method: TrainingMethod = choice(
        "--method",
        choices=["baum-welch", "viterbi", "sem"],
        only=PATHS_UNKNOWN,
        help="Count over all paths by forward-backward (Baum-Welch), along the Viterbi path, or "
        "along a sampled one (stochastic EM).",
    )
    starts: int = option(
        "--starts",
        type=whole(1, 100_000),
        default=STARTS,
        show_default=True,
        only=_SEVERAL_STARTS,
        help="Make short runs from N starts, and finish the best quarter.",
    )
    max_iterations: int = option(
        "--max-iter",
        type=whole(0),
        default=MAX_ITERATIONS,
        show_default=True,
        only=PATHS_UNKNOWN,
        help="The most steps of EM from each start.",
    )
    tolerance: float | None = option(
        "--tol",
        type=real(0),
        only=PATHS_UNKNOWN,
        help="Stop when a step gains less log-likelihood than this; 0 runs every step. By default "
        "1e-8 for each letter, and at least 0.0001.",
    )
    pseudocount: float = option(
        "--pseudocount",
        type=real(0, 1e12),
        default=0,
        show_default=True,
        help="Add this to every count.",
    )


class KnownOptions(Options, title="Known model or paths"):
    init: str | None = option(
        "--init",
        type=INPUT,
        metavar="MODEL",
        help="Start from this HMM alone. Its zeros, names, ties and silent states are kept.",
    )
    labels: str | None = option(
        "--labels",
        type=INPUT,
        metavar="BED|GFF",
        help="Known paths: a state for each label. With --init, the labels of its states.",
    )
    features: tuple[str, ...] = option(
        "--feature",
        multiple=True,
        metavar="LABEL",
        only=With("--labels"),
        help="Use only the rows of --labels with this name or type. In BED, exon and CDS also "
        "mean the blocks and their thick parts. May be repeated.",
    )


class ReportOptions(Options, title="Output"):
    report: Destination | None = report_option()
    bootstrap: int | None = option(
        "--bootstrap",
        type=whole(2),
        metavar="B",
        only=With("--report"),
        help="Add standard errors to the report, from training on B simulated inputs.",
    )
