"""Tells DNA from protein, and notices a record that is not what the others are."""

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers
from bioseq_cli.core.sequences.alphabet import DNA, GAP_SIGNS, PROTEIN, UNKNOWN, Alphabet
from bioseq_cli.core.sequences.kernels.census import count_classes

SAMPLE = 100_000
# Columns of a census. STOP and GAP may have to be removed; NEUTRAL says nothing either way.
BASE, AMBIGUOUS, AMINO, NEUTRAL, STOP, GAP = range(6)

_CLASSES = np.full(256, NEUTRAL, np.uint8)
for _letters, _column in (
    (b"ACGTU", BASE),
    (b"BDHKMRSVWY", AMBIGUOUS),
    (b"EFIJLOPQZ", AMINO),
    (b"*", STOP),
    (GAP_SIGNS, GAP),
):
    _CLASSES[list(_letters + _letters.lower())] = _column


def census(letters: Bytes, offsets: Integers) -> Integers:
    """For each record, how many of its letters are in each class."""
    counts = np.zeros((len(offsets) - 1, GAP + 1), np.int64)
    count_classes(letters, offsets, _CLASSES, counts)
    return counts


def _plainly_protein(counts: Integers) -> Flags:
    telling, amino = counts[:, :NEUTRAL].sum(axis=1), counts[:, AMINO]
    return np.asarray((amino >= 2) & (amino > 0.1 * telling) & (counts[:, BASE] < 0.7 * telling))


class Guess:
    """Gathers the first letters that can tell."""

    def __init__(self) -> None:
        self._counts = np.zeros(NEUTRAL, np.int64)
        self._has_x = False

    @property
    def certain(self) -> bool:
        return bool(self._counts.sum() >= SAMPLE)

    def add(self, letters: Bytes) -> None:
        for start in range(0, len(letters), SAMPLE):
            if self.certain:
                return
            part = letters[start : start + SAMPLE]
            classes = _CLASSES[part]
            telling = classes[classes < NEUTRAL][: SAMPLE - self._counts.sum()]
            self._counts += np.bincount(telling, minlength=NEUTRAL)
            self._has_x |= bool((part | 32 == ord("x")).any())

    @property
    def plainly_protein(self) -> bool:
        return bool(_plainly_protein(self._counts[None])[0])

    @property
    def plainly_dna(self) -> bool:
        """Whether there are too many bases, and too little else, for any protein."""
        return bool(self._counts[BASE] >= max(100, 0.95 * self._counts.sum()))

    @property
    def alphabet(self) -> Alphabet:
        """DNA is 90% A, C, G, T and U, or else half of those and the rest IUPAC codes."""
        bases, _, amino = self._counts.tolist()
        total = int(self._counts.sum())
        if not total:
            return PROTEIN if self._has_x else DNA
        return DNA if bases >= 0.9 * total or (not amino and bases >= 0.5 * total) else PROTEIN


def contradiction(
    alphabet: Alphabet, letters: Bytes, offsets: Integers, counts: Integers
) -> int | None:
    """The first record that is plainly protein among DNA, or plainly DNA among protein."""
    telling = counts[:, :NEUTRAL].sum(axis=1)
    if alphabet.kind == "DNA":
        suspects = _plainly_protein(counts)
        return int(suspects.argmax()) if suspects.any() else None
    if alphabet.kind == "protein":
        suspects = (counts[:, AMINO] == 0) & (counts[:, BASE] >= np.maximum(16, 0.95 * telling))
        for record in np.flatnonzero(suspects).tolist():
            # Silk and collagen run on in G, A and T, but never in all four.
            codes = DNA.codes[letters[offsets[record] : offsets[record + 1]][:SAMPLE]]
            if np.bincount(codes[codes != UNKNOWN], minlength=4).all():
                return int(record)
    return None
