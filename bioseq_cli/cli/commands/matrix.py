import os

import click

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options import values as options
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.core.align import blosum
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.records import as_alignment
from bioseq_cli.formats.matrices.score_matrix import (
    BUILT_IN,
    built_in_matrix,
    built_in_name,
    matrix_text,
)
from bioseq_cli.formats.sequences.reader import SequenceReader


@command(
    "bsq matrix BLOSUM62",
    "bsq matrix --list",
    "bsq matrix --cluster 90 data/primates.fa",
    reads_input=Without("--list"),
)
@click.argument("files", nargs=-1, type=options.INPUT, metavar="NAME | [ALIGNMENT]...")
@click.option("--list", "listing", is_flag=True, help="Name the built-in matrices.")
@click.option(
    "--cluster",
    type=options.real(0, 100),
    default=62,
    show_default=True,
    help="Rows that are at least X% identical count as one.",
)
def matrix(run: Run, files: list[str], listing: bool, cluster: float) -> None:
    """Print a built-in substitution matrix, or build one from alignments as BLOSUM was built.

    Each file is one block, of which the columns without gaps count. Scores are log-odds in half
    bits. The output is what --matrix reads.
    """
    name = built_in_name(files[0]) if len(files) == 1 else None
    if listing or name:
        options.refuse_with("with a built-in matrix", "cluster")
        if listing and files:
            raise UsageError("--list takes no name or file")
        run.write(
            matrix_text(built_in_matrix(name)) if name else "\n".join([*BUILT_IN, ""]).encode()
        )
        return
    if any(built_in_name(path) and not os.path.lexists(path) for path in files):
        raise UsageError("give one name of a matrix, or else files of alignments")
    if len(files) == 1 and files[0] != "-" and not os.path.lexists(files[0]):
        raise DataError(f"{files[0]}: no such file, and no built-in matrix; see --list")
    paths = files or ["-"]
    reader = SequenceReader(*(run.inputs([path]) for path in paths), keep_gaps=True)
    blocks = (
        as_alignment(reader.everything(at), path, ", so it is not an alignment")
        for at, path in enumerate(paths)
    )
    counts = (blosum.pair_counts(block, cluster) for block in blocks)
    run.write(matrix_text(blosum.log_odds(run, reader.alphabet, counts)))
