from typing import TYPE_CHECKING

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.kmers import ReadingOptions
from bioseq_cli.cli.options.markov import ChainOptions, ShowOptions
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.formats.io.registry import Content

if TYPE_CHECKING:
    from bioseq_cli.formats.io import table


def _write(run: Run, columns: "dict[str, table.Column]") -> None:
    run.write_table(list(columns), [columns.values()], list)


@command(
    "bsq markov-fit --show bic --plot bic.png data/lambda.fa",
    "bsq markov-fit --variable --smoothing kneser-ney data/human_chr16.fa",
    "bsq count -k 3 data/lambda.fa | bsq markov-fit",
    plot="the BIC of each order",
)
def markov_fit(
    run: Run, files: list[str], chain: ChainOptions, scan: ReadingOptions, shown: ShowOptions
) -> None:
    """Fit a Markov chain to sequences or to a table of k-mer counts.

    Writes a model file, for score, simulate or zscore: the transition probability of each letter
    after each context. Orders are compared on the same positions, by BIC = -2 loglik + parameters
    * ln(n); smaller is better. --both-strands fits to each record and its reverse complement. With
    --show stationary, the input may also be a model.
    """
    from bioseq_cli.cli.inputs.words import open_kmers
    from bioseq_cli.core.markov.selection import fit_chain
    from bioseq_cli.core.markov.stationary import stationary_rows
    from bioseq_cli.formats.io.report import report_text
    from bioseq_cli.formats.models.markov_file import markov_entries, markov_text, read_markov
    from bioseq_cli.formats.words.markov_tables import bic_table, stationary_table

    inputs = run.inputs(files)
    if shown.show == "stationary" and inputs.first.holds(Content.MARKOV):
        chain.refuse("on a model")
        scan.refuse("on a model")
        if shown.report or run.picture:
            raise UsageError(f"--{'report' if shown.report else 'plot'} cannot be used on a model")
        _write(run, stationary_table(stationary_rows(run, read_markov(inputs.only()))))
        return
    settings = chain.settings(run, shown, scan.both_strands)
    model, fit, by_order = fit_chain(open_kmers(inputs, scan.reading(canonical=False)), settings)
    if shown.show == "bic":
        _write(run, bic_table(by_order, model.order))
    elif shown.show == "stationary":
        _write(run, stationary_table(stationary_rows(run, model)))
    else:
        run.write_all(markov_text(model))
    if shown.report:
        shown.report.write(report_text(fit, [("order", model.order), *markov_entries(model)]))
    chosen = fit if chain.variable else model.order
    run.plot(lambda figure: plots.bic.draw(by_order, chosen, figure))
