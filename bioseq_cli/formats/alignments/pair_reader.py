"""Reads the table of pairwise alignments that align writes, for distance and tree."""

import math
import re
from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.distances.aligned_pairs import AlignedPair, Batch
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.formats.alignments.pair_table import HEADER, STATISTICAL
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Inputs, Source, as_text
from bioseq_cli.formats.sequences.alphabet_guess import AlphabetGuess

_NEEDED = ("query", "target", "query_aligned", "target_aligned")
_ENDS = ("query_end", "target_end")
_BATCH_LETTERS = 1 << 20


def _rows(source: Source) -> Iterator[AlignedPair]:
    """Parse one file, which may have lost its header or passed through a spreadsheet."""
    source.require(Content.PAIRS)
    separator, header = "\t", None
    for number, raw in source.lines():
        line = as_text(raw)
        if sheets.is_blank(line):
            continue
        if "target" in line[:400].lower() and (
            found := sheets.find_header(line, lambda cells: {*HEADER[:3]} <= set(cells))
        ):
            separator, header = found[0], [cell.lower() for cell in found[1]]
            if not set(_NEEDED) <= set(header):
                cause = "the columns query_aligned and target_aligned are missing"
                raise source.error(cause, number)
            continue
        cells, names = sheets.split(line, separator), header or HEADER
        if header is None and len(cells) < len(HEADER) - 2:  # a title
            continue
        cells += [""] * (len(names) - len(cells))
        query, target, top, bottom = (cells[names.index(name)] for name in _NEEDED)
        length = cells[names.index("length")] if "length" in names else str(len(top))
        if not len(top) == len(bottom) == sheets.number(length) or not (top + bottom).isascii():
            cause = f"the alignment of {shown(query)} and {shown(target)} is cut short or damaged"
            raise source.error(cause, number)
        if header is None and len(cells) == len(HEADER + STATISTICAL):
            names = HEADER + STATISTICAL
        distance = cells[names.index("distance")] if "distance" in names else ""
        value = math.inf if distance == "NA" else sheets.number(distance)
        if "distance" in names and (value is None or value < 0):
            raise source.error(f"{shown(distance)} is not a distance", number)
        ends = (cells[names.index(name)] if name in names else "" for name in _ENDS)
        known = (int(end) if re.fullmatch("[0-9]{1,9}", end) else len(top) for end in ends)
        yield AlignedPair(query, target, top, bottom, value, math.prod(known))


def read_pairs(inputs: Inputs) -> Iterator[Batch]:
    """Yield the alignments of all the files, in batches of about `_BATCH_LETTERS` columns."""
    batch, size = [], 0
    for source in inputs:
        for row in _rows(source):
            batch.append(row)
            if (size := size + len(row.top) + 100) >= _BATCH_LETTERS:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def alphabet_of_pairs(inputs: Inputs, batch: Batch) -> Alphabet:
    """Return the alphabet that the user named, or else guess it from these alignments."""
    if inputs.alphabet:
        return inputs.alphabet
    guess = AlphabetGuess()
    guess.add(np.frombuffer("".join(row.top + row.bottom for row in batch).encode(), np.uint8))
    inputs.job.note(f"reading {inputs.name} as alignments of {guess.alphabet}")
    return guess.alphabet
