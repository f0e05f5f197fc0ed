"""Dot plots: runs of shared words, or of windows that score well, along the diagonals."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.diagonals import WordIndex, window_runs
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Search, all_rows, text_of

_ADVICE = "ask for longer words or a higher threshold"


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
        for rows in job.map(partial(all_rows, search, _ADVICE), parts):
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
    query, target, codes = text_of(queries), text_of(targets, both_strands), queries.alphabet.codes
    search = partial(WordIndex(target.encoded(codes), length).search, query.encoded(codes))
    parts = slices(len(query.letters), 1 << 18)
    return _runs(job, search, parts, (query.starts, target.starts), targets, 1)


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
    across, down = text_of(queries), text_of(targets, both_strands)
    query, target = across.encoded(scoring.codes), down.encoded(scoring.codes)
    least = math.ceil(round(threshold * scoring.scale, 6))
    search = partial(window_runs, query, target, scoring.table, width, least)
    size = max(1, (1 << 26) // min(len(query), len(target)))
    parts = (
        slice(p.start - len(query), p.stop - len(query))
        for p in slices(len(query) + len(target), size)
    )
    return _runs(job, search, parts, (across.starts, down.starts), targets, scoring.scale)
