"""Tells DNA from protein, and notices a record that is not what the others are."""

from collections.abc import Sequence

from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer, zeros
from bioseq_cli.core.sequences.alphabet import DNA, GAP_SIGNS, PROTEIN, Alphabet
from bioseq_cli.core.sequences.kernels.census import count_classes, records_with

# The guess rests on so many letters. This and the thresholds below were chosen ad hoc.
SAMPLE = 100_000
# The classes of letters, and the columns of a census. AMBIGUOUS are IUPAC codes that are amino
# acids too, and AMINO occur only in protein. The rest say nothing either way, but STOPS and GAPS
# may have to be removed.
BASE, AMBIGUOUS, AMINO, NEUTRAL, STOPS, GAPS = range(6)

_MEMBERS = {BASE: b"ACGTU", AMBIGUOUS: b"BDHKMRSVWY", AMINO: b"EFIJLOPQZ"}
_MEMBERS |= {STOPS: b"*", GAPS: GAP_SIGNS}
_CLASS_OF = {byte: kind for kind, own in _MEMBERS.items() for byte in own + own.lower()}
_CLASSES = bytes(_CLASS_OF.get(byte, NEUTRAL) for byte in range(256))
_UNINFORMATIVE = bytes(byte for byte in range(256) if _CLASSES[byte] >= NEUTRAL)


def census(letters: ByteBuffer, offsets: IntegerBuffer) -> memoryview:
    """Count the letters of each record in each class, as [record, class]."""
    counts = zeros(len(offsets) - 1, GAPS + 1)
    count_classes(letters, offsets, _CLASSES, counts)
    return counts


def has_amino_acids(counts: memoryview) -> bool:
    """Tell whether any record of a `census` has a letter that occurs only in protein."""
    return len(records_with(counts, AMINO, 0, 0)) < len(counts)


def _plainly_protein(counts: Sequence[int]) -> bool:
    """Tell whether the first three classes have too many amino acids and too few bases for DNA."""
    bases, _, amino = counts
    return amino >= 2 and amino > 0.1 * sum(counts) and bases < 0.7 * sum(counts)


class AlphabetGuess:
    """A guess at DNA or protein, from the first `SAMPLE` letters that can tell them apart."""

    def __init__(self) -> None:
        self._counts = [0] * NEUTRAL
        self._has_x = False

    @property
    def certain(self) -> bool:
        """Whether the sample is full, so that more letters would change nothing."""
        return sum(self._counts) >= SAMPLE

    def add(self, letters: ByteBuffer) -> None:
        """Count these letters too, as far as the sample has room."""
        for start in range(0, len(letters), SAMPLE):
            if self.certain:
                return
            part = bytes(letters[start : start + SAMPLE])
            classes = part.translate(_CLASSES, _UNINFORMATIVE)[: SAMPLE - sum(self._counts)]
            self._counts = [seen + classes.count(kind) for kind, seen in enumerate(self._counts)]
            self._has_x |= b"X" in part or b"x" in part

    @property
    def plainly_protein(self) -> bool:
        """Whether there are too many amino acids, and too few bases, for DNA."""
        return _plainly_protein(self._counts)

    @property
    def plainly_dna(self) -> bool:
        """Whether there are too many bases, and too little else, for any protein."""
        return self._counts[BASE] >= max(100, 0.95 * sum(self._counts))

    @property
    def alphabet(self) -> Alphabet:
        """DNA if 90% are A, C, G, T or U, or if half are and the rest IUPAC codes; else protein."""
        bases, _, amino = self._counts
        total = sum(self._counts)
        if not total:
            return PROTEIN if self._has_x else DNA
        return DNA if bases >= 0.9 * total or (not amino and bases >= 0.5 * total) else PROTEIN


def contradiction(
    alphabet: Alphabet, letters: ByteBuffer, offsets: IntegerBuffer, counts: memoryview
) -> int | None:
    """Return the first record that is plainly protein among DNA, or DNA among protein, if any.

    `counts` is the `census` of the records.
    """

    def informative(record: int) -> list[int]:
        return [counts[record, kind] for kind in range(NEUTRAL)]

    if alphabet.kind == "DNA":
        suspects = records_with(counts, AMINO, 1, len(letters))
        return next((record for record in suspects if _plainly_protein(informative(record))), None)
    for record in records_with(counts, AMINO, 0, 0) if alphabet.kind == "protein" else []:
        if counts[record, BASE] >= 16 and counts[record, BASE] >= 0.95 * sum(informative(record)):
            # Silk and collagen run on in G, A and T, but never in all four.
            sample = bytes(letters[offsets[record] : offsets[record + 1]][:SAMPLE])
            if set(sample.translate(DNA.plain_codes)) >= set(range(len(DNA))):
                return record
    return None
