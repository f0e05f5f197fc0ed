"""R'MES's way of reading a sequence."""

import re
from typing import TYPE_CHECKING

from bioseq_cli.cli.app.run import Run
from bioseq_cli.cli.dropin.rmes.options import Letters
from bioseq_cli.formats.io.source import as_text

if TYPE_CHECKING:
    from bioseq_cli.core.kmers.sources import SequenceKmers


def open_sequence(
    run: Run, path: str, letters: Letters, period: int = 1
) -> "tuple[SequenceKmers, str]":
    """Return the k-mers of a file, whose records are pieces of one sequence, and its title."""
    from bioseq_cli.cli.inputs.words import sequence_kmers
    from bioseq_cli.core.kmers.spans import Reading
    from bioseq_cli.formats.sequences.reader import SequenceReader

    inputs = run.inputs([path])
    reader = SequenceReader(
        inputs, expected=letters.alphabet, separators=letters.separators.encode()
    )
    header = re.search(rb"(?m)^\s*(?:>|@|LOCUS +|ID +)(.*)", inputs.first.head)
    title = as_text(header[1]).strip() if header else ""
    if inputs.first.format in ("genbank", "embl"):
        title = "".join(title.split()[:1]).rstrip(";")
    return sequence_kmers(inputs, Reading(period=period), reader), title
