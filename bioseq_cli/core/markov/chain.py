"""A Markov model compiled to an automaton, to score sequences and to draw them.

The automaton is built as Aho and Corasick's, so a letter costs one look-up at any order.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from bioseq_cli.core.kmers.spans import Reading, Spans
from bioseq_cli.core.markov.kernels.chain import sample, score_spans
from bioseq_cli.core.markov.model import Level, MarkovModel
from bioseq_cli.core.markov.stationary import stationary
from bioseq_cli.core.runtime.arrays import (
    Bytes,
    Codes,
    Floats,
    Integers,
    distinct_values,
    log,
    normalised,
    slices,
)
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory

_BLOCK = 60 << 13  # whole lines of FASTA


def _with_start(job: Job, model: MarkovModel) -> list[list[Level]]:
    """Return levels that also cover a record's first letters, which lack a full context."""
    base, order, period = len(model.alphabet), model.order, len(model.phases)
    if not order or (model.has_counts and all(x[0].length == 0 for x in model.phases)):
        return model.phases
    transitions, weights = model.transitions(), model.context_counts()
    if weights is None:
        weights = stationary(job, model, transitions)
    elif transitions.all() and not weights.all():
        weights = weights + 1 / base**order  # A smoothed chain should rule no start out.
    phases = []
    for phase in range(period):
        tables = []
        for length in range(order):
            ahead = weights[(phase + order - length) % period]
            tables.append(normalised(ahead.reshape(base**length, base, -1).sum(axis=2), 1 / base))
        phases.append(
            [
                Level(length, np.arange(len(table), dtype=np.uint64), table, None)
                for length, table in enumerate([*tables, transitions[phase]])
            ]
        )
    return phases


class Chain:
    """A model as an automaton, whose state is the longest recent k-mer that begins some context."""

    def __init__(self, job: Job, model: MarkovModel) -> None:
        self.alphabet, self.order = model.alphabet, model.order
        phases, base = _with_start(job, model), np.uint64(len(model.alphabet))
        states: list[Codes] = [np.zeros(0, np.uint64)]
        for length in range(self.order, -1, -1):
            own = [
                level.contexts for levels in phases for level in levels if level.length == length
            ]
            states.insert(0, distinct_values(states[0] // base, *own))
        first = np.cumsum([0, *map(len, states)])
        require_memory(int(first[-1] * int(base)) * (4 + 24 * len(phases)), "a model this large")
        self._following = np.zeros((first[-1], int(base)), np.int32)
        self._probabilities = np.zeros((len(phases), first[-1], int(base)))
        shorter = np.zeros(1, np.int64)  # each state's longest proper end that is a state too
        for length, words in enumerate(states[:-1]):
            rows = slice(first[length], first[length + 1])
            self._following[rows] = self._following[shorter]
            self._probabilities[:, rows] = self._probabilities[:, shorter]
            for table, levels in zip(self._probabilities, phases, strict=True):
                for level in (level for level in levels if level.length == length):
                    table[rows][np.searchsorted(words, level.contexts)] = level.probabilities
            parents = first[length] + np.searchsorted(words, states[length + 1] // base)
            letters = states[length + 1] % base
            shorter = self._following[parents, letters].astype(np.int64)
            self._following[parents, letters] = np.arange(first[length + 1], first[length + 2])

    @cached_property
    def _logs(self) -> Floats:
        return log(self._probabilities)

    def first_context(self) -> Floats:
        """Return the probability of each k-mer of `order` letters at the start of a record."""
        probabilities, states = np.ones(1), np.zeros(1, np.int32)
        for position in range(self.order):
            following = self._probabilities[position % len(self._probabilities), states]
            probabilities = (probabilities[:, None] * following).ravel()
            states = self._following[states].ravel()
        return probabilities

    def score(
        self, reading: Reading, names: Sequence[str], spans: Spans
    ) -> tuple[Floats, Integers]:
        """Return each span's natural log-likelihood, and its number of known letters."""
        logliks, known = np.empty(len(spans.starts)), np.empty(len(spans.starts), np.int64)
        bounds = spans.bounds(self.order + 1, len(self._probabilities))
        codes, starts = reading.codes(self.alphabet), np.ascontiguousarray(spans.starts)
        score_spans(
            self._following, self._logs, codes, spans.letters, bounds, starts, logliks, known
        )
        return logliks, known

    def sample(self, seed: int, records: int, length: int) -> Iterator[tuple[int, int, Bytes]]:
        """Draw `records` sequences of `length` letters, and yield them in blocks.

        A block is its first record's number, its first position, and an array [record, position] of
        letters: several whole records, or part of one.
        """
        random = np.random.default_rng(seed)
        letters = np.frombuffer(self.alphabet.letters.encode(), np.uint8)
        cumulative = self._probabilities.cumsum(axis=2)
        cumulative /= cumulative[:, :, -1:]
        for rows in slices(records, max(1, _BLOCK // length)):
            state = 0
            for part in slices(length, _BLOCK):
                codes = np.empty((rows.stop - rows.start, part.stop - part.start), np.uint8)
                uniforms = random.random(codes.size).reshape(codes.shape)
                state = sample(self._following, cumulative, uniforms, state, part.start, codes)
                yield rows.start, part.start, letters[codes]
