"""The one or two files of a command that compares queries with targets."""

from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Run
from bioseq_cli.core.runtime.errors import UsageError

if TYPE_CHECKING:
    from bioseq_cli.core.sequences.records import Sequences
    from bioseq_cli.formats.sequences.reader import SequenceReader


def open_sides(run: Run, files: list[str], paired: bool = False) -> "SequenceReader":
    """Return a reader with one alphabet for the files, or for standard input if there are none."""
    if paired and len(files) != 2:
        raise UsageError("--paired needs two files")
    if len(files) > 2:
        raise UsageError(f"give one file or two, not {len(files)}; join them with cat")
    from bioseq_cli.formats.sequences.reader import SequenceReader

    return SequenceReader(*(run.inputs([path]) for path in files or ["-"]))


def read_sides(
    reader: "SequenceReader", files: list[str], paired: bool = False
) -> "tuple[Sequences, Sequences | None]":
    """Return the queries, and the targets if there is a second file."""
    queries = reader.read_all(0, strict=paired)
    return queries, reader.read_all(1, strict=paired) if len(files) == 2 else None
