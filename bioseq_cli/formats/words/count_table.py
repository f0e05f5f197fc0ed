"""Writes k-mer count tables."""

import numpy as np

from bioseq_cli.core.kmers.listing import CountRows, CountSettings
from bioseq_cli.core.kmers.spans import Spans
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io import table

# Enough to show whether one k-mer in ten million is missing from a table.
_FREQUENCY_DIGITS = 8

CountBlock = tuple[table.Column | None, Spans | None, CountRows]


def header(settings: CountSettings, canonical: bool, phased: bool) -> list[str]:
    """Return the column names. The k-mers' column says whether they are canonical."""
    leading = ["record"] if settings.per_record else []
    leading = ["record", "start", "end"] if settings.window else leading
    word = "canonical" if canonical else "word"
    return [*leading, word, "count", "frequency", *(["phase"] if phased else [])]


def columns(
    alphabet: Alphabet, windows: bool, phased: bool, block: CountBlock
) -> list[table.Column]:
    """Return the cells of one block of `count_kmers`, whose label is a column of record names."""
    names, spans, rows = block
    found = []
    if names and spans and rows.spans is not None:
        found = [
            column.select(rows.spans) for column in table.coordinate_columns(names, spans, windows)
        ]
    found.append(table.words(rows.kmers, alphabet.letters, rows.lengths))
    found += [table.integers(rows.counts), table.reals(rows.frequencies, _FREQUENCY_DIGITS)]
    if phased:
        found.append(table.integers(np.broadcast_to(rows.phases, len(rows.kmers)) + 1))
    return found
