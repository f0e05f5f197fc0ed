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

SILENT = -1
_MAX_SYMBOLS = 1 << 24


class EmissionTable(NamedTuple):
    """Emission probabilities as [context, letter], for the contexts with these numbers.

    At each position, the longest context that matches applies.
    """

    contexts: Integers
    probabilities: Floats


@dataclass(frozen=True, eq=False, repr=False)
class HMM:
    """An HMM whose emissions depend on up to `order` letters before them.

    State q emits from tables[table_of[q]], or is SILENT there; states that share a table are tied.
    Each state has a label, which others may share. `transitions` are probabilities, with a row for
    each state and then the start, and a column for each state and then the end. If that column is
    all 0, a record may end anywhere.
    """

    alphabet: Alphabet
    states: Sequence[str]
    labels: Sequence[str]
    order: int
    transitions: Floats
    tables: Sequence[EmissionTable]
    table_of: Integers

    @property
    def ends(self) -> bool:
        """Whether the model has end probabilities, and so a distribution of lengths."""
        return bool(self.transitions[:, -1].any())

    @cached_property
    def emitting(self) -> Integers:
        """The numbers of the states that are not silent."""
        return np.flatnonzero(self.table_of != SILENT)

    @cached_property
    def shown_labels(self) -> list[str]:
        """The labels of the emitting states, each once."""
        return list(dict.fromkeys(self.labels[state] for state in self.emitting.tolist()))

    @property
    def label_of(self) -> Integers:
        """For each emitting state, the index of its label in `shown_labels`."""
        places = {label: at for at, label in enumerate(self.shown_labels)}
        return np.array([places[self.labels[state]] for state in self.emitting.tolist()])

    @property
    def parameters(self) -> int:
        """The number of free transition and emission probabilities. The start is not counted."""
        tables = (self.transitions[:-1], *(table.probabilities for table in self.tables))
        return sum(int(np.maximum((table > 0).sum(axis=-1) - 1, 0).sum()) for table in tables)

    def emissions(self) -> Floats:
        """Return the emission probabilities as [emitting state, context, letter], for all contexts.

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
        """Return the emission probabilities as [symbol of a `LetterTrack`, emitting state].

        The last symbol is missing data, which has probability 1.
        """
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


def transition_matrix(start: Floats, between: Floats, end: Floats | float = 0) -> Floats:
    """Join start, transition and end probabilities into the shape of `HMM.transitions`."""
    matrix = np.zeros((len(start) + 1, len(start) + 1))
    matrix[-1, :-1], matrix[:-1, :-1], matrix[:-1, -1] = start, between, end
    return matrix


def plain_hmm(
    alphabet: Alphabet, states: Sequence[str], order: int, transitions: Floats, emissions: Floats
) -> HMM:
    """Make an HMM with no ties and no silent states, in which each state is its own label.

    `emissions` are probabilities as [state, context of `order` letters, letter].
    """
    contexts = np.arange(context_count(len(alphabet), order))[of_length(len(alphabet), order)]
    tables = [EmissionTable(contexts, probabilities) for probabilities in emissions]
    return HMM(alphabet, states, states, order, transitions, tables, np.arange(len(states)))


def require_feasible(alphabet: Alphabet, states: int, order: int) -> None:
    """Refuse a model whose order is too high, or whose tables would not fit in memory."""
    symbols = len(alphabet) ** (order + 1)
    if symbols > _MAX_SYMBOLS:
        highest = max(m for m in range(24) if len(alphabet) ** (m + 1) <= _MAX_SYMBOLS)
        raise UsageError(f"order {order} is too high: an HMM for {alphabet} goes up to {highest}")
    size = 128 * (states + 4) * (symbols + states)
    require_memory(size, f"an HMM of {states} states and order {order}", "lower -m")
