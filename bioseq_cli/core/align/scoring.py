"""Substitution scores and affine gap costs, scaled to the integers that the kernels use."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.sequences.records import Sequences

GAP_OPEN, GAP_EXTEND = 10.0, 0.5  # the defaults of EMBOSS needle and water
LARGEST_SCORE = 1_000_000
_TABLE = 64  # the side of the table of scores, as in kernels/align_rules.pxd
# What a letter scores as when the matrix does not list it. Any other scores as N or X.
_STAND_INS = {"DNA": {"U": "T", "T": "U"}, "protein": {"U": "C", "O": "K"}, "custom": {}}
WILDCARDS = {"DNA": "N", "protein": "X", "custom": ""}


class Mode(IntEnum):
    """How much of each sequence an alignment covers. The kernels know these by number."""

    GLOBAL = 0  # Needleman-Wunsch: all of both sequences, with end gaps charged
    OVERLAP = 1  # semi-global: all of both, with end gaps free
    FIT = 2  # all of the query, against any part of the target
    LOCAL = 3  # Smith-Waterman: any part of each


class ScoreMatrix(NamedTuple):
    """A substitution matrix, with `scores` as [query letter, target letter] in `letters` order."""

    name: str
    letters: str
    scores: Floats


def identity_matrix(alphabet: Alphabet, match: float, mismatch: float) -> ScoreMatrix:
    """Return the matrix that scores equal letters, ambiguity codes included, as `match`."""
    letters = alphabet.letters
    if alphabet.kind != "custom":
        letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ*".replace("U" if alphabet.kind == "DNA" else " ", "")
    scores = np.where(np.eye(len(letters), dtype=bool), match, mismatch).astype(float)
    return ScoreMatrix(f"match {match:g}, mismatch {mismatch:g}", letters, scores)


@dataclass(frozen=True)
class Scoring:
    """A substitution matrix and affine gap costs, as integers: the true values times `scale`.

    `table` is 64 x 64, and indexed by `codes`. A gap of length k costs opening + (k - 1) *
    extension. `end_costs` replace these two for end gaps, in global mode and without a `band`,
    which is the number of extra diagonals to search on each side. If `identical` lists letters,
    just those count as identities, each with itself in either case.
    """

    matrix: ScoreMatrix
    alphabet: Alphabet
    table: Integers
    opening: int
    extension: int
    scale: int
    end_costs: tuple[int, int] | None = None
    band: int | None = None
    identical: str | None = None

    @property
    def costs(self) -> tuple[int, int, int, int]:
        """The costs of opening and of extending an inner gap, and then those of an end gap."""
        return self.opening, self.extension, *(self.end_costs or (self.opening, self.extension))

    @cached_property
    def largest(self) -> int:
        """The size of the largest substitution score, of either sign."""
        return int(np.abs(self.table).max())

    @cached_property
    def codes(self) -> Bytes:
        """The row of `table` for each of the 256 bytes."""
        letters, kind = self.matrix.letters, self.alphabet.kind
        wildcard = letters.find(WILDCARDS[kind] or "\0")
        codes = np.full(256, wildcard if wildcard >= 0 else UNKNOWN, np.uint8)
        for letter, stand_in in _STAND_INS[kind].items():
            if stand_in in letters:
                codes[[ord(letter), ord(letter.lower())]] = letters.index(stand_in)
        for spelling in (letters.swapcase(), letters):
            codes[list(spelling.encode())] = range(len(letters))
        return codes

    @cached_property
    def likeness(self) -> Bytes:
        """A 256 x 256 table of bytes, with 1 for an identity plus 2 for a score above 0."""
        identity = np.frombuffer(bytes(range(256)).upper(), np.uint8).astype(np.int64)
        if self.identical is None:
            known = self.alphabet.codes != UNKNOWN
            identity[known] = -self.alphabet.codes[known].astype(np.int64) - 1
        same = identity[:, None] == identity
        if self.identical is not None:
            same[~np.isin(identity, list(self.identical.upper().encode()))] = False
        rows = np.minimum(self.codes, _TABLE - 1)
        similar = self.table[np.ix_(rows, rows)] > 0
        return np.asarray(same + 2 * similar, np.uint8)

    def encode(self, sequences: Sequences) -> Bytes:
        """Return the code of every letter, or raise DataError for one that has no score."""
        codes = np.frombuffer(sequences.letters.tobytes().translate(self.codes.tobytes()), np.uint8)
        if len(codes) and codes.max() == UNKNOWN:
            at = int(codes.argmax())
            record = int(np.searchsorted(sequences.offsets, at, "right")) - 1
            raise DataError(
                f"record {shown(sequences.names[record])} has {chr(sequences.letters[at])} at "
                f"position {at - sequences.offsets[record] + 1}, and the scores "
                f"({self.matrix.name}) cover only {self.matrix.letters}"
            )
        return codes


def make_scoring(
    matrix: ScoreMatrix,
    alphabet: Alphabet,
    opening: float = GAP_OPEN,
    extension: float = GAP_EXTEND,
    end_costs: tuple[float, float] | None = None,
) -> Scoring:
    """Return the matrix and the gap costs as integers, scaled by the least factor that does it.

    Small integers let narrow vector lanes go far. Every value must be a multiple of 0.01.
    """
    size = len(matrix.letters)
    if size >= _TABLE:
        raise DataError(
            f"the matrix {matrix.name} has {size} letters, and the limit is {_TABLE - 1}"
        )
    values = np.append(matrix.scores, [*(end_costs or (0, 0)), opening, extension])
    hundredths = np.rint(values * 100)
    inexact = ~(np.abs(values * 100 - hundredths) < 1e-6) | (np.abs(values) > LARGEST_SCORE)
    if inexact.any():
        raise UsageError(
            f"scores and gap costs must be multiples of 0.01, at most {LARGEST_SCORE:,} in size, "
            f"and {values[inexact][0]:g} is not; scale them all by one factor"
        )
    unit = math.gcd(100, int(np.gcd.reduce(hundredths.astype(np.int64))))
    scaled = hundredths.astype(np.int64) // unit
    table = np.zeros((_TABLE, _TABLE), np.int64)
    table[:size, :size] = scaled[:-4].reshape(size, size)
    end_open, end_extend, gap_open, gap_extend = scaled[-4:].tolist()
    ends = (end_open, end_extend) if end_costs else None
    return Scoring(matrix, alphabet, table, gap_open, gap_extend, 100 // unit, ends)
