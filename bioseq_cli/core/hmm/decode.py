"""Cuts records into segments of one label each, by posterior decoding or by the Viterbi path.

Posteriors are streamed, at the cost of two forward-backward passes, so they are never all held.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.engine import HmmEngine
from bioseq_cli.core.hmm.kernels.hmm_runs import label_runs
from bioseq_cli.core.hmm.tracks import Block, Track
from bioseq_cli.core.runtime.arrays import Floats, Integers, distinct_values, run_starts
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.overview import Overview
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.segments import Segments, segments_at


class Decoding(NamedTuple):
    """All that is needed to decode `sequences`: their track, and an engine that reads it.

    `label_of` has, for each state of the engine, its index in `labels`.
    """

    sequences: Sequences
    track: Track
    engine: HmmEngine
    labels: Sequence[str]
    label_of: Integers

    @property
    def membership(self) -> Floats:
        """A matrix [state, label] that is 1 where the state has the label, and else 0."""
        return np.eye(len(self.labels))[self.label_of]


class _Runs(NamedTuple):
    """Runs that tile a block up to `stop`. Neighbours with one key are one run."""

    starts: Integers
    keys: Integers
    masses: Floats
    stop: int


def _merged(job: Job, sequences: Sequences, blocks: Iterable[_Runs]) -> Iterator[Segments]:
    """Join runs across blocks, but not across records, into segments.

    A segment's label is its run's key, and its value is the run's mass divided by its length.
    """
    held = _Runs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), 0)
    with job.progress("decoding", len(sequences.letters)) as advance:
        for runs in blocks:
            starts, keys = np.append(held.starts, runs.starts), np.append(held.keys, runs.keys)
            masses = np.append(held.masses, runs.masses)
            firsts = run_starts(keys, sequences.offsets.searchsorted(starts, "right"))
            starts, keys, masses = starts[firsts], keys[firsts], np.add.reduceat(masses, firsts)
            stops = np.append(starts[1:], runs.stop)
            done = slice(None if runs.stop == len(sequences.letters) else -1)
            advance(runs.stop - held.stop)
            held = _Runs(starts[-1:], keys[-1:], masses[-1:], runs.stop)
            if len(starts[done]):
                means = masses / (stops - starts)
                yield segments_at(sequences, starts[done], stops[done], keys[done], means[done])


def segments(
    job: Job, decoding: Decoding, viterbi: bool, overview: Overview | None = None
) -> Iterator[Segments]:
    """Yield segments that tile the records, each with the mean posterior of its label.

    They follow the Viterbi path, or else the label with the highest posterior at each position. An
    `overview` is shown the posteriors, for a plot.
    """
    sequences, track, engine, _, label_of = decoding
    path = None
    if viterbi:
        with job.progress("finding the best path", len(sequences.letters)) as advance:
            _, path = engine.viterbi_path(track, advance)

    def summarise(block: Block, posteriors: Floats) -> _Runs:
        if overview:
            overview.add_values(block.part, posteriors)
        own = None if path is None else path[block.part]
        starts, labels, masses = label_runs(posteriors, label_of, block.cuts, own)
        return _Runs(starts + block.start, labels, masses, block.part.stop)

    return _merged(job, sequences, engine.streamed(track, summarise))


def curve(
    job: Job, decoding: Decoding, labels: Sequence[int], overview: Overview | None = None
) -> Iterator[Segments]:
    """Yield the summed posterior of these labels, in runs that are equal to six decimals."""
    states = np.flatnonzero(np.isin(decoding.label_of, labels))

    def summarise(block: Block, posteriors: Floats) -> _Runs:
        if overview:
            overview.add_values(block.part, posteriors)
        keys = np.rint(1e6 * posteriors[:, states].sum(axis=1)).astype(np.int64)
        starts = distinct_values(run_starts(keys), block.cuts[:-1])
        return _Runs(starts + block.start, keys[starts], np.zeros(len(starts)), block.part.stop)

    blocks = decoding.engine.streamed(decoding.track, summarise)
    for runs in _merged(job, decoding.sequences, blocks):
        yield runs._replace(labels=np.full_like(runs.labels, labels[0]), values=runs.labels / 1e6)
