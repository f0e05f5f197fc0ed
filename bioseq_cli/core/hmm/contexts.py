"""The contexts of up to some order, numbered by length and then alphabetically."""

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, Symbols
from bioseq_cli.core.sequences.alphabet import Alphabet


def context_count(base: int, order: int) -> int:
    """How many contexts have at most `order` letters; so also the number of the next longer one."""
    return sum(base**length for length in range(order + 1))


def of_length(base: int, length: int) -> slice:
    return slice(context_count(base, length - 1), context_count(base, length))


def context_text(alphabet: Alphabet, number: int) -> str:
    length = 0
    while number >= len(alphabet) ** length:
        number, length = number - len(alphabet) ** length, length + 1
    return alphabet.word(number, length)


def longest_listed(base: int, order: int, listed: Integers) -> Integers:
    """For each context, the place in `listed` of the longest one that it ends with, or -1."""
    found = np.full(context_count(base, order), -1)
    found[listed] = np.arange(len(listed))
    for length in range(1, order + 1):
        own = found[of_length(base, length)]
        own[:] = np.where(own < 0, np.tile(found[of_length(base, length - 1)], base), own)
    return found


def following(base: int, order: int) -> Symbols:
    """[context, letter]: the context after that letter."""
    parts = []
    for length in range(order + 1):
        longer = min(length + 1, order)
        parts.append(of_length(base, longer).start + np.arange(base ** (length + 1)) % base**longer)
    return np.concatenate(parts).astype(np.int32).reshape(-1, base)
