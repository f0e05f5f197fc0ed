"""Tells DNA from protein, and notices a record that is not what the others are."""

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers
from bioseq_cli.core.sequences.alphabet import DNA, GAP_SIGNS, PROTEIN, UNKNOWN, Alphabet
from bioseq_cli.core.sequences.kernels.census import count_classes

# The guess rests on so many letters. This and the thresholds below were chosen ad hoc.
SAMPLE = 100_000
# The classes of letters, and the columns of a census. AMBIGUOUS are IUPAC codes that are amino
# acids too, and AMINO occur only in protein. The rest say nothing either way, but STOPS and GAPS
# may have to be removed.
BASE, AMBIGUOUS, AMINO, NEUTRAL, STOPS, GAPS = range(6)

_CLASSES = np.full(256, NEUTRAL, np.uint8)
for _letters, _column in (
    (b"ACGTU", BASE),
    (b"BDHKMRSVWY", AMBIGUOUS),
    (b"EFIJLOPQZ", AMINO),
    (b"*", STOPS),
    (GAP_SIGNS, GAPS),
):
    _CLASSES[list(_letters + _letters.lower())] = _column


def census(letters: Bytes, offsets: Integers) -> Integers:
    """Count the letters of each record in each class, as [record, class]."""
    counts = np.zeros((len(offsets) - 1, GAPS + 1), np.int64)
    count_classes(letters, offsets, _CLASSES, counts)
    return counts


def _plainly_protein(counts: Integers) -> Flags:
    """Flag the rows of a census that have too many amino acids and too few bases for DNA."""
    informative, amino = counts[:, :NEUTRAL].sum(axis=1), counts[:, AMINO]
    return np.asarray(
        (amino >= 2) & (amino > 0.1 * informative) & (counts[:, BASE] < 0.7 * informative)
    )


class AlphabetGuess:
    """A guess at DNA or protein, from the first `SAMPLE` letters that can tell them apart."""

    def __init__(self) -> None:
        self._counts = np.zeros(NEUTRAL, np.int64)
        self._has_x = False

    @property
    def certain(self) -> bool:
        """Whether the sample is full, so that more letters would change nothing."""
        return bool(self._counts.sum() >= SAMPLE)

    def add(self, letters: Bytes) -> None:
        """Count these letters too, as far as the sample has room."""
        for start in range(0, len(letters), SAMPLE):
            if self.certain:
                return
            part = letters[start : start + SAMPLE]
            classes = _CLASSES[part]
            informative = classes[classes < NEUTRAL][: SAMPLE - self._counts.sum()]
            self._counts += np.bincount(informative, minlength=NEUTRAL)
            self._has_x |= bool((part | 32 == ord("x")).any())

    @property
    def plainly_protein(self) -> bool:
        """Whether there are too many amino acids, and too few bases, for DNA."""
        return bool(_plainly_protein(self._counts[None])[0])

    @property
    def plainly_dna(self) -> bool:
        """Whether there are too many bases, and too little else, for any protein."""
        return bool(self._counts[BASE] >= max(100, 0.95 * self._counts.sum()))

    @property
    def alphabet(self) -> Alphabet:
        """DNA if 90% are A, C, G, T or U, or if half are and the rest IUPAC codes; else protein."""
        bases, _, amino = self._counts.tolist()
        total = int(self._counts.sum())
        if not total:
            return PROTEIN if self._has_x else DNA
        return DNA if bases >= 0.9 * total or (not amino and bases >= 0.5 * total) else PROTEIN


def contradiction(
    alphabet: Alphabet, letters: Bytes, offsets: Integers, counts: Integers
) -> int | None:
    """Return the first record that is plainly protein among DNA, or DNA among protein, if any.

    `counts` is the `census` of the records.
    """
    informative = counts[:, :NEUTRAL].sum(axis=1)
    if alphabet.kind == "DNA":
        suspects = _plainly_protein(counts)
        return int(suspects.argmax()) if suspects.any() else None
    if alphabet.kind == "protein":
        suspects = (counts[:, AMINO] == 0) & (counts[:, BASE] >= np.maximum(16, 0.95 * informative))
        for record in np.flatnonzero(suspects).tolist():
            # Silk and collagen run on in G, A and T, but never in all four.
            codes = DNA.codes[letters[offsets[record] : offsets[record + 1]][:SAMPLE]]
            if np.bincount(codes[codes != UNKNOWN], minlength=4).all():
                return int(record)
    return None
