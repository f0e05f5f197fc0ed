"""From the records that EMBOSS's addresses name to the letters that are aligned."""

from collections.abc import Iterator, Sequence

from bioseq_cli.cli.dropin.emboss.addresses import Batch, Region
from bioseq_cli.cli.dropin.emboss.arguments import Arguments
from bioseq_cli.core.runtime.buffers import integers
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, GAP_SIGNS, PROTEIN, Alphabet, reverse_complement
from bioseq_cli.formats.alignments.emboss import Entries
from bioseq_cli.formats.sequences.alphabet_guess import (
    AlphabetGuess,
    census,
    contradiction,
    has_amino_acids,
)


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
        amino |= has_amino_acids(counts := census(*text))
        if (odd := contradiction(alphabet, *text, counts)) is not None:
            advice = "" if dna else ", as the others do; remove it, or insist with -sprotein"
            raise DataError(f"{shown(records.names[odd])} does not seem to be {alphabet}{advice}")
    # EMBOSS takes for DNA whatever has only IUPAC's codes for bases.
    if not dna and (alphabet == DNA) == amino:
        other = "-sprotein" if amino else "-snucleotide"
        job.warn(f"reading the sequences as {alphabet}; to read them as EMBOSS would, say {other}")
    return alphabet


def _ungapped(job: Job, batches: Sequence[Batch]) -> Iterator[tuple[str, str, Region, bytes]]:
    """Yield the name, description, region and letters of each record that has more than gaps."""
    for records, descriptions, region in batches:
        rows, letters = records.rows(), bytes(records.letters)
        if any(sign in letters for sign in GAP_SIGNS):
            rows = [row.translate(None, GAP_SIGNS) for row in rows]
        for name, description, row in zip(records.names, descriptions, rows, strict=True):
            if row:
                yield name, description, region, row
            else:
                job.warn(f"record {shown(name)} is empty, and is skipped")


def _part(name: str, row: bytes, region: Region, alphabet: Alphabet) -> tuple[bytes, int]:
    """Return the chosen part and strand of a record, and the position of its first letter."""
    begin, end, reverse = region
    if not (begin or end or reverse):
        return row, 1
    first = max(1, begin if begin >= 0 else len(row) + 1 + begin)
    last = min(len(row), end if end > 0 else len(row) + (end < 0) + end)
    if first > last:
        raise DataError(
            f"record {shown(name)} has {len(row):,} letters, "
            f"and none from {begin or 1} to {end or 'its end'}"
        )
    if not reverse:
        return row[first - 1 : last], first
    alphabet.require_dna("-sreverse")
    return reverse_complement(row[first - 1 : last]), last


def prepared(
    job: Job, arguments: Arguments, side: int, batches: Sequence[Batch], alphabet: Alphabet
) -> tuple[list[bytes], Entries]:
    """Return the records of side 1 or 2, in the chosen region, strand and case, with entries."""
    if not (records := list(_ungapped(job, batches))):
        raise DataError(f"sequence {side} has no letters")
    names, descriptions, regions, wholes = zip(*records, strict=True)
    parts = [_part(name, row, region, alphabet) for name, _, region, row in records]
    rows, firsts = zip(*parts, strict=True)
    if (given := arguments.values.get(f"sid{side}")) is not None:
        names = (given,) * len(rows)
    # EMBOSS writes an X among bases as N.
    spelling = bytes.maketrans(b"Xx", b"Nn" if alphabet == DNA else b"Xx")
    if arguments.flag(f"supper{side}"):
        spelling = spelling.upper()
    elif arguments.flag(f"slower{side}"):
        spelling = spelling.lower()
    steps = [-1 if region.reverse else 1 for region in regions]
    numbers = map(integers, (firsts, steps, map(len, wholes), map(len, rows)))
    if spelling != bytes(range(256)):
        rows = tuple(row.translate(spelling) for row in rows)
    return list(rows), Entries(names, descriptions, *numbers)
