from typing import Any

import click
import numpy as np

from bioseq_cli import plots
from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.inputs import distances as distance_input
from bioseq_cli.cli.options import values as options
from bioseq_cli.core.distances import all_pairs, conditions
from bioseq_cli.core.distances.matrix import Comparison, DistanceMatrix
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.matrices import distance_tables


def _against(run: Run, given: Comparison, layout: str) -> None:
    measure, model, queries = given
    assert queries is not None
    rows, columns = measure.names[:queries], measure.names[queries:]
    if layout == "tsv" or run.picture:
        table = all_pairs.rectangle(run, measure, model if layout == "tsv" else None, queries)
        run.plot(lambda figure: plots.heat_map.draw(rows, columns, table, None, model, figure))
        if layout == "tsv":
            header = columns if run.header else None
            distance_tables.write_rows(
                run, run.write, rows, header, len(columns), table.__getitem__
            )


def _check(run: Run, matrix: DistanceMatrix, model: str | None) -> None:
    all_pairs.require_defined(matrix, model, "--check")
    if matrix.triangle.max(initial=0) == np.inf:
        pair = matrix.pair_name(int(matrix.triangle.argmax()))
        raise DataError(f"{model} is saturated for {pair}, and --check needs every distance")
    verdicts = conditions.check(run, matrix)
    run.write(distance_tables.verdicts_text(matrix.names, verdicts, run.header))


def _plot(run: Run, matrix: DistanceMatrix, model: str | None) -> None:
    from bioseq_cli.core.distances.ordering import in_tree_order

    tree, table = in_tree_order(run, matrix)
    run.plot(
        lambda figure: plots.heat_map.draw(
            tree.tip_names, tree.tip_names, table, tree, model, figure
        )
    )


@command(
    "bsq distance --model tn93 --gamma 0.5 -f long data/primates.fa",
    "bsq distance data/globins.fa | bsq tree",
    "bsq tree data/primates.fa | bsq distance --check",
    shards="the pairs of -f long",
    plot="a heat map in the order of the neighbour-joining tree",
)
@options.files
@click.option(
    "--model", type=distance_input.DistanceName(), metavar="MODEL", help=distance_input.MODEL_HELP
)
@distance_input.model_options
@click.option(
    "--against",
    type=options.INPUT,
    metavar="FILE",
    help="Compare each sequence with each one of FILE, which give the columns.",
)
@options.choice(
    "-f",
    "--format",
    "layout",
    choices=distance_tables.LAYOUTS,
    help="A square table, PHYLIP's square or lower triangle, or a row for each pair with its "
    "variance and sites.",
)
@click.option(
    "--check",
    is_flag=True,
    help="Instead, test the metric, three-point and four-point conditions.",
)
def distance(
    run: Run, files: list[str], against: str | None, layout: str, check: bool, **asked: Any
) -> None:
    """Estimate the distance between each pair of sequences, in substitutions per site.

    Reads an alignment, unaligned sequences, the output of align, a matrix, or a tree, whose path
    lengths it takes. A distance that does not exist is NA, with a warning that says why.

    Give it unaligned sequences as they are: it sums over their alignments where one cannot be
    trusted. The alignments of align make diverged sequences seem closer than they are.
    """
    if layout != "long":
        options.refuse_with("without -f long", "shard", "scheduler")
    if check:
        options.refuse_with("with --check", "layout", "against")
    if against and layout in ("phylip", "lower"):
        raise UsageError(f"-f {layout} is for a square, which --against does not give")
    inputs = run.inputs(files)
    inputs.first.require(*distance_input.CONTENTS, Content.TREES)
    given = distance_input.read_distances(
        run, inputs, distance_input.DistanceSettings(**asked), against
    )
    measure, model, queries = given
    names = measure.names
    if layout in ("phylip", "lower"):
        distance_tables.require_phylip_names(names)
    if layout == "long":
        pieces = all_pairs.listed(run, measure, model, queries, True)
        distance_tables.write_pairs(run, run.write, names, pieces, run.header)
    if against:
        _against(run, given, layout)
    if against or (layout == "long" and not run.picture):
        return
    # The list has given the warnings already.
    matrix = all_pairs.matrix_of(Job(run.threads) if layout == "long" else run, measure)
    if check:
        _check(run, matrix, model)
    elif layout != "long":
        all_pairs.warn_of_undefined(run, matrix, model)
        if layout == "tsv":
            header = names if run.header else None
            distance_tables.write_rows(run, run.write, names, header, len(names), matrix.rows)
        else:
            distance_tables.write_phylip(run, run.write, matrix, layout == "lower")
    if run.picture:
        _plot(run, matrix, model)
