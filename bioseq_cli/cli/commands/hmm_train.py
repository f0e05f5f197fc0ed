from collections.abc import Sequence
from typing import Any

import click

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import hmm_training, models
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.hmm.bootstrap import standard_errors
from bioseq_cli.core.hmm.estimation import Settings
from bioseq_cli.core.hmm.model import HMM, MAX_STATES
from bioseq_cli.core.hmm.train import IMPOSED_STAY, MOST_STATES, STARTS, from_labels, refine, train
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.formats.io.report import Entry
from bioseq_cli.formats.models.hmm_file import hmm_entries, hmm_text
from bioseq_cli.formats.sequences.reader import SequenceReader
from bioseq_cli.formats.tracks.annotation import read_labels


def _check(
    run: Run, states: int | None, init: str | None, labels: str | None, bootstrap: int | None
) -> None:
    if states is not None:
        options.refuse_with("without -n auto", "max_states")
    if init:
        options.refuse_with("with --init, which is the one start", "starts", "min_stay", "mixture")
    elif labels:
        searching = (
            "states",
            "starts",
            "min_stay",
            "max_iterations",
            "tolerance",
            "method",
            "mixture",
            "plot",
        )
        options.refuse_with("with --labels, whose paths are known", *searching)
    if options.given("mixture"):
        options.refuse_with("with --mixture", "min_stay")
    if not labels:
        options.refuse_with("without --labels", "features")
    if bootstrap and not run.wants("report"):
        raise UsageError("--bootstrap gives standard errors for the report; add --report FILE")


def _initial(run: Run, name: str, states: int | None, order: int) -> HMM:
    model = models.load_hmm(run, name)
    if states != len(model.states):
        options.refuse_with(f"to change the {len(model.states)} states of --init", "states")
    if order != model.order:
        options.refuse_with(f"to change the order {model.order} of --init", "order")
    return model


@command(
    "bsq hmm-train -n auto --report fit.tsv --plot fit.png data/lambda.fa",
    "bsq hmm-train -n 2 -m 1 data/human_chr16.fa | bsq segment --model - data/human_chr16.fa",
    "bsq simulate --model data/coin.hmm.tsv --length 5000 | bsq hmm-train --init data/coin.hmm.tsv",
    scheduler=True,
    plot="the likelihood by step and start",
)
@options.files
@hmm_training.states(default=2, show_default=True, help="Number of states; auto chooses by BIC.")
@click.option(
    "--max-states",
    type=options.whole(1, MAX_STATES),
    default=MOST_STATES,
    show_default=True,
    help="The most states that auto tries.",
)
@hmm_training.order
@options.choice(
    "--method",
    choices=["baum-welch", "viterbi", "sem"],
    help="Count over all paths, along the best path, or along a drawn one (stochastic EM).",
)
@click.option(
    "--starts",
    type=options.whole(1, 100_000),
    default=STARTS,
    show_default=True,
    help="Make short runs from N starts, and finish the best quarter.",
)
@click.option(
    "--max-iter",
    "max_iterations",
    type=options.whole(0),
    default=Settings().max_iterations,
    show_default=True,
    help="The most steps from each start.",
)
@click.option(
    "--tol",
    "tolerance",
    type=options.real(0),
    help="Stop when a step gains less log-likelihood than this; 0 runs every step. By default "
    "1e-8 for each letter, and at least 0.0001.",
)
@click.option(
    "--min-stay",
    type=options.real(1, 1e12),
    help="Make every state last X letters or more on average; 1 sets no limit. By default "
    f"{IMPOSED_STAY} if free states only follow words and codons, and otherwise 1.",
)
@click.option("--mixture", is_flag=True, help="Make the states of the positions independent.")
@click.option(
    "--init",
    type=options.INPUT,
    metavar="MODEL",
    help="Start from this HMM alone. Its zeros, names, ties and silent states are kept.",
)
@click.option(
    "--labels",
    type=options.INPUT,
    metavar="BED|GFF",
    help="Known paths: a state for each label. With --init, the labels of its states.",
)
@click.option(
    "--feature",
    "features",
    multiple=True,
    metavar="LABEL",
    help="Use only the rows of --labels with this name or type. In BED, exon and CDS also "
    "mean the blocks and their thick parts. May be repeated.",
)
@click.option(
    "--pseudocount",
    type=options.real(0, 1e12),
    default=0,
    show_default=True,
    help="Add this to every count.",
)
@click.option(
    "--bootstrap",
    type=options.whole(2),
    metavar="B",
    help="Add standard errors to the report, from training on B simulated inputs.",
)
@options.report
def hmm_train(
    run: Run,
    files: list[str],
    states: int | None,
    max_states: int,
    order: int,
    starts: int,
    init: str | None,
    labels: str | None,
    features: list[str],
    bootstrap: int | None,
    **flags: Any,
) -> None:
    """Train a hidden Markov model on sequences.

    Writes a model file, for segment, score and simulate. Records are independent, and N is missing
    data. States are numbered by rising GC content.
    """
    _check(run, states, init, labels, bootstrap)
    settings, model = Settings(**flags), _initial(run, init, states, order) if init else None
    sequences = SequenceReader(
        run.inputs(files), expected=model.alphabet if model else None
    ).everything()
    names: Sequence[str] = ()
    known = None
    if labels:
        wanted = model.shown_labels if model else None
        names, known = read_labels(run.side_input(labels), sequences, features, wanted)
    if model:
        result = refine(run, sequences, model, settings, known)
    elif known is not None:
        result = from_labels(run, sequences, names, known, order, settings.pseudocount)
    else:
        if settings.mixture:
            run.note("a mixture fits no better than one state, so its parameters are not unique")
        result = train(run, sequences, states or range(1, max_states + 1), order, starts, settings)
    run.write_all(hmm_text(result.model))
    more: list[Entry] = []
    if bootstrap:
        errors, unconverged = standard_errors(
            run, sequences, result.model, result.settings, bool(labels), bootstrap
        )
        if unconverged and settings.tolerance != 0:
            run.warn(
                f"{unconverged} of the {bootstrap} replicates had not converged, so the errors may "
                "be too small"
            )
        more = [("replicates", bootstrap), *hmm_entries(result.model, errors)]
    hmm_training.conclude(run, result, settings, more, free=not (init or labels))
    run.plot(lambda figure: plots.training.draw(result, settings.method, figure))
