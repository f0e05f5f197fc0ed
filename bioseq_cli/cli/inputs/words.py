"""Opens the input as a source of k-mer counts, whether it is sequences or count tables."""

from copy import copy

from bioseq_cli.cli.inputs.shards import own_letters
from bioseq_cli.cli.options.groups import command_line
from bioseq_cli.core.kmers.sources import KmerSource, SequenceKmers
from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.kmers.table_source import TableKmers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader

_FOR_SEQUENCES = "--circular", "--skip-masked", "--per-record", "--window", "--shard", "--scheduler"


def sequence_kmers(inputs: Inputs, reading: Reading, reader: SequenceReader) -> SequenceKmers:
    """Return the k-mers of the sequences that `reader` takes from `inputs`, as yet uncounted."""
    if reading.canonical:
        reader.alphabet.require_dna("--both-strands")
    batches, own = own_letters(inputs, reader)
    again = inputs.reopened(reader.alphabet)
    # Each pass needs `Inputs` of its own, because one keeps its first file open.
    reread = (lambda: SequenceReader(copy(again)).batches()) if again else None
    return SequenceKmers(inputs.job, reader.alphabet, reading, batches, own, reread)


def open_kmers(
    inputs: Inputs, reading: Reading, expected: Alphabet | None = None, may_be_empty: bool = False
) -> KmerSource:
    """Open sequences, or read count tables and refuse the options that only sequences can obey.

    `expected` is the alphabet of a model, and `may_be_empty` allows tables without rows.
    """
    inputs.first.reconsider(inputs.alphabet or expected)
    inputs.first.require(Content.SEQUENCES, Content.COUNTS)
    if not inputs.first.holds(Content.COUNTS):
        return sequence_kmers(inputs, reading, SequenceReader(inputs, expected=expected))
    from bioseq_cli.formats.words.count_reader import CountTables

    line = command_line()
    if unused := [flag for flag in _FOR_SEQUENCES if flag in line.given]:
        raise UsageError(f"{unused[0]} cannot be used on a count table")
    tables = CountTables(inputs, expected, pool_phases=line.values["--phases"] == 1)
    return TableKmers(inputs.job, inputs.name, tables, reading, may_be_empty)
