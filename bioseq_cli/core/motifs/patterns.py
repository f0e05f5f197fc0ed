"""Parses motifs: IUPAC words, and PROSITE's patterns in their full and compact forms."""

import re
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.sequences.alphabet import Alphabet, reverse_complement

# Pieces of work overlap by the longest match, so this bounds the work that is done twice.
LONGEST_MATCH = 100_000
_ANYTHING = frozenset(range(33, 127))
_ELEMENT = re.compile(
    r"(?:\[(?P<negated>\^)?(?P<any>[^\[\]{}()]+)\]|\{(?P<none>[^\[\]{}()]+)\}|(?P<one>[^\[\]{}()<>-]))"
    r"(?:\((?P<least>[0-9]{1,9})(?:[,-](?P<most>[0-9]{1,9}))?\))?(?:-(?=.))?"
)
_SYNTAX = "write it as C-x(2,4)-[LIVM]-{P}-H> or as W.(9-11)[VFY]{R}P"


class Element(NamedTuple):
    """From `least` to `most` of these bytes. With `or_edge`, the record's edge will do instead."""

    accepted: frozenset[int]
    least: int
    most: int
    or_edge: bool = False


class Pattern(NamedTuple):
    """A parsed motif. `at_start` and `at_end` anchor it to those ends of a record."""

    text: str
    elements: list[Element]
    at_start: bool
    at_end: bool

    @property
    def shortest(self) -> int:
        return sum(element.least for element in self.elements if not element.or_edge)

    @property
    def longest(self) -> int:
        return sum(element.most for element in self.elements)

    @property
    def is_anchored(self) -> bool:
        """Whether it refers to an end of the record, by < or >."""
        return self.at_start or self.at_end or any(element.or_edge for element in self.elements)

    def reverse_complement(self) -> "Pattern":
        """Return the pattern that matches the reverse complements of this one's matches."""

        def complemented(accepted: frozenset[int]) -> frozenset[int]:
            found = frozenset(reverse_complement(bytes(accepted)))
            return found | set(b"Uu") if ord("T") in found else found

        elements = [e._replace(accepted=complemented(e.accepted)) for e in reversed(self.elements)]
        return Pattern(self.text, elements, self.at_end, self.at_start)


def _accepted(letters: str, negated: bool, alphabet: Alphabet) -> frozenset[int]:
    """Return the bytes that match. An ambiguity code does if all that it stands for is named."""
    if not negated and (letters == "." or (letters in "xX" and not alphabet.iupac_codes(letters))):
        return _ANYTHING
    codes: set[int] = set()
    literal: set[int] = set()
    for letter in letters:
        codes.update(alphabet.iupac_codes(letter))
        if alphabet.kind == "protein" and letter in "UOuo*":
            literal.update((letter + letter.swapcase()).encode())
        elif not alphabet.iupac_codes(letter):
            raise ValueError(f"{shown(letter)} is not one of the letters {alphabet.allowed}")
    meanings = {byte: set(alphabet.iupac_codes(chr(byte))) for byte in _ANYTHING}
    named = literal | {byte for byte, meant in meanings.items() if meant and meant <= codes}
    if len(codes) == len(alphabet):
        named = set(_ANYTHING)
    return _ANYTHING - named if negated else frozenset(named)


def _elements(body: str, alphabet: Alphabet) -> list[Element]:
    """Parse a pattern without its anchors, or raise ValueError."""
    elements: list[Element] = []
    position = 0
    while position < len(body):
        if not (found := _ELEMENT.match(body, position)):
            raise ValueError(f"cannot read it from {shown(body[position:])}; {_SYNTAX}")
        letters, position = found["any"] or found["none"] or found["one"], found.end()
        edge = "<" * (not elements) + ">" * (position == len(body)) if found["any"] else ""
        plain = "".join(letter for letter in letters if letter not in edge)
        if found["none"] and alphabet.kind != "custom" and letters[0].isdigit():
            raise ValueError(f"braces exclude letters; write a repeat as ({letters})")
        least = int(found["least"] or 1)
        most = int(found["most"] or least)
        if most < max(least, 1) or not plain:
            raise ValueError(f"{shown(found[0].rstrip('-'))} matches nothing; {_SYNTAX}")
        accepted = _accepted(plain, bool(found["none"] or found["negated"]), alphabet)
        elements.append(Element(accepted, least, most, plain != letters))
    return elements


def parse_pattern(text: str, alphabet: Alphabet) -> Pattern:
    """Parse an IUPAC word or a PROSITE pattern, or raise UsageError with what is wrong."""
    body = "".join(text.split())
    # PROSITE ends a pattern with a full stop, but in the compact form that is any letter.
    if body.endswith(".") and (body[-2:-1] == ">" or "-" in re.sub(r"\(.*?\)", "", body)):
        body = body if body.endswith("-.") else body[:-1]
    at_start, at_end = body.startswith("<"), body.endswith(">")
    try:
        elements = _elements(body[at_start : len(body) - at_end], alphabet)
        pattern = Pattern(text, elements, at_start, at_end)
        if not pattern.shortest:
            raise ValueError(f"it must match at least one letter; {_SYNTAX}")
        if pattern.longest > LONGEST_MATCH:
            raise ValueError(f"a match may have up to {LONGEST_MATCH:,} letters")
    except ValueError as error:
        raise UsageError(f"the pattern {shown(text)}: {error}") from None
    return pattern
