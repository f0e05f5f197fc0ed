"""The Markov chain that is fitted, stored and used."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Codes, Floats, Integers
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.sequences.alphabet import Alphabet

# The most contexts that are ever listed in full, which bounds memory: order 11 for DNA.
MOST_CONTEXTS = 1 << 22


class Level(NamedTuple):
    """The contexts of one length, as sorted k-mer numbers.

    `probabilities` is [context, next letter]. `counts` has how often each context was seen, if
    known.
    """

    length: int
    contexts: Codes
    probabilities: Floats
    counts: Floats | None


@dataclass(frozen=True, eq=False, repr=False)
class MarkovModel:
    """Levels by rising length, for each 0-based phase of the letter that is predicted.

    The longest context that matches applies.
    """

    alphabet: Alphabet
    phases: list[list[Level]]

    @property
    def order(self) -> int:
        return max(levels[-1].length for levels in self.phases)

    @property
    def has_counts(self) -> bool:
        return self.phases[0][0].counts is not None

    def applying_rows(self, phase: int) -> Integers:
        """Return the row that applies to each context of `order` letters, over all levels."""
        base = len(self.alphabet)
        if base**self.order > MOST_CONTEXTS:
            raise DataError(
                f"this needs all {base}^{self.order} contexts of the model, and the limit is "
                f"{MOST_CONTEXTS:,}; use a lower order"
            )
        rows, first = np.full(base**self.order, -1), 0
        for level in self.phases[phase]:
            numbers = first + np.arange(len(level.contexts))
            rows.reshape(-1, base**level.length)[:, level.contexts] = numbers
            first += len(level.contexts)
        if rows.min() < 0:
            context = self.alphabet.word(int(rows.argmin()), self.order)
            raise DataError(
                f"the model has no row for the context {context}; add one, or one for '-'"
            )
        return rows

    def transitions(self) -> Floats:
        """Return the probabilities [phase, context, letter] for all `order`-letter contexts."""
        return np.array(
            [
                np.concatenate([level.probabilities for level in levels])[self.applying_rows(phase)]
                for phase, levels in enumerate(self.phases)
            ]
        )

    def context_counts(self) -> Floats | None:
        """Return counts [phase, context], if the model has them for all the longest contexts."""
        space = len(self.alphabet) ** self.order
        counts = [levels[-1].counts for levels in self.phases]
        usable = all(c is not None and len(c) == space and c.any() for c in counts)
        return np.array(counts) if usable else None
