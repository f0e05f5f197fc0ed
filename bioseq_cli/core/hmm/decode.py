"""Cutting a track into segments of one state each."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, Integers, run_starts
from bioseq_cli.core.hmm.engine import Engine, engine_for
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.tracks import LetterTrack, Track
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Sequences


class Segments(NamedTuple):
    """0-based, half-open segments that tile a track, each with the mean posterior of its state."""

    starts: Integers
    stops: Integers
    states: Integers
    posteriors: Floats


def decode(engine: Engine, track: Track, viterbi: bool) -> Segments:
    """Follow the most probable path, or else take the most probable state at each position."""
    forward = engine.forward(track)
    paths = engine.viterbi(track)[1] if viterbi else None
    runs = []
    for part, posteriors in engine.posteriors(track, forward, engine.no_counts()):
        path = next(paths).astype(np.int64) if paths else posteriors.argmax(axis=1)
        firsts = run_starts(path)
        mass = np.add.reduceat(posteriors[np.arange(len(path)), path], firsts)
        runs.append((firsts + part.start, path[firsts], mass))
    starts, states, mass = (np.concatenate(field) for field in zip(*runs[::-1], strict=True))
    firsts = run_starts(states)
    starts, stops = starts[firsts], np.append(starts[firsts[1:]], len(track))
    return Segments(starts, stops, states[firsts], np.add.reduceat(mass, firsts) / (stops - starts))


def _decode_batch(
    model: HMM, viterbi: bool, batch: Sequences
) -> tuple[Sequence[str], Integers, Segments]:
    engine = engine_for(model)
    tracks = (LetterTrack(batch, record, model.order) for record in range(len(batch)))
    found = [decode(engine, track, viterbi) for track in tracks]
    records = np.repeat(np.arange(len(batch)), [len(segments.starts) for segments in found])
    return batch.names, records, Segments(*map(np.concatenate, zip(*found, strict=True)))


def decode_records(
    job: Job, model: HMM, batches: Iterable[Sequences], viterbi: bool
) -> Iterator[tuple[Sequence[str], Integers, Segments]]:
    """For each batch: its names, the record of each segment, and the segments."""
    with job.progress("decoding", None):
        yield from job.map(partial(_decode_batch, model, viterbi), batches)
