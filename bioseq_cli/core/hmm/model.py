"""A hidden Markov model whose states emit letters from Markov chains."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.contexts import context_count, longest_listed, of_length
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet

MAX_STATES = 4096
SILENT = -1
_MAX_SYMBOLS = 1 << 24


class Table(NamedTuple):
    """A row of letter probabilities for each of some contexts. The longest that matches applies."""

    contexts: Integers
    probabilities: Floats


@dataclass(frozen=True)
class HMM:
    """State q emits from tables[table_of[q]], or is silent; states that share a table are tied.

    `moves` has a row for each state and then the start, and a column for each state and then the
    end. If that column is all 0, a record may end anywhere.
    """

    alphabet: Alphabet
    states: Sequence[str]
    labels: Sequence[str]
    order: int
    moves: Floats
    tables: Sequence[Table]
    table_of: Integers

    @property
    def ends(self) -> bool:
        return bool(self.moves[:, -1].any())

    @cached_property
    def emitting(self) -> Integers:
        return np.flatnonzero(self.table_of != SILENT)

    @cached_property
    def shown_labels(self) -> list[str]:
        """The labels of the emitting states, each once."""
        return list(dict.fromkeys(self.labels[state] for state in self.emitting.tolist()))

    @property
    def label_of(self) -> Integers:
        """For each emitting state, its place in `shown_labels`."""
        places = {label: at for at, label in enumerate(self.shown_labels)}
        return np.array([places[self.labels[state]] for state in self.emitting.tolist()])

    @property
    def parameters(self) -> int:
        """The free transition and emission probabilities. By custom the start is not counted."""
        tables = (self.moves[:-1], *(table.probabilities for table in self.tables))
        return sum(int(np.maximum((table > 0).sum(axis=-1) - 1, 0).sum()) for table in tables)

    def emissions(self) -> Floats:
        """[emitting state, context, letter], for every context of up to `order` letters.

        A context with no row emits nothing; but if it is too short for one, as at the start of a
        record, it emits all letters alike.
        """
        base, full = len(self.alphabet), []
        for contexts, probabilities in self.tables:
            rows = longest_listed(base, self.order, contexts)
            short = rows[: of_length(base, self.order).start]
            short[short < 0] = -2
            full.append(np.vstack([probabilities, np.full(base, 1 / base), np.zeros(base)])[rows])
        return np.array([full[table] for table in self.table_of[self.emitting].tolist()])

    def emission_table(self) -> Floats:
        """[symbol, emitting state], for a `LetterTrack`. Missing data has probability 1."""
        table = self.emissions().reshape(len(self.emitting), -1).T
        return np.vstack([table, np.ones(len(self.emitting))])

    def counts_by_table(self, emitted: Floats) -> list[Floats]:
        """Gather counts that are shaped as `emission_table` into the shapes of the tables."""
        base, gathered = len(self.alphabet), []
        for number, (contexts, _) in enumerate(self.tables):
            own = emitted[:-1, self.table_of[self.emitting] == number].sum(axis=1)
            counts = np.zeros((len(contexts) + 1, base))
            np.add.at(counts, longest_listed(base, self.order, contexts), own.reshape(-1, base))
            gathered.append(counts[:-1])
        return gathered


def moves_of(start: Floats, transitions: Floats, end: Floats | float = 0) -> Floats:
    moves = np.zeros((len(start) + 1, len(start) + 1))
    moves[-1, :-1], moves[:-1, :-1], moves[:-1, -1] = start, transitions, end
    return moves


def plain_hmm(
    alphabet: Alphabet, states: Sequence[str], order: int, moves: Floats, emissions: Floats
) -> HMM:
    """Every state is its own label, with emissions[state, context of `order` letters, letter]."""
    contexts = np.arange(context_count(len(alphabet), order))[of_length(len(alphabet), order)]
    tables = [Table(contexts, probabilities) for probabilities in emissions]
    return HMM(alphabet, states, states, order, moves, tables, np.arange(len(states)))


def require_feasible(alphabet: Alphabet, states: int, order: int) -> None:
    symbols = len(alphabet) ** (order + 1)
    if symbols > _MAX_SYMBOLS:
        highest = max(m for m in range(24) if len(alphabet) ** (m + 1) <= _MAX_SYMBOLS)
        raise UsageError(f"order {order} is too high: an HMM for {alphabet} goes up to {highest}")
    size = 128 * (states + 4) * (symbols + states)
    require_memory(size, f"an HMM of {states} states and order {order}", "lower -m")
