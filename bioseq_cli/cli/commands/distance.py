"""bsq distance: pairwise evolutionary distances, as a matrix or a list."""

from typing import TYPE_CHECKING

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.distances import (
    DistanceOptions,
    KmerOptions,
    ModelOptions,
    TableOptions,
)
from bioseq_cli.cli.options.rules import WithValue
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.registry import Content

if TYPE_CHECKING:
    from bioseq_cli.core.distances.matrix import Measure


def _write_queries(
    run: Run, measure: "Measure", model: str | None, queries: int, tsv: bool
) -> None:
    from bioseq_cli.core.distances import all_pairs
    from bioseq_cli.formats.matrices import distance_tables as tables

    rows, columns = measure.names[:queries], measure.names[queries:]
    table = all_pairs.query_table(run, measure, model if tsv else None, queries)
    run.plot(lambda figure: plots.heat_map.draw(rows, columns, table, None, model, figure))
    if tsv:
        header = columns if run.header else None
        tables.write_rows(run, run.write, rows, header, len(columns), table.__getitem__)


def _write_square(run: Run, measure: "Measure", model: str | None, table: TableOptions) -> None:
    from bioseq_cli.core.distances import all_pairs, conditions
    from bioseq_cli.formats.matrices import distance_tables as tables

    # With -f long the matrix is only for the picture, and the list has given the warnings.
    matrix = all_pairs.matrix_of(Job(run.threads) if table.layout == "long" else run, measure)
    names = matrix.names
    if table.check:
        run.write(tables.verdicts_text(names, conditions.check(run, matrix, model), run.header))
    elif table.layout != "long":
        all_pairs.warn_of_undefined(run, matrix, model)
        if table.layout == "tsv":
            header = names if run.header else None
            tables.write_rows(run, run.write, names, header, len(names), matrix.rows)
        else:
            tables.write_phylip(run, run.write, matrix, lower=table.layout == "lower")
    if run.picture:
        from bioseq_cli.core.distances.ordering import in_tree_order

        tree, cells = in_tree_order(run, matrix)
        tips = tree.tip_names
        run.plot(lambda figure: plots.heat_map.draw(tips, tips, cells, tree, model, figure))


@command(
    "bsq distance --model tn93 --gamma 0.5 -f long data/primates.fa",
    "bsq distance data/globins.fa | bsq tree",
    "bsq tree data/primates.fa | bsq distance --check",
    shards="the pairs of -f long",
    plot="a heat map in the order of the neighbour joining tree",
    rules={"--shard": WithValue("-f", "long"), "--scheduler": WithValue("-f", "long")},
)
def distance(
    run: Run,
    files: list[str],
    model: ModelOptions,
    distances: DistanceOptions,
    kmers: KmerOptions,
    table: TableOptions,
) -> None:
    """Estimate the distance between each pair of sequences, in substitutions per site.

    Reads an alignment, unaligned sequences, the output of align, a matrix, or a tree, whose path
    lengths (patristic distances) it takes. A distance that does not exist is NA, with a warning
    that says why.

    Give it unaligned sequences as they are: it sums over their alignments where one cannot be
    trusted. The alignments of align make diverged sequences seem closer than they are.
    """
    from bioseq_cli.cli.inputs.distances import CONTENTS, read_comparison
    from bioseq_cli.core.distances import all_pairs
    from bioseq_cli.formats.matrices import distance_tables as tables

    inputs = run.inputs(files)
    inputs.first.require(*CONTENTS, Content.TREES)
    comparison = read_comparison(run, inputs, model.name, distances, kmers, table.against)
    measure, model_name, queries = comparison
    if table.layout in ("phylip", "lower"):
        tables.require_phylip_names(measure.names)
    if table.layout == "long":
        pieces = all_pairs.stream_pairs(run, comparison, variances=True)
        tables.write_pairs(run, run.write, measure.names, pieces, run.header)
        if not run.picture:
            return
    if queries is None:
        _write_square(run, measure, model_name, table)
    else:
        _write_queries(run, measure, model_name, queries, tsv=table.layout == "tsv")
