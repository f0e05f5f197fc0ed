"""A2M and A3M: FASTA in which capitals and - are the columns, and lower case is inserted."""

import re

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, offsets_of
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.sequences.records import Alignment, Sequences
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.sequences.hh_suite import has_annotation

_INSERTED = np.zeros(256, bool)
_INSERTED[list(b".abcdefghijklmnopqrstuvwxyz")] = True


def _is_marked(source: Source) -> bool:
    """Tell whether the file's name, its first line or its annotation says that it is A2M or A3M."""
    named = re.search(r"(?i)\.a[23]m(\.\w{2,3})?$", source.path)
    headed = re.match(rb"\s*#(A3M#|[0-9,]+\t[0-9,]+\s)", source.head)
    return bool(named or headed) or has_annotation(source)


def insertions(source: Source, sequences: Sequences, insisted: bool) -> Flags | None:
    """Flag the letters that are insertions, or return None if the records are not A2M or A3M.

    Lower case is more often a soft mask, so equal numbers of capitals are not evidence enough.
    `insisted` says that the user called the records aligned.
    """
    letters = sequences.letters
    if source.format != "fasta" or sequences.alphabet.kind == "custom":
        return None
    # Two rows rule out nearly all other input, at no cost to a large file.
    first, last = (int((~_INSERTED[sequences[at]]).sum()) for at in (0, len(sequences) - 1))
    if first != last or not first or not sequences.lengths.all() or letters.max() < ord("a"):
        return None
    inserted = _INSERTED[letters]
    counts = np.add.reduceat(inserted, sequences.offsets[:-1], dtype=np.int64)
    if (sequences.lengths - counts != first).any():
        return None
    if not ((letters != GAP) & ~inserted).any():
        return None
    if _is_marked(source):
        return inserted
    if np.ptp(sequences.lengths):
        return inserted if insisted or (letters == GAP).any() else None
    by_row = inserted.reshape(len(sequences), -1)
    padded = (by_row == by_row[0]).all() and (letters == ord(".")).any()
    return inserted if padded else None


def match_columns(sequences: Sequences, inserted: Flags) -> Alignment:
    """Return the alignment of the match columns alone, without the `inserted` letters."""
    rows = sequences.letters[~inserted].reshape(len(sequences), -1)
    return Alignment(sequences.names, rows, sequences.alphabet)


def padded_rows(sequences: Sequences, inserted: Flags) -> Alignment:
    """Return the alignment with columns for the insertions too, each flush left in its space."""
    count = len(sequences)
    places = np.flatnonzero(~inserted).reshape(count, -1)
    edges = np.column_stack([sequences.offsets[:-1] - 1, places, sequences.offsets[1:]])
    runs = np.diff(edges) - 1
    starts = offsets_of(runs.max(axis=0) + 1)
    require_memory(count * int(starts[-1]), "the alignment with its insertions")
    rows = np.full((count, starts[-1] - 1), GAP, np.uint8)
    rows[:, starts[1:-1] - 1] = sequences.letters[places]
    for row, own in enumerate(runs):
        columns = np.repeat(starts[:-1] - offsets_of(own)[:-1], own) + np.arange(own.sum())
        rows[row, columns] = sequences[row][_INSERTED[sequences[row]]]
    # Rows of equal length are an ordinary alignment too, whose columns a profile chooses among.
    matches = np.isin(np.arange(rows.shape[1]), starts - 1) if np.ptp(sequences.lengths) else None
    return Alignment(sequences.names, rows, sequences.alphabet, matches)
