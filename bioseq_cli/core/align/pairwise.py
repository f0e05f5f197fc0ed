"""The one aligner: exact pairwise alignment with affine gaps (Gotoh 1982), in O(nm) time.

Ties break one way. Tracing back from the end, a pair of letters is preferred to a gap in the query,
and that to a gap in the target. Inside a gap, local alignment prefers to open it and the other
modes to extend it. A local alignment ends at the best cell that is first in the query, and then
first in the target.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.paths import find_paths
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.arrays import Bytes, Floats, Integers, offsets_of, weighted_slices
from bioseq_cli.core.job import Job
from bioseq_cli.core.kernels.aligned_rows import add_end_gaps, spell_out
from bioseq_cli.core.sequences import Sequences

# The cells in one piece of work, and the least that a pair counts as.
PIECE_CELLS = 1 << 28
_LEAST_CELLS = 1 << 16


class Task(NamedTuple):
    """One query against consecutive targets. The indices are those in the whole input."""

    query_index: int
    query: Sequences
    first_target: int
    targets: Sequences


class Alignments(NamedTuple):
    """The result for each target of a task. Spans are 0-based and half-open.

    Alignment t is columns[t] to columns[t + 1] of the two rows, which keep the input's letters.
    """

    task: Task
    scores: Floats
    query_spans: Integers
    target_spans: Integers
    identities: Integers
    similarities: Integers
    gaps: Integers
    columns: Integers
    query_rows: Bytes
    target_rows: Bytes
    cigars: Bytes
    cigar_offsets: Integers


def align_task(scoring: Scoring, mode: Mode, task: Task) -> Alignments:
    query, targets = task.query, task.targets
    results, moves, ends = find_paths(
        scoring.encode(query), scoring.encode(targets), targets.offsets, scoring, mode
    )
    if mode != Mode.LOCAL:
        add_end_gaps(results, moves, ends, len(query.letters), targets.offsets, mode != Mode.FIT)
    columns = offsets_of(results[:, 5])
    query_rows, target_rows = np.empty((2, columns[-1]), np.uint8)
    cigars = np.empty(2 * columns[-1] + len(targets), np.uint8)
    cigar_offsets = np.empty(len(targets) + 1, np.int64)
    counts = np.empty((len(targets), 3), np.int64)
    spell_out(
        *(results, moves, ends, query.letters, targets.letters, targets.offsets, scoring.likeness),
        *(query_rows, target_rows, cigars, cigar_offsets, counts),
    )
    return Alignments(
        task,
        results[:, 0] / scoring.scale,
        results[:, [1, 3]],
        results[:, [2, 4]],
        counts[:, 0],
        counts[:, 1],
        counts[:, 2],
        columns,
        query_rows,
        target_rows,
        cigars,
        cigar_offsets,
    )


def _tasks(index: int, query: Sequences, targets: Sequences, first: int) -> Iterator[Task]:
    cells = np.maximum(targets.lengths[first:] * len(query.letters), _LEAST_CELLS)
    for part in weighted_slices(cells, PIECE_CELLS):
        chosen = slice(first + part.start, first + part.stop)
        yield Task(index, query, chosen.start, targets.part(chosen))


def within(sequences: Sequences) -> Iterator[Task]:
    """Each pair once, with the earlier record as the query."""
    for index in range(len(sequences) - 1):
        yield from _tasks(index, sequences.part(slice(index, index + 1)), sequences, index + 1)


def between(queries: Sequences, targets: Sequences) -> Iterator[Task]:
    """Every query against every target."""
    for index in range(len(queries)):
        yield from _tasks(index, queries.part(slice(index, index + 1)), targets, 0)


def cell_count(queries: Sequences, targets: Sequences | None) -> int:
    if targets is not None:
        return len(queries.letters) * len(targets.letters)
    return (len(queries.letters) ** 2 - sum(n * n for n in queries.lengths.tolist())) // 2


def align(
    job: Job, queries: Sequences, targets: Sequences | None, scoring: Scoring, mode: Mode
) -> Iterator[Alignments]:
    """Align queries with targets, or with each other, and yield the results in input order."""
    for sequences in (queries, targets):  # A letter with no score should fail before any output.
        if sequences is not None:
            scoring.encode(sequences)
    tasks: Iterable[Task] = within(queries) if targets is None else between(queries, targets)
    with job.progress("aligning", cell_count(queries, targets)) as advance:
        for found in job.map(partial(align_task, scoring, mode), tasks):
            advance(len(found.task.query.letters) * len(found.task.targets.letters))
            yield found
