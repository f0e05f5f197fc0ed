"""Silent states: folded into the moves between the others, and unfolded again for counting."""

from typing import Literal

import numpy as np

from bioseq_cli.core.hmm.model import HMM, SILENT
from bioseq_cli.core.runtime.arrays import Floats, Integers, Random, log, normalised

Routes = Literal["all", "best"] | Random


class Cycle(Exception):
    """Its argument lists silent states that lead back to the first."""


def silent_order(moves: Floats, table_of: Integers) -> list[int]:
    """The silent states, each before those that it leads to. Raises Cycle."""
    silent = np.flatnonzero(table_of == SILENT).tolist()
    if not silent:
        return []
    from graphlib import CycleError, TopologicalSorter

    sources = {to: [at for at in silent if moves[at, to]] for to in silent}
    try:
        return list(TopologicalSorter(sources).static_order())
    except CycleError as error:
        raise Cycle(error.args[1]) from None


class Folded:
    """`moves` are logarithms, shaped as those of a model with only the emitting states.

    Each is the sum over the routes through silent states, or with `best` the likeliest of them.
    """

    def __init__(self, model: HMM, best: bool = False) -> None:
        self._logs, self._silent = log(model.moves), silent_order(model.moves, model.table_of)
        self._kept = np.append(model.emitting, len(model.states))
        # From each state and the start, to the next state that emits and to the end.
        self._reach = self._logs[:, self._kept]
        combine = np.maximum if best else np.logaddexp
        for state in reversed(self._silent):
            sources = np.flatnonzero(model.moves[:, state])
            through = self._logs[sources, state, None] + self._reach[state]
            self._reach[sources] = combine(self._reach[sources], through)
        self.moves = self._reach[self._kept]
        if not model.ends:
            self.moves[:, -1] = 0

    def unfolded(self, counts: Floats, routes: Routes) -> Floats:
        """Share out the counts of the folded moves among the model's own: over all the routes in
        proportion, to the best route, or to routes that are drawn."""
        bound = np.zeros_like(self._reach)  # passes through a state, by where they will arrive
        bound[self._kept] = counts
        if not self._silent:
            return bound
        found = np.zeros_like(self._logs)
        silent = np.array(self._silent)
        for state in [*self._kept.tolist(), *self._silent]:
            steps = silent[self._logs[state, silent] > -np.inf]
            goals = np.flatnonzero(bound[state] * (self._reach[state] > -np.inf))
            ways = np.vstack(
                [
                    self._logs[state, self._kept[goals]],
                    self._logs[state, steps, None] + self._reach[np.ix_(steps, goals)],
                ]
            ).T
            shares = _shared(bound[state, goals], ways, routes)
            found[state, self._kept[goals]] = shares[:, 0]
            found[state, steps] = shares[:, 1:].sum(axis=0)
            bound[np.ix_(steps, goals)] += shares[:, 1:].T
        return found


def _shared(counts: Floats, ways: Floats, routes: Routes) -> Floats:
    if routes == "best":
        return np.where(
            np.arange(ways.shape[1]) == ways.argmax(axis=1)[:, None], counts[:, None], 0
        )
    chances = normalised(np.exp(ways - ways.max(axis=1, keepdims=True)), 0)
    if isinstance(routes, str):
        return counts[:, None] * chances
    return routes.multinomial(np.rint(counts).astype(np.int64), chances).astype(float)
