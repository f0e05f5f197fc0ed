from collections.abc import Sequence

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.words import FromTables, Words, open_words
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.kmers.counts import Spectrum
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.markov import fit
from bioseq_cli.core.markov.context_tree import fit_tree, tree_depth
from bioseq_cli.core.markov.model import MarkovModel
from bioseq_cli.core.markov.smoothing import Smoothing
from bioseq_cli.core.markov.stationary import stationary_rows
from bioseq_cli.core.runtime.errors import DataError, UsageError, counted
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.formats.io import table
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.report import report_text
from bioseq_cli.formats.models.markov_file import markov_entries, markov_text, read_markov


def _smoothing(name: str, pseudocount: float | None) -> Smoothing:
    if pseudocount is None:
        return Smoothing(float(name == "pseudocount"), name == "kneser-ney")
    if options.given("smoothing") and name != "pseudocount":
        raise UsageError(f"--pseudocount cannot be used with --smoothing {name}")
    return Smoothing(pseudocount)


def _warn_of_unused(
    run: Run, show: str, smoothing: Smoothing, order: int | None, max_order: int | None
) -> None:
    if show == "bic" and smoothing != Smoothing():
        flag = "--pseudocount" if options.given("pseudocount") else "--smoothing"
        effect = "changes only the report" if run.wants("report") else "is ignored"
        run.warn(f"{flag} {effect}: --show bic compares maximum likelihood fits, with no smoothing")
    if show == "model" and options.given("output_no_header"):
        run.warn("--no-header is ignored: a model file cannot be read without its header")
    if order is not None and max_order is not None and max_order < order:
        run.warn(f"--max-order {max_order} is ignored: the comparison goes up to -m {order}")


def _spectrum(words: Words, lengths: Sequence[int], both_strands: bool) -> Spectrum:
    spectrum = words.spectrum(lengths)
    if both_strands:
        return {n: [counts.with_reverse_strand()] for n, [counts] in spectrum.items()}
    return spectrum


def _candidates(
    words: Words, order: int | None, max_order: int | None, variable: bool, both_strands: bool
) -> tuple[Spectrum, int]:
    """Counts for the orders in question, and the highest of these."""
    highest = order if max_order is None else max(max_order, order or 0)
    if isinstance(words, FromTables):
        if max_order is not None and max_order >= words.longest > (order or 0):
            words.job.warn(
                f"--max-order {max_order} needs words of {max_order + 1} letters, and the table "
                f"has up to {words.longest}; stopping at order {words.longest - 1}"
            )
        given = highest is not None
        highest = max(order or 0, min(words.longest - 1, 63 if highest is None else highest))
        # Shorter words matter to a choice only where short records make them many more.
        totals = words.totals() if order is None else {}
        own = totals[highest + 1].sum() if highest + 1 in totals else np.inf
        shorter = [n for n in sorted(totals) if n <= highest]
        needed = any(fit.MOST_POSITIONS * totals[n].sum() > own for n in shorter)
        spectrum = _spectrum(words, [*shorter * needed, highest + 1], both_strands)
        return spectrum, tree_depth(spectrum) if variable and not given else highest
    if highest is not None:
        lengths = range(1, highest + 2) if order is None else sorted({order + 1, highest + 1})
        return _spectrum(words, lengths, both_strands), highest
    spectrum = _spectrum(words, range(1, fit.default_max_order(words.alphabet) + 2), both_strands)
    return spectrum, (tree_depth if variable else fit.highest_useful_order)(spectrum)


def _show_bic(run: Run, qualities: Sequence[FitQuality], selected: int) -> None:
    orders = range(len(qualities))
    columns = [
        table.integers(orders),
        table.names([str(quality.parameters) for quality in qualities]),
        table.logliks([quality.loglik for quality in qualities]),
        table.logliks([quality.bic for quality in qualities]),
        table.names(["yes" if order == selected else "no" for order in orders]),
    ]
    run.write_table(["order", "parameters", "loglik", "bic", "selected"], [columns], list)


def _show_stationary(run: Run, model: MarkovModel) -> None:
    phases, contexts, shares = zip(*stationary_rows(run, model), strict=True)
    columns = [
        table.unquoted(contexts),
        table.reals(shares, 10),
        table.integers([p + 1 for p in phases]),
    ]
    width = 2 + (len(model.phases) > 1)
    run.write_table(["context", "probability", "phase"][:width], [columns[:width]], list)


@command(
    "bsq markov-fit --show bic --plot bic.png data/lambda.fa",
    "bsq markov-fit --variable --smoothing kneser-ney data/human_chr16.fa",
    "bsq count -k 3 data/lambda.fa | bsq markov-fit",
    plot="the BIC of each order",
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
    help="The highest order to compare; by default 8 for DNA and 3 for protein.",
)
@click.option("--variable", is_flag=True, help="Contexts of varying length, pruned by BIC.")
@options.choice(
    "--smoothing", choices=["none", "pseudocount", "kneser-ney"], help="How to treat rare words."
)
@click.option(
    "--pseudocount",
    type=options.real(0, 1e12),
    help="Add X to every count; 1 under --smoothing pseudocount.",
)
@options.both_strands("--canonical", help="Fit to each record and its reverse complement.")
@options.circular
@options.skip_masked
@options.phases()
@options.choice(
    "--show",
    choices=["model", "bic", "stationary"],
    help="Write the model, the BIC of each order, or the stationary distribution.",
)
@options.report
def markov_fit(
    run: Run,
    files: list[str],
    order: int | None,
    max_order: int | None,
    variable: bool,
    smoothing: str,
    pseudocount: float | None,
    both_strands: bool,
    circular: bool,
    skip_masked: bool,
    phases: int | None,
    show: str,
) -> None:
    """Fit a Markov chain to sequences or to a count table.

    Writes a model file, for score, simulate or zscore: the probability of each letter after each
    context. Orders are compared on the same positions, by BIC = -2 loglik + parameters * ln(n);
    smaller is better. With --show stationary, the input may also be a model.
    """
    inputs, smoother = run.inputs(files), _smoothing(smoothing, pseudocount)
    compared = show == "bic" or run.picture
    if show == "stationary" and inputs.first.holds(Content.MARKOV):
        fitting = "order max_order variable smoothing pseudocount both_strands circular"
        options.refuse_with(
            "on a model", *fitting.split(), "skip_masked", "phases", "report", "plot"
        )
        _show_stationary(run, read_markov(inputs.only()))
        return
    if order is not None and (variable or not compared):
        options.refuse_with("with a fixed order", "max_order")
    if variable and show == "bic":
        raise UsageError(
            "--show bic compares fixed orders; for the BIC of --variable, use --report"
        )
    _warn_of_unused(run, show, smoother, order, max_order)
    words = open_words(inputs, Reading(False, circular, skip_masked, phases or 1))
    if both_strands:
        words.alphabet.require_dna("--both-strands")
        if words.reading.period > 1:
            raise UsageError(
                "--both-strands cannot be used with phases, which belong to one strand"
            )
    elif words.reading.canonical:
        raise DataError("the table is canonical; add --both-strands, or count one strand")

    spectrum, highest = _candidates(words, order, max_order, variable, both_strands)
    by_bic = order is None and not variable
    qualities = fit.fair_comparison(spectrum, highest) if by_bic else []
    if compared and not by_bic:
        qualities = fit.compare_orders(spectrum[highest + 1])
    if variable:
        model, quality = fit_tree(spectrum[highest + 1], smoother)
        contexts = counted(
            sum(len(x.contexts) for levels in model.phases for x in levels), "context"
        )
        run.note(
            f"BIC keeps {contexts} of up to {model.order} letters, out of a depth of {highest}"
        )
    else:
        if order is None:
            order = fit.best_order(qualities)
            run.note(f"order {order} has the best BIC of orders 0 to {len(qualities) - 1}")
            if len(qualities) <= highest:
                run.note(f"orders up to {highest} lost on the fewer positions that they can use")
        steps = spectrum.get(order + 1) or _spectrum(words, [order + 1], both_strands)[order + 1]
        model, quality = fit.fit(steps, smoother)

    if show == "bic":
        _show_bic(run, qualities, model.order)
    elif show == "stationary":
        _show_stationary(run, model)
    else:
        run.write_all(markov_text(model))
    if run.wants("report"):
        run.write(report_text(quality, [("order", model.order), *markov_entries(model)]), "report")
    run.plot(lambda figure: plots.bic.draw(qualities, quality if variable else model.order, figure))
