from functools import partial

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.models import HELP
from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.kmers import PERIOD, ReadingOptions, WindowOptions
from bioseq_cli.cli.options.values import INPUT
from bioseq_cli.core.runtime.errors import DataError


class ModelOptions(Options, title="Models"):
    model: str = option("--model", type=INPUT, required=True, metavar="M", help=f"Use {HELP}.")
    null: str | None = option("--null", type=INPUT, metavar="M2", help="A model to compare with.")


class ScanOptions(ReadingOptions):
    both_strands: bool = flag("--both-strands", help="Average the two strands' log-likelihoods.")
    phases: int | None = option(
        "--phases", type=PERIOD, metavar="R", help="Check that the models have R phases."
    )


@command(
    "bsq score --model cpg-island --null cpg-background data/human_chr16.fa",
    "bsq score --model cpg-island --null cpg-background --window 500 --step 50 --plot cpg.png "
    "data/human_chr16.fa",
    "bsq markov-fit -m 2 data/lambda.fa | bsq score --model - data/primates.fa",
    shards="the records or windows",
    plot="the scores along the sequence",
)
def score(
    run: Run, files: list[str], models: ModelOptions, spans: WindowOptions, scan: ScanOptions
) -> None:
    """Give the log-likelihood of each record or window under a model.

    With --null, also the log-odds in bits; above 0 favours the model. A window is scored as a
    sequence of its own. An unknown letter adds nothing, and the chain starts again after it.
    Under an HMM, the likelihood is summed over all paths (the forward algorithm).
    """
    from bioseq_cli.cli.inputs.scorers import load_scorer
    from bioseq_cli.cli.inputs.shards import own_letters
    from bioseq_cli.core.markov.scoring import score_sequences
    from bioseq_cli.formats.sequences.reader import SequenceReader
    from bioseq_cli.formats.words import loglik_table

    windows = bool(spans.window)
    scorers = [load_scorer(run, x, scan, windows) for x in (models.model, models.null) if x]
    alphabet, inputs = scorers[0].alphabet, run.inputs(files)
    if not alphabet.reads_as(scorers[-1].alphabet):
        raise DataError(f"the model is for {alphabet}, and the null for {scorers[1].alphabet}")
    batches, own = own_letters(inputs, SequenceReader(inputs, expected=alphabet))
    reading = scan.reading(canonical=scan.both_strands)
    pieces = score_sequences(run, batches, scorers, reading, spans.window, spans.step, own)
    kept = list(pieces) if run.picture else []
    header = loglik_table.header(windows, bool(models.null))
    run.write_table(header, kept or pieces, partial(loglik_table.columns, windows))
    run.plot(lambda figure: plots.log_odds.draw(kept, windows, figure))
