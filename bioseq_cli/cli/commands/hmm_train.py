import click

from bioseq_cli.cli import options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.core.hmm.model import MAX_STATES
from bioseq_cli.core.hmm.train import STARTS, Stopping, refine, train
from bioseq_cli.formats.hmm_file import hmm_entries, hmm_text, read_hmm
from bioseq_cli.formats.report import Entry, report_text
from bioseq_cli.formats.sequences import SequenceReader


@command(
    "bsq hmm-train -n 2 data/lambda.fa",
    "bsq hmm-train -n 2 -m 1 data/human_chr16.fa | bsq segment --model - data/human_chr16.fa",
)
@options.files
@click.option(
    "-n",
    "--states",
    type=options.whole(1, MAX_STATES),
    default=2,
    show_default=True,
    metavar="Q",
    help="Number of states.",
)
@click.option(
    "-m",
    "--order",
    type=options.whole(0, 23),
    default=0,
    show_default=True,
    metavar="M",
    help="Each state emits from a Markov chain of this order.",
)
@click.option(
    "--starts",
    type=options.whole(1),
    default=STARTS,
    show_default=True,
    help="Train from N random starts, and keep the best.",
)
@click.option(
    "--max-iter",
    type=options.whole(0),
    default=Stopping().max_iterations,
    show_default=True,
    help="The most steps from each start.",
)
@click.option(
    "--tol",
    type=options.real(0),
    default=Stopping().tolerance,
    show_default=True,
    help="Stop when a step gains less log-likelihood than this; 0 runs every step.",
)
@click.option(
    "--init",
    type=options.INPUT,
    metavar="MODEL",
    help="Start from this model alone. Its zeros and state names are kept.",
)
@options.report
def hmm_train(
    run: Run,
    files: list[str],
    states: int,
    order: int,
    starts: int,
    max_iter: int,
    tol: float,
    init: str | None,
) -> None:
    """Train a hidden Markov model on sequences, by Baum-Welch.

    Writes a model file, for segment. Records are independent, and N is missing data. States are
    numbered by rising GC content.
    """
    stopping = Stopping(max_iter, tol)
    if init:
        options.refuse_with("with --init, which is the one start", "starts")
        model = read_hmm(run.side_input(init))
        if states != len(model.states):
            options.refuse_with(f"to change the {len(model.states)} states of --init", "states")
        if order != model.order:
            options.refuse_with(f"to change the order {model.order} of --init", "order")
        sequences = SequenceReader(run.inputs(files), expected=model.alphabet).everything()
        result = refine(run, sequences, model, stopping)
    else:
        sequences = SequenceReader(run.inputs(files)).everything()
        result = train(run, sequences, states, order, starts, stopping)
    if tol and max_iter and not result.converged:
        run.warn(f"training had not converged after {max_iter} steps; raise --max-iter")
    run.write_all(hmm_text(result.model))
    if run.wants("report"):
        entries: list[Entry] = [
            ("states", len(result.model.states)),
            ("order", result.model.order),
            ("iterations", len(result.history) - 1),
            ("converged", "yes" if result.converged else "no"),
            *hmm_entries(result.model),
        ]
        run.write(report_text(result.quality, entries), "report")
