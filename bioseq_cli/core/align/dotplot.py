"""Dot plots: runs of shared words, or of windows that score well, along the diagonals."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.alphabet import UNKNOWN, other_strand
from bioseq_cli.core.arrays import Bytes, Floats, Integers, offsets_of, slices
from bioseq_cli.core.job import Job
from bioseq_cli.core.kernels.diagonals import WordIndex, window_runs
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.sequences import Sequences

FIRST_ROWS = 1 << 12
_ADVICE = "ask for longer words or a higher threshold"

Search = Callable[[int, int, Integers], tuple[int, int]]


class Runs(NamedTuple):
    """By query, target, query start and target start. Starts are 0-based, on the given strands."""

    queries: Integers
    query_starts: Integers
    targets: Integers
    target_starts: Integers
    lengths: Integers
    reverse: Integers
    scores: Floats

    def lines(self, queries: Sequences, targets: Sequences) -> Floats:
        """[run, end, axis], with each side's records laid end to end, and the query first."""
        across = self.query_starts + queries.offsets[self.queries]
        down = self.target_starts + targets.offsets[self.targets]
        start = np.column_stack([across, down + self.lengths * self.reverse])
        stop = np.column_stack([across + self.lengths, down + self.lengths * (1 - self.reverse)])
        return np.stack([start, stop], axis=1).astype(float)


def _text(sequences: Sequences, codes: Bytes, both_strands: bool) -> tuple[Bytes, Integers]:
    """The records between stops, then perhaps their other strands; and where each begins."""
    records = [sequences[record].tobytes() for record in range(len(sequences))]
    records += [other_strand(record) for record in records] if both_strands else []
    stopped = np.append(np.uint8(UNKNOWN), codes[1:])
    text = stopped[np.frombuffer(b"\0".join([b"", *records, b""]), np.uint8)]
    return text, offsets_of([len(record) + 1 for record in records])[:-1] + 1


def _all_rows(search: Search, part: slice) -> Integers:
    found, first, room = [], part.start, FIRST_ROWS
    while first < part.stop:
        require_memory(200 * room, "this many runs", _ADVICE)
        first, count = search(first, part.stop, rows := np.empty((room, 4), np.int64))
        found.append(rows[:count].copy())
        room *= 2
    return np.concatenate(found)


def _runs(
    job: Job,
    search: Search,
    parts: Iterable[slice],
    origins: tuple[Integers, Integers],
    targets: Sequences,
    scale: int,
) -> Runs:
    parts, found, size = list(parts), [], 0
    with job.progress("comparing", len(parts)) as advance:
        for rows in job.map(partial(_all_rows, search), parts):
            found.append(rows)
            require_memory(200 * (size := size + len(rows)), f"{size:,} runs so far", _ADVICE)
            advance(1)
    across, down, lengths, scores = np.concatenate(found).T
    query = np.searchsorted(origins[0], across, "right") - 1
    strand = np.searchsorted(origins[1], down, "right") - 1
    reverse, target = np.divmod(strand, len(targets))
    across, down = across - origins[0][query], down - origins[1][strand]
    down = np.where(reverse, targets.lengths[target] - down - lengths, down)
    order = np.lexsort([reverse, down, across, target, query])
    fields = (field[order] for field in (query, across, target, down, lengths, reverse))
    return Runs._make([*fields, scores[order] / scale])


def shared_words(
    job: Job, queries: Sequences, targets: Sequences, length: int, both_strands: bool
) -> Runs:
    """Maximal exact matches of at least `length` known letters, each scored by its length."""
    require_memory(26 * len(targets.letters) * (1 + both_strands), "an index of the second input")
    query, query_origins = _text(queries, queries.alphabet.codes, False)
    target, target_origins = _text(targets, targets.alphabet.codes, both_strands)
    search = partial(WordIndex(target, length).search, query)
    return _runs(
        job, search, slices(len(query), 1 << 18), (query_origins, target_origins), targets, 1
    )


def scored_windows(
    job: Job,
    queries: Sequences,
    targets: Sequences,
    scoring: Scoring,
    width: int,
    threshold: float,
    both_strands: bool,
) -> Runs:
    """Runs of ungapped windows that score at least `threshold`, in O(nm) time, with their best."""
    for sequences in (queries, targets):
        scoring.encode(sequences)  # for its error about a letter with no score
    query, query_origins = _text(queries, scoring.codes, False)
    target, target_origins = _text(targets, scoring.codes, both_strands)
    least = math.ceil(round(threshold * scoring.scale, 6))
    search = partial(window_runs, query, target, scoring.table, width, least)
    size = max(1, (1 << 26) // min(len(query), len(target)))
    parts = (
        slice(p.start - len(query), p.stop - len(query))
        for p in slices(len(query) + len(target), size)
    )
    return _runs(job, search, parts, (query_origins, target_origins), targets, scoring.scale)
