"""Substitution scores and gap costs, scaled to the integers that the kernels use."""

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

GAP_OPEN, GAP_EXTEND = 10.0, 0.5
LARGEST_SCORE = 1_000_000
_TABLE = 64
# What a letter scores as when the matrix does not list it. Any other scores as N or X.
_STAND_INS = {"DNA": {"U": "T", "T": "U"}, "protein": {"U": "C", "O": "K"}, "custom": {}}
WILDCARDS = {"DNA": "N", "protein": "X", "custom": ""}


class Mode(IntEnum):
    GLOBAL = 0  # all of both sequences, with end gaps charged
    OVERLAP = 1  # all of both, with end gaps free
    FIT = 2  # all of the query, against any part of the target
    LOCAL = 3  # any part of each


class ScoreMatrix(NamedTuple):
    """scores[query letter, target letter]"""

    name: str
    letters: str
    scores: Floats


def identity_matrix(alphabet: Alphabet, match: float, mismatch: float) -> ScoreMatrix:
    """One score for equal letters, ambiguity codes included, and one for all other pairs."""
    letters = alphabet.letters
    if alphabet.kind != "custom":
        letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ*".replace("U" if alphabet.kind == "DNA" else " ", "")
    scores = np.where(np.eye(len(letters), dtype=bool), match, mismatch).astype(float)
    return ScoreMatrix(f"match {match:g}, mismatch {mismatch:g}", letters, scores)


@dataclass(frozen=True)
class Scoring:
    """A gap of length k costs opening + (k - 1) * extension. All values are times `scale`.

    `end_costs` replace these two for end gaps, in global mode and without a `band`. If
    `identical` lists letters, just those count as identities, each with itself in either case.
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
        """For two bytes: 1 if they are one letter, plus 2 if they score above 0."""
        identity = np.frombuffer(bytes(range(256)).upper(), np.uint8).astype(np.int64)
        if self.identical is None:
            known = self.alphabet.codes != UNKNOWN
            identity[known] = -self.alphabet.codes[known].astype(np.int64) - 1
        same = identity[:, None] == identity
        if self.identical is not None:
            same[[chr(letter) not in self.identical.upper() for letter in identity.tolist()]] = (
                False
            )
        rows = np.minimum(self.codes, _TABLE - 1)
        similar = self.table[np.ix_(rows, rows)] > 0
        return np.asarray(same + 2 * similar, np.uint8)

    def encode(self, sequences: Sequences) -> Bytes:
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
    """Scale by the least factor that makes every value whole, so that narrow lanes go far."""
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
    whole = hundredths.astype(np.int64)
    unit = math.gcd(100, int(np.gcd.reduce(whole)))
    whole //= unit
    table = np.zeros((_TABLE, _TABLE), np.int64)
    table[:size, :size] = whole[:-4].reshape(size, size)
    ends = (int(whole[-4]), int(whole[-3])) if end_costs else None
    return Scoring(matrix, alphabet, table, int(whole[-2]), int(whole[-1]), 100 // unit, ends)
