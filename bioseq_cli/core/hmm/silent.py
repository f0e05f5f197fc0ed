"""Folds silent states into the transitions between the others, and unfolds the counts again.

So the engine needs no silent states; but a chain of k of them becomes about k * k transitions.
"""

from typing import Literal

import numpy as np

from bioseq_cli.core.hmm.model import HMM, SILENT
from bioseq_cli.core.runtime.arrays import Floats, Integers, Random, log, normalised

# How counts are divided among the routes through silent states: over all in proportion, to the most
# probable, or to routes that this generator samples.
Routes = Literal["all", "best"] | Random


class SilentCycle(Exception):
    """Silent states form a cycle. The argument lists them, back to the first."""


def silent_order(transitions: Floats, table_of: Integers) -> list[int]:
    """Return the silent states in topological order, or raise SilentCycle."""
    silent = np.flatnonzero(table_of == SILENT).tolist()
    if not silent:
        return []
    from graphlib import CycleError, TopologicalSorter

    sources = {to: [at for at in silent if transitions[at, to]] for to in silent}
    try:
        return list(TopologicalSorter(sources).static_order())
    except CycleError as error:
        raise SilentCycle(error.args[1]) from None


class FoldedTransitions:
    """The transitions of a model, as they are between its emitting states alone.

    `logs` has their logarithms, with the start as the last row and the end as the last column. Each
    is the sum over the routes through silent states, or with `best` the most probable route.
    """

    def __init__(self, model: HMM, best: bool = False) -> None:
        self._unfolded, self._silent = (
            log(model.transitions),
            silent_order(model.transitions, model.table_of),
        )
        self._kept = np.append(model.emitting, len(model.states))
        # From each state and the start, to the next state that emits and to the end.
        self._reach = self._unfolded[:, self._kept]
        combine = np.maximum if best else np.logaddexp
        for state in reversed(self._silent):
            sources = np.flatnonzero(model.transitions[:, state])
            through = self._unfolded[sources, state, None] + self._reach[state]
            self._reach[sources] = combine(self._reach[sources], through)
        self.logs = self._reach[self._kept]
        if not model.ends:
            self.logs[:, -1] = 0

    def unfolded(self, counts: Floats, routes: Routes) -> Floats:
        """Turn counts that are shaped as `logs` into counts of the model's own transitions."""
        bound = np.zeros_like(self._reach)  # passes through a state, by where they will arrive
        bound[self._kept] = counts
        if not self._silent:
            return bound
        found = np.zeros_like(self._unfolded)
        silent = np.array(self._silent)
        for state in [*self._kept.tolist(), *self._silent]:
            steps = silent[self._unfolded[state, silent] > -np.inf]
            goals = np.flatnonzero(bound[state] * (self._reach[state] > -np.inf))
            direct = self._unfolded[state, self._kept[goals]]
            indirect = self._unfolded[state, steps, None] + self._reach[np.ix_(steps, goals)]
            route_logs = np.vstack([direct, indirect]).T
            split = _split_counts(bound[state, goals], route_logs, routes)
            found[state, self._kept[goals]] = split[:, 0]
            found[state, steps] = split[:, 1:].sum(axis=0)
            bound[np.ix_(steps, goals)] += split[:, 1:].T
        return found


def _split_counts(counts: Floats, route_logs: Floats, routes: Routes) -> Floats:
    """Divide each count among its routes, whose log-probabilities are [count, route]."""
    if routes == "best":
        best = np.arange(route_logs.shape[1]) == route_logs.argmax(axis=1)[:, None]
        return np.where(best, counts[:, None], 0)
    probabilities = normalised(np.exp(route_logs - route_logs.max(axis=1, keepdims=True)), 0)
    if isinstance(routes, str):
        return counts[:, None] * probabilities
    return routes.multinomial(np.rint(counts).astype(np.int64), probabilities).astype(float)
