"""Counts the k-mers of sequences, or adds up count tables, and gives the rows of a count table."""

from collections.abc import Callable, Iterator, Sequence

from bioseq_cli.core.kmers import listing
from bioseq_cli.core.kmers.counter import require_countable
from bioseq_cli.core.kmers.listing import CountRows, CountSettings
from bioseq_cli.core.kmers.sources import KmerSource, SequenceKmers
from bioseq_cli.core.kmers.spans import Spans
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.job import Label

# With absent k-mers listed, a longer table than this is surely a mistake.
_MOST_ZEROS = 1 << 32


def _lengths(source: KmerSource, settings: CountSettings) -> range:
    """Return the k-mer lengths to list, which for a count table default to its longest."""
    if settings.lengths:
        return settings.lengths
    if isinstance(source, SequenceKmers):
        raise UsageError("give the word length, as in -k 6 or -k 1-6")
    if len(source.lengths) > 1:
        source.job.note(f"keeping only the longest words, of {source.longest} letters (see -k)")
    return range(source.longest, source.longest + 1)


def count_kmers(
    source: KmerSource, settings: CountSettings, label_of: Callable[[Sequence[str]], Label]
) -> Iterator[tuple[Label | None, Spans | None, CountRows]]:
    """Check the settings against the input now, and return a stream of blocks of rows.

    The rows of records or windows follow a label and the spans that they count; pooled rows have
    None for both. `label_of` makes the label from the record names, once for each batch.
    """
    job, alphabet, lengths = source.job, source.alphabet, _lengths(source, settings)
    require_countable(alphabet, longest := lengths[-1])
    if settings.zeros and len(alphabet) ** longest > _MOST_ZEROS:
        raise UsageError(
            f"--zeros would list {len(alphabet)}^{longest} k-mers, and the limit is "
            f"{_MOST_ZEROS:,}; use a smaller -k"
        )
    if settings.window and settings.window < longest:
        raise UsageError(f"a window of {settings.window} letters cannot hold a word of {longest}")
    if (settings.per_record or settings.window) and isinstance(source, SequenceKmers):
        return listing.separate_rows(source, lengths, settings, label_of)
    rows = listing.pooled_rows(job, source.tallies(lengths), source.reading, settings)
    if job.shard.total > 1:
        rows = listing.naming_every_length(rows, alphabet, lengths, source.reading)
    return ((None, None, block) for block in rows)
