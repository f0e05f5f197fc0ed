"""Substitution scores and affine gap costs, scaled to the integers that the kernels use.

The tables are made as plain bytes, so that needle and water need no numpy. Each is also offered as
an array.
"""

import math
from array import array
from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from bioseq_cli.core.runtime.buffers import ByteBuffer, IntegerBuffer
from bioseq_cli.core.runtime.errors import DataError, UsageError, shown
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet

if TYPE_CHECKING:
    from bioseq_cli.core.runtime.arrays import Bytes, Integers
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
    """A substitution matrix, with `scores` as [query letter][target letter] in `letters` order."""

    name: str
    letters: str
    scores: Sequence[Sequence[float]]


def identity_matrix(alphabet: Alphabet, match: float, mismatch: float) -> ScoreMatrix:
    """Return the matrix that scores equal letters, ambiguity codes included, as `match`."""
    letters = alphabet.letters
    if alphabet.kind != "custom":
        letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ*".replace("U" if alphabet.kind == "DNA" else " ", "")
    scores = [[match if a == b else mismatch for b in letters] for a in letters]
    return ScoreMatrix(f"match {match:g}, mismatch {mismatch:g}", letters, scores)


class _ScoringFields(NamedTuple):
    matrix: ScoreMatrix
    alphabet: Alphabet
    table_bytes: bytes
    opening: int
    extension: int
    scale: int
    end_costs: tuple[int, int] | None = None
    band: int | None = None
    identical: str | None = None


class Scoring(_ScoringFields):  # Only a subclass of a named tuple can cache its properties.
    """A substitution matrix and affine gap costs, as integers: the true values times `scale`.

    `table` is 64 x 64, and indexed by `codes`. A gap of length k costs opening + (k - 1) *
    extension. `end_costs` replace these two for end gaps, in global mode and without a `band`,
    which is the number of extra diagonals to search on each side. If `identical` lists letters,
    just those count as identities, each with itself in either case.
    """

    @property
    def costs(self) -> tuple[int, int, int, int]:
        """The costs of opening and of extending an inner gap, and then those of an end gap."""
        return self.opening, self.extension, *(self.end_costs or (self.opening, self.extension))

    @property
    def plain_table(self) -> memoryview:
        """The 64 x 64 scores, as the kernels take them."""
        return memoryview(self.table_bytes).cast("q", (_TABLE, _TABLE))

    @cached_property
    def table_rows(self) -> list[list[int]]:
        """The 64 x 64 scores as lists."""
        rows: list[Any] = self.plain_table.tolist()
        return rows

    @cached_property
    def largest(self) -> int:
        """The size of the largest substitution score, of either sign."""
        return max(map(abs, set(memoryview(self.table_bytes).cast("q"))))

    @cached_property
    def plain_codes(self) -> bytes:
        """The row of the table for each of the 256 bytes, or UNKNOWN, for `bytes.translate`."""
        letters, kind = self.matrix.letters, self.alphabet.kind
        wildcard = letters.find(WILDCARDS[kind] or "\0")
        codes = bytearray([wildcard if wildcard >= 0 else UNKNOWN]) * 256
        for letter, stand_in in _STAND_INS[kind].items():
            if stand_in in letters:
                codes[ord(letter)] = codes[ord(letter.lower())] = letters.index(stand_in)
        for spelling in (letters.swapcase(), letters):
            for code, byte in enumerate(spelling.encode()):
                codes[byte] = code
        return bytes(codes)

    def _identities(self) -> list[list[int]]:
        """Return the groups of bytes within which any two, or one twice, make an identity."""
        if self.identical is not None:
            return [list({*f"{x}{x.lower()}".encode()}) for x in set(self.identical.upper())]
        groups: dict[int, list[int]] = {}
        upper = bytes(range(256)).upper()
        for byte, code in enumerate(self.alphabet.plain_codes):
            groups.setdefault(upper[byte] if code == UNKNOWN else -1 - code, []).append(byte)
        return list(groups.values())

    @cached_property
    def plain_likeness(self) -> bytes:
        """For bytes a and b, at 256 a + b: 1 for an identity, plus 2 for a score above 0."""
        codes = bytes(min(code, _TABLE - 1) for code in self.plain_codes)
        similar = {
            code: codes.translate(bytes(2 * (x > 0) for x in self.table_rows[code]).ljust(256))
            for code in set(codes)
        }
        likeness = bytearray().join(similar[code] for code in codes)
        for group in self._identities():
            for a in group:
                for b in group:
                    likeness[256 * a + b] += 1
        return bytes(likeness)

    @cached_property
    def table(self) -> "Integers":
        """`plain_table` as an array."""
        import numpy as np

        return np.frombuffer(self.table_bytes, np.int64).reshape(_TABLE, _TABLE)

    @cached_property
    def codes(self) -> "Bytes":
        """`plain_codes` as an array."""
        import numpy as np

        return np.frombuffer(self.plain_codes, np.uint8)

    @cached_property
    def likeness(self) -> "Bytes":
        """`plain_likeness` as a 256 x 256 array."""
        import numpy as np

        return np.frombuffer(self.plain_likeness, np.uint8).reshape(256, 256)

    def with_table(self, table: "Integers") -> Self:
        """Return the same scoring, but with these 64 x 64 scores."""
        return self._replace(table_bytes=table.tobytes())

    def encode_records(
        self, names: Sequence[str], letters: ByteBuffer, offsets: IntegerBuffer
    ) -> memoryview:
        """Return the code of every letter, or raise DataError for one that has no score.

        Record i is letters[offsets[i]:offsets[i + 1]].
        """
        from bioseq_cli.core.sequences.kernels.census import translated

        codes = translated(letters, self.plain_codes)
        if (at := codes.find(UNKNOWN)) >= 0:
            record = next(record for record in range(len(names)) if offsets[record + 1] > at)
            raise DataError(
                f"record {shown(names[record])} has {chr(letters[at])} at "
                f"position {at - offsets[record] + 1}, and the scores "
                f"({self.matrix.name}) cover only {self.matrix.letters}"
            )
        return memoryview(codes)

    def encode(self, sequences: "Sequences") -> "Bytes":
        """Do as `encode_records` does, and return an array."""
        import numpy as np

        codes = self.encode_records(sequences.names, sequences.letters, sequences.offsets)
        return np.frombuffer(codes, np.uint8)


def _hundredths(value: float) -> int:
    if not abs(value) <= LARGEST_SCORE or abs(value * 100 - round(value * 100)) >= 1e-6:
        raise UsageError(
            f"scores and gap costs must be multiples of 0.01, at most {LARGEST_SCORE:,} in size, "
            f"and {value:g} is not; scale them all by one factor"
        )
    return round(value * 100)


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
    values = [*(x for row in matrix.scores for x in row), *(end_costs or ()), opening, extension]
    hundredths = {value: _hundredths(value) for value in dict.fromkeys(values)}
    unit = math.gcd(100, *hundredths.values())
    scaled = {value: count // unit for value, count in hundredths.items()}
    table = array("q", bytes(8 * _TABLE * _TABLE))
    for at, row in enumerate(matrix.scores):
        table[at * _TABLE : at * _TABLE + size] = array("q", map(scaled.__getitem__, row))
    ends = (scaled[end_costs[0]], scaled[end_costs[1]]) if end_costs else None
    costs = scaled[opening], scaled[extension]
    return Scoring(matrix, alphabet, table.tobytes(), *costs, 100 // unit, ends)
