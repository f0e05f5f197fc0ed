"""Numbers the contexts of emissions, which are the up to `order` letters before a position.

They are numbered by length and then alphabetically. `base` is the size of the alphabet.
"""

import numpy as np

from bioseq_cli.core.runtime.arrays import Integers, Symbols
from bioseq_cli.core.sequences.alphabet import Alphabet


def context_count(base: int, order: int) -> int:
    """Count the contexts of at most `order` letters. The next longer one has that index."""
    return sum(base**length for length in range(order + 1))


def of_length(base: int, length: int) -> slice:
    """Return the numbers of the contexts that have exactly `length` letters."""
    return slice(context_count(base, length - 1), context_count(base, length))


def context_text(alphabet: Alphabet, number: int) -> str:
    """Return the letters of the context that has this number."""
    length = 0
    while number >= len(alphabet) ** length:
        number, length = number - len(alphabet) ** length, length + 1
    return alphabet.word(number, length)


def longest_listed(base: int, order: int, listed: Integers) -> Integers:
    """Return, for each context, the index in `listed` of its longest suffix there, or -1."""
    found = np.full(context_count(base, order), -1)
    found[listed] = np.arange(len(listed))
    for length in range(1, order + 1):
        own = found[of_length(base, length)]
        own[:] = np.where(own < 0, np.tile(found[of_length(base, length - 1)], base), own)
    return found


def following(base: int, order: int) -> Symbols:
    """Return the context that follows each context and letter, as [context, letter]."""
    parts = []
    for length in range(order + 1):
        longer = min(length + 1, order)
        parts.append(of_length(base, longer).start + np.arange(base ** (length + 1)) % base**longer)
    return np.concatenate(parts).astype(np.int32).reshape(-1, base)
