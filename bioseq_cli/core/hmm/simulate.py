"""Simulates records from an HMM, with the paths that made them, a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.contexts import following
from bioseq_cli.core.hmm.engine import HmmEngine
from bioseq_cli.core.hmm.kernels.hmm_paths import draw_letters, draw_path
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.silent import FoldedTransitions
from bioseq_cli.core.hmm.tracks import SymbolTrack
from bioseq_cli.core.runtime.arrays import (
    Bytes,
    Floats,
    Integers,
    Random,
    States,
    distinct_values,
    offsets_of,
    run_starts,
    slices,
    weighted_slices,
)
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.segments import Segments

_BLOCK = 60 << 13  # whole lines of FASTA


class SimulatedBlock(NamedTuple):
    """Whole records or part of one, divided by `cuts`.

    The first is number `record`, and goes on from `position`. `path` has, for each letter, an index
    into the model's `emitting`.
    """

    record: int
    position: int
    cuts: Integers
    letters: Bytes
    path: States


_Paths = Iterator[tuple[int, int, Integers, States]]


def _cumulative(probabilities: Floats) -> Floats:
    sums = probabilities.cumsum(axis=-1)
    return np.asarray(sums / np.where(sums[..., -1:] > 0, sums[..., -1:], 1))


def _paths_of_lengths(job: Job, model: HMM, lengths: Integers, random: Random) -> _Paths:
    """Sample paths of these lengths. Each item has the fields of a block, but for its letters."""
    transitions = FoldedTransitions(model).logs
    states = len(transitions) - 1
    cumulative = _cumulative(np.exp(transitions) * (np.arange(states + 1) < states))  # No end.
    for records in weighted_slices(lengths, _BLOCK):
        cuts = offsets_of(lengths[records])
        if model.ends:  # The paths that end just there are the posterior of a blank track.
            require_memory(4 * int(cuts[-1]), "a record of this length")
            blank = SymbolTrack(cuts, np.zeros(cuts[-1], np.int32), str)
            engine = HmmEngine(job, transitions, np.zeros((1, states)))
            try:
                _, whole = engine.sampled_path(blank, random)
            except DataError:
                raise DataError("the model cannot make a record of this length") from None
        state = states
        for part in slices(int(cuts[-1]), _BLOCK):
            own = np.minimum(cuts, part.stop - part.start)
            path = whole[part] if model.ends else np.empty(own[-1], np.uint16)
            if not model.ends:
                uniforms = random.random(len(path))
                for start, stop in zip(own[:-1].tolist(), own[1:].tolist(), strict=True):
                    first = state if part.start else states
                    draw_path(cumulative, first, uniforms[start:stop], path[start:stop])
                state = int(path[-1])
            yield records.start, part.start, own, path


def _paths_until_the_end(model: HMM, records: int, random: Random) -> _Paths:
    """Sample so many paths, each until the model's end probabilities stop it."""
    transitions = np.exp(FoldedTransitions(model).logs)
    transitions[-1, -1] = 0  # An empty record is drawn again.
    states, ending = len(transitions) - 1, transitions[:, -1] > 0
    reached = np.arange(len(transitions)) == states
    for _ in range(states):
        ending |= (transitions[:, :-1] @ ending[:-1]) > 0
        reached[:-1] |= reached @ transitions[:, :-1] > 0
    if not ending[reached].all():
        raise DataError("the model may never reach its end; give --length")
    cumulative, done, held = _cumulative(transitions), 0, [np.array([states], np.uint16)]
    while done < records:
        path = np.empty(_BLOCK >> 3, np.uint16)
        draw_path(cumulative, int(held[-1][-1]), random.random(len(path)), path)
        held.append(path)
        require_memory(16 * len(path) * len(held), "a record that the model has not yet ended")
        if (path == states).any():
            path = np.concatenate(held)
            ends = np.flatnonzero(path == states)[: records - done + 1]
            own = path[: ends[-1]]
            yield done, 0, ends - np.arange(len(ends)), own[own != states]
            done, held = done + len(ends) - 1, [path[ends[-1] :]]


def simulate_records(
    job: Job, model: HMM, lengths: Integers | int, seed: list[int]
) -> Iterator[SimulatedBlock]:
    """Simulate records of these `lengths`; or this many, each as long as the model makes it."""
    random, alphabet = np.random.default_rng(seed), model.alphabet
    cumulative, contexts = _cumulative(model.emissions()), following(len(alphabet), model.order)
    if isinstance(lengths, int):
        paths = _paths_until_the_end(model, lengths, random)
    else:
        paths = _paths_of_lengths(job, model, lengths, random)
    context = 0
    for record, position, cuts, path in paths:
        restarts, codes = np.zeros((2, len(path)), np.uint8)
        restarts[cuts[1 if position else 0 : -1]] = 1
        uniforms = random.random(len(path))
        context = draw_letters(cumulative, contexts, context, path, restarts, uniforms, codes)
        if context < 0:
            state, before = model.emitting[path[-1 - context]], codes[: -1 - context]
            word = "".join(alphabet.letters[code] for code in before[-model.order :].tolist())
            raise DataError(f"the state {shown(model.states[state])} has no emissions after {word}")
        letters = np.frombuffer(alphabet.letters.encode(), np.uint8)[codes]
        yield SimulatedBlock(record, position, cuts, letters, path)


def true_segments(
    model: HMM, parts: Iterable[SimulatedBlock], name: Callable[[int], str]
) -> Iterator[Segments]:
    """Yield the runs of one label along the simulated paths.

    `name` names a record by its number.
    """

    def named(runs: Integers) -> Segments:
        records, starts, stops, labels = runs
        names = [name(record) for record in range(records[0], records[-1] + 1)]
        none, sure = np.zeros_like(starts), np.ones(len(starts))
        return Segments(names, records - records[0], starts, stops, labels, sure, none, none, sure)

    # Runs are columns of record, start, stop and label. The last may go on in the next block.
    held, label_of = np.empty((4, 0), np.int64), model.label_of
    for record, position, cuts, _, path in parts:
        labels = label_of[path]
        starts = distinct_values(run_starts(labels), cuts[:-1])
        records = cuts.searchsorted(starts, "right") - 1
        places = np.array([starts, np.append(starts[1:], len(path))]) + position - cuts[records]
        runs = np.vstack([records + record, places, labels[starts]])
        if position and held[3, 0] == runs[3, 0]:  # The last run goes on.
            runs[1, 0], held = held[1, 0], held[:, :0]
        runs, held = np.hstack([held, runs[:, :-1]]), runs[:, -1:]
        if runs.size:
            yield named(runs)
    yield named(held)
