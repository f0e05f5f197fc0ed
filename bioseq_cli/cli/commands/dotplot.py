import math
from functools import partial
from typing import Any

import click

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.cli.options.scoring import (
    ScoringFlags,
    one_or_two_files,
    open_sides,
    scoring_options,
)
from bioseq_cli.core.align.dotplot import scored_windows, shared_words
from bioseq_cli.core.runtime.arrays import slices
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.formats.alignments import dotplot as layouts
from bioseq_cli.formats.io import table

# The default word is long enough for about this many matches by chance.
_BY_CHANCE = 30


@command(
    "bsq dotplot -k 14 -f text data/human_chr16.fa",
    "bsq dotplot --window 20 --threshold 25 --plot globins.png data/globins.fa",
    plot="the dot plot",
)
@one_or_two_files
@click.option(
    "-k",
    "length",
    type=options.whole(1, 10**9),
    metavar="K",
    help="Find shared words of K letters.",
)
@click.option(
    "--window",
    type=options.whole(1, 10**9),
    metavar="W",
    help="Instead, score windows of W letters.",
)
@click.option(
    "--threshold", type=options.real(-1e15, 1e15), metavar="T", help="The least score of a window."
)
@scoring_options(gaps=False)
@click.option(
    "--both-strands/--one-strand",
    default=None,
    help="Whether to compare the reverse complement of DNA too; by default it is.",
)
@options.choice("-f", "--format", "layout", choices=["tsv", "text"], help="Rows, or a drawing.")
def dotplot(
    run: Run,
    files: list[str],
    length: int | None,
    window: int | None,
    threshold: float | None,
    both_strands: bool | None,
    layout: str,
    **flags: Any,
) -> None:
    """Show where two sequences are alike, or where one repeats itself.

    Writes a row for each run along a diagonal. For words its score is its length, and for windows
    that of the best window. Both strands of DNA are compared.
    """
    if (window is None) != (threshold is None):
        raise UsageError("--window and --threshold go together")
    if window:
        options.refuse_with("with --window", "length")
    else:
        options.refuse_with("without --window", *flags)
    scoring_flags = ScoringFlags(**flags)
    scoring_flags.check()
    reader = open_sides(run, files)
    queries = reader.everything(0)
    targets = reader.everything(1) if len(files) == 2 else queries
    if both_strands:
        reader.alphabet.require_dna("--both-strands")
    both_strands = reader.alphabet.kind == "DNA" and both_strands is not False
    if window and threshold is not None:
        scoring = scoring_flags.scoring(run, reader.alphabet)
        runs = scored_windows(run, queries, targets, scoring, window, threshold, both_strands)
    else:
        if length is None:
            cells = len(queries.letters) * len(targets.letters)
            length = max(2, math.ceil(math.log(cells / _BY_CHANCE, len(reader.alphabet))))
            run.note(f"using words of {length} letters")
        runs = shared_words(run, queries, targets, length, both_strands)
    if layout == "text":
        run.write(layouts.drawing(queries, targets, runs))
    else:
        columns = partial(
            layouts.columns, table.names(queries.names), table.names(targets.names), runs
        )
        run.write_table(layouts.HEADER, slices(len(runs.scores), 1 << 14), columns)
    run.plot(lambda figure: plots.dotplot.draw(queries, targets, runs, figure))
