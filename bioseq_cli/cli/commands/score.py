from collections.abc import Iterator

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import models
from bioseq_cli.cli.inputs.shards import own_letters
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.markov.scoring import Scored, Scorer, score_sequences
from bioseq_cli.core.runtime.errors import DataError, counted, shown
from bioseq_cli.formats.io import table
from bioseq_cli.formats.sequences.reader import SequenceReader


def _columns(windows: bool, piece: Scored) -> list[table.Column]:
    columns = table.places(table.names(piece.names), piece.spans, windows)
    columns += [table.integers(piece.spans.lengths), table.logliks(piece.logliks)]
    if piece.log_odds is not None:
        with np.errstate(invalid="ignore"):
            columns += [table.logliks(piece.log_odds), table.reals(piece.log_odds / piece.known)]
    return columns


def _scorer(run: Run, name: str, both_strands: bool, phases: int | None) -> Scorer:
    model = models.load_either(run, name)
    period = len(model.phases) if isinstance(model, MarkovModel) else 1
    if phases not in (None, period):
        raise DataError(f"{name} has {counted(period, 'phase')}, and not {phases}")
    if period > 1:
        options.refuse_with("with a model that has phases", "both_strands")
    if both_strands:
        model.alphabet.require_dna("--both-strands")
    if isinstance(model, MarkovModel):
        return Chain(run, model)
    from bioseq_cli.core.hmm.scoring import HMMScorer

    options.refuse_with("with an HMM", "circular")
    return HMMScorer(run, model, options.given("window"))


def _warning_once(run: Run, pieces: Iterator[Scored]) -> Iterator[Scored]:
    warned = False
    for piece in pieces:
        impossible = ~np.isfinite(piece.logliks if piece.log_odds is None else piece.log_odds)
        if impossible.any() and not warned:
            name, warned = shown(piece.names[piece.spans.records[impossible.argmax()]]), True
            run.warn(
                f"a model gives record {name} probability 0; fit it with smoothing or a pseudocount"
            )
        yield piece


@command(
    "bsq score --model cpg-island --null cpg-background data/human_chr16.fa",
    "bsq score --model cpg-island --null cpg-background --window 500 --step 50 --plot cpg.png "
    "data/human_chr16.fa",
    "bsq markov-fit -m 2 data/lambda.fa | bsq score --model - data/primates.fa",
    shards="the records or windows",
    plot="the scores along the sequence",
)
@options.files
@click.option(
    "--model", type=options.INPUT, required=True, metavar="M", help=f"The model: {models.HELP}."
)
@click.option("--null", type=options.INPUT, metavar="M2", help="A second model, to compare with.")
@options.window
@options.step
@options.both_strands(help="Give the mean of each strand's log-likelihood.")
@options.circular
@options.skip_masked
@options.phases(help="Require models with R phases. A model's own phases always apply.")
def score(
    run: Run,
    files: list[str],
    model: str,
    null: str | None,
    window: int | None,
    step: int | None,
    both_strands: bool,
    circular: bool,
    skip_masked: bool,
    phases: int | None,
) -> None:
    """Give the log-likelihood of each record or window under a model.

    With --null, also the log-odds in bits; above 0 favours the model. A window is scored as a
    sequence of its own. An unknown letter adds nothing, and the chain starts again after it.
    Under an HMM, the likelihood is summed over all paths.
    """
    options.check_windows(window)
    scorers = [_scorer(run, name, both_strands, phases) for name in (model, null) if name]
    if not scorers[0].alphabet.reads_as(scorers[-1].alphabet):
        raise DataError(
            f"the model is for {scorers[0].alphabet}, and the null for {scorers[1].alphabet}"
        )
    inputs = run.inputs(files)
    batches, own = own_letters(inputs, SequenceReader(inputs, expected=scorers[0].alphabet))
    reading = Reading(both_strands, circular, skip_masked)
    pieces = _warning_once(run, score_sequences(run, batches, scorers, reading, window, step, own))
    kept = list(pieces) if run.picture else []
    header = ["record", *["start", "end"] * bool(window), "length", "loglik"]
    header += ["log_odds", "bits_per_letter"] * bool(null)
    run.write_table(header, kept or pieces, lambda piece: _columns(bool(window), piece))
    run.plot(lambda figure: plots.log_odds.draw(kept, bool(window), figure))
