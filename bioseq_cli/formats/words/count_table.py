"""Writes count tables."""

import numpy as np

from bioseq_cli.core.kmers.listing import CountRows
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.io import table

# Enough to show whether one word in ten million is missing from a table.
_FREQUENCY_DIGITS = 8


def header(leading: list[str], canonical: bool, phased: bool) -> list[str]:
    word = "canonical" if canonical else "word"
    return [*leading, word, "count", "frequency", *(["phase"] if phased else [])]


def columns(alphabet: Alphabet, phased: bool, rows: CountRows) -> list[table.Column]:
    words = table.words(rows.words, alphabet.letters, rows.lengths)
    found = [words, table.integers(rows.counts), table.reals(rows.frequencies, _FREQUENCY_DIGITS)]
    if phased:
        found.append(table.integers(np.broadcast_to(rows.phases, len(rows.words)) + 1))
    return found
