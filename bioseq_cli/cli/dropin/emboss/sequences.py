"""From the records that EMBOSS's addresses name to the letters that are aligned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bioseq_cli.cli.dropin.emboss.addresses import Batch, Region
from bioseq_cli.cli.dropin.emboss.arguments import Arguments
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, GAP_SIGNS, PROTEIN, Alphabet, reverse_complement
from bioseq_cli.core.sequences.records import Sequences, concatenate, sequences_from
from bioseq_cli.formats.alignments.emboss import Entries
from bioseq_cli.formats.sequences.alphabet_guess import AMINO, AlphabetGuess, census, contradiction


def alphabet_of(job: Job, arguments: Arguments, batches: Sequence[Batch]) -> Alphabet:
    """Return the alphabet that the flags name, or else a guess, which every record must suit."""
    protein, dna = (
        any(arguments.flag(f"{n}{s}") for s in "12") for n in ("sprotein", "snucleotide")
    )
    if protein and dna:
        raise UsageError("-sprotein and -snucleotide contradict each other")
    if protein:
        return PROTEIN
    guess = AlphabetGuess()
    for batch in batches:
        guess.add(batch.records.letters)
    alphabet, amino = DNA if dna else guess.alphabet, False
    for records, *_ in batches:
        text = records.letters, records.offsets
        amino |= bool((counts := census(*text))[:, AMINO].any())
        if (odd := contradiction(alphabet, *text, counts)) is not None:
            advice = "" if dna else ", as the others do; remove it, or insist with -sprotein"
            raise DataError(f"{shown(records.names[odd])} does not seem to be {alphabet}{advice}")
    # EMBOSS takes for DNA whatever has only IUPAC's codes for bases.
    if not dna and (alphabet == DNA) == amino:
        other = "-sprotein" if amino else "-snucleotide"
        job.warn(f"reading the sequences as {alphabet}; to read them as EMBOSS would, say {other}")
    return alphabet


def _ungapped(job: Job, batches: Sequence[Batch]) -> Iterator[Batch]:
    """Yield the batches without gaps, and without the records that then have no letters."""
    for batch in batches:
        records, letters = batch.records, batch.records.letters
        if len(letters) and (letters.min() < ord("A") or letters.max() > ord("z")):
            records = records.without_letters(np.isin(letters, list(GAP_SIGNS)))
        for at in np.flatnonzero(records.lengths == 0).tolist():
            job.warn(f"record {shown(records.names[at])} is empty, and is skipped")
        if records.lengths.all():
            yield batch._replace(records=records)
        elif records.lengths.any():
            yield batch._replace(records=records).take(np.flatnonzero(records.lengths).tolist())


def _regions(batch: Batch, alphabet: Alphabet) -> tuple[Sequences, Integers]:
    """Return the chosen part and strand of each record, and their places as `Entries` has them."""
    (begin, end, reverse), records = batch.region, batch.records
    sizes = records.lengths
    begins = np.maximum(1, np.full_like(sizes, begin) if begin >= 0 else sizes + 1 + begin)
    ends = np.minimum(sizes, end if end > 0 else sizes + (end < 0) + end)
    if (begins > ends).any():
        at = int((begins > ends).argmax())
        raise DataError(
            f"record {shown(records.names[at])} has {sizes[at]:,} letters, "
            f"and none from {begin or 1} to {end or 'its end'}"
        )
    if batch.region != Region():
        rows = [records[at][begins[at] - 1 : ends[at]].tobytes() for at in range(len(records))]
        if reverse:
            alphabet.require_dna("-sreverse")
            rows = list(map(reverse_complement, rows))
        records = sequences_from(records.names, rows, alphabet)
    steps = np.full(len(records), -1 if reverse else 1)
    return records, np.column_stack([ends if reverse else begins, steps, sizes])


def prepared(
    job: Job, arguments: Arguments, side: int, batches: Sequence[Batch], alphabet: Alphabet
) -> tuple[Sequences, Entries]:
    """Return the records of side 1 or 2, in the chosen region, strand and case, with entries."""
    if not (batches := list(_ungapped(job, batches))):
        raise DataError(f"sequence {side} has no letters")
    parts, places = zip(*(_regions(batch, alphabet) for batch in batches), strict=True)
    sequences = replace(concatenate(parts), alphabet=alphabet)
    if (given := arguments.values.get(f"sid{side}")) is not None:
        sequences = replace(sequences, names=[given] * len(sequences))
    spelling = bytes(range(256))
    if alphabet == DNA and any(letter in sequences.letters for letter in b"Xx"):
        spelling = bytes.maketrans(b"Xx", b"Nn")  # EMBOSS writes an X among bases as N.
    if arguments.flag(f"supper{side}"):
        spelling = spelling.upper()
    elif arguments.flag(f"slower{side}"):
        spelling = spelling.lower()
    if spelling != bytes(range(256)):
        sequences = replace(sequences, letters=np.frombuffer(spelling, np.uint8)[sequences.letters])
    descriptions = [each for batch in batches for each in batch.descriptions]
    return sequences, Entries(sequences.names, descriptions, np.concatenate(places))
