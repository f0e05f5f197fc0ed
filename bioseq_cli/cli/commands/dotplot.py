from functools import partial

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs.pairs import open_sides, read_sides
from bioseq_cli.cli.options.dotplot import LayoutOptions, MatchOptions
from bioseq_cli.cli.options.rules import With
from bioseq_cli.cli.options.scoring import SubstitutionOptions
from bioseq_cli.core.align.scoring import make_scoring


@command(
    "bsq dotplot -k 14 -f text data/human_chr16.fa",
    "bsq dotplot --window 20 --threshold 25 --plot globins.png data/globins.fa",
    files="[A [B]]",
    plot="the dot plot",
    rules={SubstitutionOptions: With("--window")},
)
def dotplot(
    run: Run, files: list[str], match: MatchOptions, scores: SubstitutionOptions, out: LayoutOptions
) -> None:
    """Show where two sequences are alike, or where one repeats itself.

    Writes a row for each run along a diagonal. For k-mers its score is its length, and for
    windows that of the best window. Both strands of DNA are compared.
    """
    reader = open_sides(run, files)
    from bioseq_cli.core.align.dotplot import Windows, dot_plot
    from bioseq_cli.core.runtime.arrays import slices
    from bioseq_cli.formats.alignments.dotplot import HEADER, columns, drawing
    from bioseq_cli.formats.io import table

    queries, second = read_sides(reader, files)
    targets, windows = second or queries, None
    if match.both_strands:
        reader.alphabet.require_dna("--both-strands")
    if match.window and match.threshold is not None:
        scoring = make_scoring(scores.score_matrix(run, reader.alphabet), reader.alphabet)
        windows = Windows(scoring, match.window, match.threshold)
    runs = dot_plot(run, queries, targets, match.k, windows, match.both_strands)
    if out.layout == "text":
        run.write(drawing(queries, targets, runs))
    else:
        columns_of = partial(columns, table.names(queries.names), table.names(targets.names), runs)
        run.write_table(HEADER, slices(len(runs.scores), 1 << 14), columns_of)
    run.plot(lambda figure: plots.dotplot.draw(queries, targets, runs, figure))
