"""Dot plots: runs of shared k-mers, or of windows that score well, along the diagonals.

K-mers are found in a hash table, in linear time plus the matches. Windows take O(nm) time.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.diagonals import KmerIndex, window_runs
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Search, all_rows, text_of

_ADVICE = "ask for a larger -k or a higher threshold"
# The default k leaves about this many random matches. More is noise, and fewer hides short repeats.
# Chosen ad hoc.
_RANDOM_MATCHES = 30


class Windows(NamedTuple):
    """Ungapped windows of `width` letters, which are shown if they score at least `threshold`."""

    scoring: Scoring
    width: int
    threshold: float


class Runs(NamedTuple):
    """Ungapped matches as parallel arrays, sorted by query, target and their two starts.

    Starts are 0-based, on the given strands. `reverse` is 1 where the strands are opposite.
    """

    queries: Integers
    query_starts: Integers
    targets: Integers
    target_starts: Integers
    lengths: Integers
    reverse: Integers
    scores: Floats

    def lines(self, queries: Sequences, targets: Sequences) -> Floats:
        """Return [run, end, query or target], with the records of each side laid end to end."""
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
    """Run `search` on each part, and turn its positions in the joined texts into `Runs`."""
    parts, found, size = list(parts), [], 0
    with job.progress("comparing", len(parts)) as advance:
        for rows in job.map(partial(all_rows, search, _ADVICE), parts):
            found.append(rows)
            size += len(rows)
            require_memory(200 * size, f"{size:,} runs so far", _ADVICE)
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


def _exact_matches(
    job: Job, queries: Sequences, targets: Sequences, k: int, both_strands: bool
) -> Runs:
    """Return the maximal exact matches of at least k known letters, each scored by its length."""
    require_memory((52 if both_strands else 26) * len(targets.letters), "an index of the k-mers")
    query, target, codes = text_of(queries), text_of(targets, both_strands), queries.alphabet.codes
    search = partial(KmerIndex(target.encoded(codes), k).search, query.encoded(codes))
    parts = slices(len(query.letters), 1 << 18)
    return _runs(job, search, parts, (query.starts, target.starts), targets, 1)


def _scored_windows(
    job: Job, queries: Sequences, targets: Sequences, windows: Windows, both_strands: bool
) -> Runs:
    """Return the runs of consecutive windows that reach the threshold, each with its best score."""
    scoring, width, threshold = windows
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


def dot_plot(
    job: Job,
    queries: Sequences,
    targets: Sequences,
    k: int | None,
    windows: Windows | None,
    both_strands: bool | None,
) -> Runs:
    """Return the runs of good `windows`, or without them the runs of shared k-mers.

    If `k` is None, one is chosen from the sizes. DNA is compared on both strands unless
    `both_strands` is False.
    """
    both_strands = queries.alphabet.kind == "DNA" and both_strands is not False
    if windows:
        return _scored_windows(job, queries, targets, windows, both_strands)
    if k is None:
        cells = len(queries.letters) * len(targets.letters)
        k = max(2, math.ceil(math.log(cells / _RANDOM_MATCHES, len(queries.alphabet))))
        job.note(f"using k-mers of {k} letters")
    return _exact_matches(job, queries, targets, k, both_strands)
