import click

from bioseq_cli.cli import options
from bioseq_cli.cli.command import command
from bioseq_cli.cli.run import Run
from bioseq_cli.cli.word_input import FromSequences, FromTables, open_words
from bioseq_cli.core.errors import DataError, UsageError
from bioseq_cli.core.markov import fit
from bioseq_cli.core.words.counts import WordCounts
from bioseq_cli.core.words.spans import Reading
from bioseq_cli.formats.markov_file import markov_entries, markov_text
from bioseq_cli.formats.report import report_text


def _steps_by_bic(
    run: Run, words: FromSequences | FromTables, max_order: int | None
) -> list[WordCounts]:
    if isinstance(words, FromTables):
        highest = min(words.longest - 1, words.longest if max_order is None else max_order)
        spectrum = words.spectrum([highest + 1])
    else:
        highest = fit.default_max_order(words.alphabet) if max_order is None else max_order
        spectrum = words.spectrum(range(1, highest + 2))
        if max_order is None:
            highest = fit.highest_useful_order(spectrum)
    order = fit.best_order(fit.compare_orders(spectrum[highest + 1]))
    run.note(f"order {order} has the best BIC of orders 0 to {highest}")
    return spectrum.get(order + 1) or words.spectrum([order + 1])[order + 1]


@command(
    "bsq markov-fit data/lambda.fa",
    "bsq markov-fit -m 1 --pseudocount 1 data/globins.fa",
    "bsq count -k 3 data/lambda.fa | bsq markov-fit",
)
@options.files
@click.option(
    "-m",
    "--order",
    type=options.whole(0, 63, auto=True),
    default="auto",
    show_default=True,
    metavar="M|auto",
    help="Letters of context; auto takes the best BIC.",
)
@click.option(
    "--max-order",
    type=options.whole(0, 63),
    help="The highest order for auto; by default 8 for DNA and 3 for protein.",
)
@options.choice("--smoothing", choices=["none", "pseudocount"], help="How to treat rare words.")
@click.option(
    "--pseudocount",
    type=options.real(0, 1e12),
    help="Add X to every count; 1 under --smoothing pseudocount.",
)
@options.report
def markov_fit(
    run: Run,
    files: list[str],
    order: int | None,
    max_order: int | None,
    smoothing: str,
    pseudocount: float | None,
) -> None:
    """Fit a Markov chain to sequences or to a count table.

    Writes a model file: for each context, the probability of each next letter. Orders are compared
    on the same positions, by BIC = -2 loglik + parameters * ln(n); smaller is better.
    """
    if order is not None:
        options.refuse_with("with a fixed order", "max_order")
    if pseudocount is None:
        pseudocount = float(smoothing == "pseudocount")
    elif options.given("smoothing") and smoothing != "pseudocount":
        raise UsageError(f"--pseudocount cannot be used with --smoothing {smoothing}")
    words = open_words(run.inputs(files), Reading())
    if words.reading.canonical:
        raise DataError("the table is canonical, and a chain needs the counts of one strand")
    if order is None:
        steps = _steps_by_bic(run, words, max_order)
    else:
        steps = words.spectrum([order + 1])[order + 1]
    model, quality = fit.fit(steps, pseudocount)
    run.write_all(markov_text(model))
    if run.wants("report"):
        run.write(report_text(quality, [("order", model.order), *markov_entries(model)]), "report")
