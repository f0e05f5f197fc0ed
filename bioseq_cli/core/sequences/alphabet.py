"""Alphabets, IUPAC ambiguity codes and gap characters: what each byte of a sequence means."""

from functools import cached_property
from typing import TYPE_CHECKING, Literal

from bioseq_cli.core.runtime.errors import DataError, shown

if TYPE_CHECKING:
    from bioseq_cli.core.runtime.arrays import Bytes

# The one list of gap characters: what bsq writes for a gap, and all that it reads as one.
GAP, GAP_SIGNS = ord("-"), b"-.~"
# In DNA * is a gap too, whereas in a protein it is a stop.
DNA_GAP_SIGNS = GAP_SIGNS + b"*"
# All that any sequence may hold besides letters: gaps, stops, and ? for an unknown letter.
SEQUENCE_SIGNS = DNA_GAP_SIGNS + b"?"
# MACSE's mark of a frameshift, which the readers turn into GAP.
FRAMESHIFT_SIGN = b"!"
# The code of every byte that is not a letter of the alphabet.
UNKNOWN = 255
MAX_LETTERS = 62
# Characters that the file formats need for themselves.
_RESERVED = "-.>;,\"'#"


class Alphabet:
    """Letters in alphabetical order; a letter's code is its index.

    Case is ignored unless the alphabet has both cases of a letter. In DNA, U and T are one letter.
    """

    # Not a dataclass, and numpy only on demand: every start imports this module.
    def __init__(self, kind: Literal["DNA", "protein", "custom"], letters: str) -> None:
        self.kind, self.letters = kind, letters

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Alphabet):
            return NotImplemented
        return (self.kind, self.letters) == (other.kind, other.letters)

    def __hash__(self) -> int:
        return hash(self.letters)

    def __repr__(self) -> str:
        return f"Alphabet({self.kind!r}, {self.letters!r})"

    def __len__(self) -> int:
        return len(self.letters)

    def __str__(self) -> str:
        return f"the alphabet {self.letters}" if self.kind == "custom" else self.kind

    @cached_property
    def plain_codes(self) -> bytes:
        """The code of each of the 256 bytes."""
        codes = bytearray([UNKNOWN]) * 256
        for spelling in (self.letters.swapcase(), self.letters):
            for code, byte in enumerate(spelling.encode()):
                codes[byte] = code
        for byte in b"TtUu" if self.kind == "DNA" else b"":
            codes[byte] = 3
        return bytes(codes)

    @cached_property
    def codes(self) -> "Bytes":
        """`plain_codes` as an array."""
        import numpy as np

        return np.frombuffer(self.plain_codes, np.uint8)

    def encode(self, word: str) -> "Bytes":
        """Return the code of each letter, with UNKNOWN for any that is not in the alphabet."""
        return self.codes.take(list(word.encode(errors="surrogateescape")))

    @cached_property
    def longest_word(self) -> int:
        """The largest k for which k-mers can be counted: their numbers must fit in 64 bits."""
        if self.kind == "protein":
            return 12
        return max(length for length in range(1, 65) if len(self) ** length <= 1 << 64)

    def number(self, word: str) -> int:
        """Encode a k-mer as a number in base len(self), so that numeric order is alphabetical.

        A letter outside the alphabet raises ValueError.
        """
        number, base = 0, len(self)
        for code in word.encode(errors="surrogateescape").translate(self.plain_codes):
            if code == UNKNOWN:
                raise ValueError(f"{shown(word)} has a letter outside {self.letters}")
            number = number * base + code
        return number

    def word(self, number: int, length: int) -> str:
        """Decode the k-mer of this length from its `number`."""
        letters = []
        for _ in range(length):
            number, code = divmod(number, len(self))
            letters.append(self.letters[code])
        return "".join(reversed(letters))

    def iupac_codes(self, letter: str) -> list[int]:
        """Return the codes that a letter or an IUPAC code stands for, or none if it is neither."""
        meant = _AMBIGUITY[self.kind].get(letter.upper(), letter) if letter.isascii() else ""
        return [code for code in self.encode(meant).tolist() if code != UNKNOWN]

    @property
    def allowed(self) -> str:
        """The letters and ambiguity codes that a word may have, as text for a message."""
        codes = "".join(_AMBIGUITY[self.kind])
        return f"{self.letters} and the codes {codes}" if codes else self.letters

    def reads_as(self, other: "Alphabet") -> bool:
        """Tell whether the two give every byte the same code, as ACGT and ACGU do."""
        return self.plain_codes == other.plain_codes

    def require_dna(self, what: str) -> None:
        """Raise DataError unless this is DNA. `what` names the option or method that needs it."""
        if self.kind != "DNA":
            raise DataError(f"{what} needs DNA, but the input is read as {self}")


DNA = Alphabet("DNA", "ACGT")
PROTEIN = Alphabet("protein", "ACDEFGHIKLMNPQRSTVWY")
# IUPAC's ambiguity codes: for two bases, and then for three or for any.
_IUPAC_BASES = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_IUPAC_BASES |= {"B": "CGT", "D": "AGT", "H": "ACT", "V": "ACG", "N": "ACGT", "X": "ACGT"}
_AMBIGUITY = {
    "DNA": _IUPAC_BASES,
    "protein": {"B": "DN", "Z": "EQ", "J": "IL", "X": PROTEIN.letters},
    "custom": {},
}
_COMPLEMENT = bytes.maketrans(b"ACGTURYKMBDHVacgturykmbdhv", b"TGCAAYRMKVHDBtgcaayrmkvhdb")
_KNOWN = {
    **dict.fromkeys(("DNA", "RNA", "NUCL", "NUCLEOTIDE"), DNA),
    **dict.fromkeys(("PROTEIN", "PROT", "AA", "AMINO"), PROTEIN),
}
_BY_LETTERS = {"ACGT": DNA, "ACGU": Alphabet("DNA", "ACGU"), PROTEIN.letters: PROTEIN}


def alphabet_named(text: str) -> Alphabet:
    """Return the alphabet for 'dna', 'protein' or a list of letters, or raise ValueError."""
    return _KNOWN.get(text.upper()) or alphabet_of(text)


def alphabet_of(text: str) -> Alphabet:
    """Return the alphabet that has these letters, in any order, or raise ValueError."""
    letters = "".join(sorted(text))
    if known := _BY_LETTERS.get("".join(sorted(text.upper()))):
        return known
    if bad := [c for c in letters if not "!" <= c <= "~" or c in _RESERVED]:
        raise ValueError(f"{bad[0]!r} cannot be a letter of an alphabet")
    if len(set(letters)) < len(letters):
        raise ValueError(f"the alphabet {shown(text)} lists a letter twice")
    if not 2 <= len(letters) <= MAX_LETTERS:
        raise ValueError(f"an alphabet has 2 to {MAX_LETTERS} letters")
    return Alphabet("custom", letters)


def reverse_complement(letters: bytes) -> bytes:
    """Return the reverse complement of DNA as text, keeping its IUPAC codes and its case."""
    return letters.translate(_COMPLEMENT)[::-1]
