"""From the records that EMBOSS's addresses name to the letters that are aligned."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from bioseq_cli.cli.dropin.emboss_addresses import Batch, Region
from bioseq_cli.cli.dropin.emboss_arguments import Arguments
from bioseq_cli.core.alphabet import DNA, PROTEIN, Alphabet, other_strand
from bioseq_cli.core.arrays import Integers
from bioseq_cli.core.errors import DataError, UsageError, shown
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Sequences, sequences_from
from bioseq_cli.formats.alphabet_guess import Guess, census, contradiction
from bioseq_cli.formats.emboss import Entries
from bioseq_cli.formats.source import as_bytes

_GAPS = b"-.~"


def alphabet_of(arguments: Arguments, batches: Sequence[Batch]) -> Alphabet:
    protein, dna = (
        any(arguments.flag(f"{n}{s}") for s in "12") for n in ("sprotein", "snucleotide")
    )
    if protein and dna:
        raise UsageError("-sprotein and -snucleotide contradict each other")
    if protein or dna:
        return PROTEIN if protein else DNA
    names = [name for batch in batches for name in batch.names]
    together = sequences_from(names, [row for batch in batches for row in batch.rows], DNA)
    guess, letters, offsets = Guess(), together.letters, together.offsets
    guess.add(letters)
    odd = contradiction(guess.alphabet, letters, offsets, census(letters, offsets))
    if odd is not None:
        raise DataError(
            f"{shown(names[odd])} does not seem to be {guess.alphabet}, as the others do; "
            "insist with -sprotein or -snucleotide"
        )
    return guess.alphabet


def _ungapped(job: Job, batch: Batch) -> Batch:
    """Without the records that have no letters."""
    text, rows = b"".join(batch.rows), batch.rows
    if any(gap in text for gap in _GAPS):
        rows = [row.translate(None, _GAPS) for row in rows]
    if all(rows):
        return batch._replace(rows=rows)
    for name, row in zip(batch.names, rows, strict=True):
        if not row:
            job.warn(f"record {shown(name)} is empty, and is skipped")
    names, descriptions = (list(compress(texts, rows)) for texts in batch[:2])
    return Batch(names, descriptions, list(filter(None, rows)), batch.region)


def _regions(batch: Batch, alphabet: Alphabet) -> tuple[Sequence[bytes], Integers]:
    """The chosen part and strand of each record, and their places as `Entries` has them."""
    (begin, end, reverse), rows = batch.region, batch.rows
    sizes = np.fromiter(map(len, rows), np.int64, len(rows))
    begins = np.maximum(1, np.full_like(sizes, begin) if begin >= 0 else sizes + 1 + begin)
    ends = np.minimum(sizes, end if end > 0 else sizes + (end < 0) + end)
    if (begins > ends).any():
        at = int((begins > ends).argmax())
        raise DataError(
            f"record {shown(batch.names[at])} has {sizes[at]:,} letters, "
            f"and none from {begins[at]} to {ends[at]}"
        )
    if batch.region != Region():
        rows = [row[a - 1 : b] for row, a, b in zip(rows, begins, ends, strict=True)]
    if reverse:
        alphabet.require_dna("-sreverse")
        rows = list(map(other_strand, rows))
    steps = np.full(len(rows), -1 if reverse else 1)
    return rows, np.column_stack([ends if reverse else begins, steps, sizes])


def prepared(
    job: Job, arguments: Arguments, side: int, batches: Sequence[Batch], alphabet: Alphabet
) -> tuple[Sequences, Entries]:
    """The chosen region, strand and case of each record."""
    batches = [_ungapped(job, batch) for batch in batches]
    names = [name for batch in batches for name in batch.names]
    if not names:
        raise DataError(f"sequence {side} has no letters")
    if (given := arguments.values.get(f"sid{side}")) is not None:
        names = [given] * len(names)
    rows, places = zip(*(_regions(batch, alphabet) for batch in batches), strict=True)
    sequences = sequences_from(names, list(chain(*rows)), alphabet)
    text = sequences.letters.tobytes()
    if alphabet == DNA:  # EMBOSS writes an X among bases as N.
        text = text.replace(b"X", b"N").replace(b"x", b"n")
    if arguments.flag(f"supper{side}"):
        text = text.upper()
    elif arguments.flag(f"slower{side}"):
        text = text.lower()
    descriptions = [as_bytes(each) for batch in batches for each in batch.descriptions]
    entries = Entries(list(map(as_bytes, names)), descriptions, np.concatenate(places))
    return replace(sequences, letters=np.frombuffer(text, np.uint8)), entries
