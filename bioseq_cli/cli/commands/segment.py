from collections.abc import Iterator
from functools import partial

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import hmm_training
from bioseq_cli.cli.inputs import segment_sources as sources
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.annotation.genes.code import BACTERIAL
from bioseq_cli.core.runtime.arrays import slices
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.segments import Segments
from bioseq_cli.formats.tracks import segments as layouts


def _check(model: str | None, letter_scores: str | None, method: str | None, layout: str) -> None:
    if bool(model) + options.given("states") + bool(letter_scores) != 1:
        raise UsageError("give one of --model, -n and --letter-scores")
    if not options.given("states"):
        options.refuse_with("without -n", "order", "report")
    if model != sources.GENES:
        options.refuse_with("without --model genes", "genetic_code")
    elif method == "posterior":
        raise UsageError("genes come from the best path; for posteriors, use -f bedgraph")
    if letter_scores:
        options.refuse_with("with --letter-scores", "method", "only")
        return
    options.refuse_with("without --letter-scores", "min_score")
    if layout == "bedgraph":
        options.refuse_with("with -f bedgraph, which has no segments", "method", "min_length")


def _kept(
    found: sources.Found, min_length: int, min_score: float, overview: Overview | None
) -> Iterator[Segments]:
    for each in found.segments:
        enough = (each.stops - each.starts >= min_length) & (each.values >= min_score)
        kept = each.take(enough & np.isin(each.labels, found.chosen))
        if overview:
            overview.cover(kept)
        yield from map(kept.take, slices(len(kept.starts), 1 << 16))


@command(
    "bsq segment -n 2 --plot lambda.png data/lambda.fa",
    "bsq segment --model cpg --only island -f bed data/human_chr16.fa",
    "bsq segment --letter-scores hydropathy --min-length 15 data/opsin.fa",
    plot="the posteriors along the sequence, and the segments",
)
@options.files
@click.option(
    "--model",
    type=options.INPUT,
    metavar="FILE|cpg|genes",
    help="An HMM, as from hmm-train; cpg for vertebrate CpG islands; or genes for bacteria.",
)
@hmm_training.states(help="Instead, first train an HMM with this many states on the input.")
@hmm_training.order
@click.option(
    "--letter-scores",
    type=options.INPUT,
    metavar="FILE|hydropathy",
    help="Instead, find every maximal-scoring stretch. A line of FILE is a letter and a score.",
)
@options.choice(
    "--method",
    choices=["posterior", "viterbi"],
    default=None,
    help="The likeliest label at each position, or the likeliest path. The default is posterior, "
    "unless the model forbids some transitions.",
)
@click.option(
    "--only", multiple=True, metavar="LABEL", help="Keep only this label. May be repeated."
)
@click.option("--min-length", type=options.whole(1), default=1, help="Leave out shorter segments.")
@click.option(
    "--min-score", type=options.real(), default=0, help="Leave out stretches that score less."
)
@click.option(
    "--genetic-code",
    type=options.whole(1, 99),
    default=BACTERIAL,
    show_default=True,
    help="NCBI's number of the code, for genes.",
)
@options.choice(
    "-f",
    "--format",
    "layout",
    choices=["tsv", "bed", "gff", "bedgraph"],
    help="Output layout. bedgraph gives the posterior of one label at each position.",
)
@click.option(
    "--report",
    type=options.OUTPUT,
    metavar="FILE",
    help="With -n, write the fit of the model to FILE.",
)
def segment(
    run: Run,
    files: list[str],
    model: str | None,
    states: int | None,
    order: int,
    letter_scores: str | None,
    method: str | None,
    only: list[str],
    min_length: int,
    min_score: float,
    genetic_code: int,
    layout: str,
) -> None:
    """Cut each record into segments: the states of an HMM, CpG islands, genes, or high scores.

    'posterior' is the mean probability of a segment's label along it. TSV and GFF count from 1 and
    include the end; BED and bedGraph count from 0 and do not.
    """
    _check(model, letter_scores, method, layout)
    overview, scored = Overview() if run.picture else None, bool(letter_scores)
    wanted = sources.Wanted(only, layout == "bedgraph" and not scored, overview)
    if letter_scores:
        found = sources.by_letter_scores(run, files, letter_scores, overview)
    elif model == sources.GENES:
        found = sources.by_genes(run, files, genetic_code, wanted)
    elif model:
        found = sources.by_model(run, files, model, method, wanted)
    else:
        found = sources.by_training(run, files, states, order, method, wanted)
    kept = _kept(found, min_length, min_score, None if wanted.curve else overview)
    header = layouts.header(layout, scored)
    if layout == "gff":
        pieces = layouts.with_id_suffixes(run, kept)
        run.write_table(header, pieces, partial(layouts.gff_columns, found.labels, scored))
    else:
        run.write_table(header, kept, partial(layouts.columns, layout, found.labels, scored))
    if overview:
        run.plot(lambda figure: plots.segments.draw(overview, found.labels, scored, figure))
