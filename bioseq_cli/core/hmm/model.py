"""A hidden Markov model whose states emit letters from Markov chains."""

from dataclasses import dataclass

import numpy as np

from bioseq_cli.core.alphabet import Alphabet
from bioseq_cli.core.arrays import Floats
from bioseq_cli.core.errors import UsageError
from bioseq_cli.core.resources import require_memory

MAX_STATES = 4096
_MAX_SYMBOLS = 1 << 24


@dataclass(frozen=True)
class HMM:
    """emissions[state, context, letter] covers every context of `order` letters."""

    alphabet: Alphabet
    states: list[str]
    order: int
    start: Floats
    transitions: Floats
    emissions: Floats

    @property
    def parameters(self) -> int:
        """The free transition and emission probabilities. By custom the start is not counted."""
        tables = (self.transitions, self.emissions)
        return sum(int(np.maximum((table > 0).sum(axis=-1) - 1, 0).sum()) for table in tables)

    def emission_table(self) -> Floats:
        """[symbol, state], for the symbols of `LetterTrack`. Missing data has probability 1."""
        table = self.emissions.reshape(len(self.states), -1).T
        return np.ascontiguousarray(np.vstack([table, np.ones(len(self.states))]))


def require_feasible(alphabet: Alphabet, states: int, order: int) -> None:
    symbols = len(alphabet) ** (order + 1)
    if symbols > _MAX_SYMBOLS:
        highest = max(m for m in range(24) if len(alphabet) ** (m + 1) <= _MAX_SYMBOLS)
        raise UsageError(f"order {order} is too high: an HMM for {alphabet} goes up to {highest}")
    require_memory(
        64 * states * (symbols + states), f"an HMM of {states} states and order {order}", "lower -m"
    )
