import os

from bioseq_cli.cli.app.command import command
from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.options.groups import Options, flag, option
from bioseq_cli.cli.options.rules import Without
from bioseq_cli.cli.options.values import real
from bioseq_cli.core.align.matrices import BUILT_IN, built_in_matrix, built_in_name
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.formats.matrices.score_matrix import matrix_text


class MatrixOptions(Options, title="Matrix"):
    listing: bool = flag("--list", help="Name the built-in matrices.")
    cluster: float = option(
        "--cluster",
        type=real(0, 100),
        default=62,
        show_default=True,
        only=Without("--list"),
        help="Rows that are at least X% identical count as one.",
    )


@command(
    "bsq matrix BLOSUM62",
    "bsq matrix --list",
    "bsq matrix --cluster 90 data/primates.fa",
    files="NAME | [ALIGNMENT]...",
    reads_input=Without("--list"),
)
def matrix(run: Run, files: list[str], options: MatrixOptions) -> None:
    """Print a built-in substitution matrix, or build one from alignments as BLOSUM was built.

    Each file is one block, of which the columns without gaps count. Scores are log-odds in half
    bits. The output is what --matrix reads.
    """
    if options.listing:
        if files:
            raise UsageError("--list takes no name or file")
        run.write("\n".join([*BUILT_IN, ""]).encode())
        return
    if len(files) == 1 and (name := built_in_name(files[0])):
        options.refuse("with a built-in matrix", "--cluster")
        run.write(matrix_text(built_in_matrix(name)))
        return
    if any(built_in_name(path) and not os.path.lexists(path) for path in files):
        raise UsageError("give one name of a matrix, or else files of alignments")
    from bioseq_cli.core.align.blosum import blosum_matrix
    from bioseq_cli.core.sequences.records import as_alignment
    from bioseq_cli.formats.sequences.reader import SequenceReader

    if len(files) == 1 and files[0] != "-" and not os.path.lexists(files[0]):
        raise DataError(f"{files[0]}: no such file, and no built-in matrix; see --list")
    paths = files or ["-"]
    reader = SequenceReader(*(run.inputs([path]) for path in paths), keep_gaps=True)
    blocks = (
        as_alignment(reader.read_all(at), path, ", so it is not an alignment")
        for at, path in enumerate(paths)
    )
    run.write(matrix_text(blosum_matrix(run, reader.alphabet, blocks, options.cluster)))
