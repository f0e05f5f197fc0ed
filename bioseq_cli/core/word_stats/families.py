"""Families of words whose counts are judged together. A single word is a family of one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.kmers.kernels.kmers import number, spell
from bioseq_cli.core.runtime.arrays import Bytes, Codes, Floats, Integers, offsets_of, run_starts
from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.core.sequences.alphabet import Alphabet

# Limits on what a user may ask for, which bound time and memory. Chosen ad hoc.
LONGEST_WORD = 64
MOST_MEMBERS = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Families:
    """Family f has the members from offsets[f] to offsets[f + 1], sorted by phase and then word.

    A member is a row of letter codes, with the 0-based phase of its last letter, and the weight
    that each of its occurrences has in the family's count.
    """

    members: Bytes
    phases: Integers
    weights: Floats
    offsets: Integers

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def length(self) -> int:
        return int(self.members.shape[1])

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.offsets)

    @cached_property
    def owners(self) -> Integers:
        """The family of each member."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def add_up(self, values: np.ndarray) -> np.ndarray:
        """Return the sum over each family of a value that is given for each member."""
        return values if len(values) == len(self) else np.add.reduceat(values, self.offsets[:-1])

    def select(self, chosen: Integers) -> "Families":
        """Return the families with these indices, which may repeat."""
        offsets = offsets_of(self.sizes[chosen])
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], self.sizes[chosen])
        rows += np.arange(offsets[-1])
        return Families(self.members[rows], self.phases[rows], self.weights[rows], offsets)

    def reverse_complement(self) -> "Families":
        """Return the reverse complement of each DNA member. They are no longer sorted."""
        return replace(self, members=np.ascontiguousarray(3 - self.members[:, ::-1]))

    def plus(self, other: "Families") -> "Families":
        """Join each DNA family to the other's. The weights of a member of both add up."""
        members, phases, weights, owners = (
            np.concatenate([getattr(self, field), getattr(other, field)])
            for field in ("members", "phases", "weights", "owners")
        )
        keys = [number(members[:, start : start + 32], 4) for start in range(0, self.length, 32)]
        places = owners * (phases.max() + 1) + phases
        order = np.lexsort([*keys[::-1], places])
        firsts = run_starts(places[order], *(key[order] for key in keys))
        kept, offsets = order[firsts], offsets_of(np.bincount(owners[order[firsts]]))
        return Families(
            members[kept], phases[kept], np.add.reduceat(weights[order], firsts), offsets
        )

    def on_both_strands(self) -> "Families":
        """Return each family with its reverse complements added. A palindrome counts once."""
        both = self.plus(self.reverse_complement())
        return replace(both, weights=np.ones(len(both.weights)))

    def in_phases(self, period: int) -> "Families":
        """Return period + 1 families for each: one for each phase, and then one for them all."""
        copies = self.select(np.repeat(np.arange(len(self)), 2 * period))
        sizes = np.outer(self.sizes, [1] * period + [period]).ravel()
        return replace(copies, phases=copies.owners % period, offsets=offsets_of(sizes))


class NamedFamily(NamedTuple):
    """A family as the user gave it. `members` has a sorted row of letter codes for each word."""

    name: str
    members: Bytes


def families_of(members: Sequence[Bytes]) -> Families:
    """Return families of one word length, from the distinct, sorted members of each."""
    offsets = offsets_of([len(family) for family in members])
    rows = np.concatenate(members)
    return Families(rows, np.zeros(len(rows), np.int64), np.ones(len(rows)), offsets)


def single_words(words: Codes, alphabet: Alphabet, length: int) -> Families:
    """Return a family of one for each of these numbered words."""
    members, size = spell(words, len(alphabet), length), len(words)
    return Families(members, np.zeros(size, np.int64), np.ones(size), np.arange(size + 1))


def _expanded(word: str, alphabet: Alphabet) -> Bytes:
    """Return the sorted rows of letter codes that one word with IUPAC codes stands for."""
    if not 1 <= len(word) <= LONGEST_WORD:
        raise ValueError(f"the word {shown(word)} must have 1 to {LONGEST_WORD} letters")
    choices = [alphabet.iupac_codes(letter) for letter in word]
    if [] in choices:
        raise ValueError(f"the word {shown(word)} may use only the letters {alphabet.allowed}")
    size = math.prod(map(len, choices))
    if size > MOST_MEMBERS:
        raise ValueError(
            f"{shown(word)} stands for {size:,} words, and the limit is {MOST_MEMBERS:,}"
        )
    members, run = np.empty((size, len(word)), np.uint8), size
    for column, codes in enumerate(choices):
        run //= len(codes)
        members[:, column] = np.array(codes)[np.arange(size) // run % len(codes)]
    return members


def members_of(words: Sequence[str], alphabet: Alphabet) -> Bytes:
    """Return the distinct, sorted words that these IUPAC words stand for, or raise ValueError."""
    if len(set(map(len, words))) > 1:
        raise ValueError(f"the words in the family of {shown(words[0])} differ in length")
    members = np.concatenate([_expanded(word, alphabet) for word in words])
    return members if len(words) == 1 else np.unique(members, axis=0)


def typed_families(words: Iterable[str], alphabet: Alphabet) -> list[NamedFamily]:
    """Return a family for each distinct word that the user typed, named by that word."""
    distinct = {word if alphabet.kind == "custom" else word.upper() for word in words}
    try:
        return [NamedFamily(word, members_of([word], alphabet)) for word in distinct]
    except ValueError as error:
        raise UsageError(str(error)) from None
