"""The one aligner: exact pairwise alignment with affine gaps (Gotoh 1982), in O(nm) time.

Ties break one way. Tracing back from the end, a pair of letters is preferred to a gap in the query,
and that to a gap in the target. Inside a gap, local alignment prefers to open it and the other
modes to extend it. A local alignment ends at the best cell that is first in the query, and then
first in the target. The given strand is preferred to the other.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.paths import find_paths, find_scores, no_paths
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.align.significance import judge
from bioseq_cli.core.alphabet import other_strand
from bioseq_cli.core.arrays import Bytes, Floats, Integers, offsets_of, slices, weighted_slices
from bioseq_cli.core.job import Advance, Job
from bioseq_cli.core.kernels.aligned_rows import add_end_gaps, spell_out
from bioseq_cli.core.sequences import Sequences

# The cells in one piece of work, and the least that a pair counts as.
PIECE_CELLS = 1 << 28
_LEAST_CELLS = 1 << 16


class Request(NamedTuple):
    """`ranked` asks for each query's best target to be known, as it is for `top`."""

    scoring: Scoring
    mode: Mode
    paired: bool = False
    both_strands: bool = False
    top: int | None = None
    min_score: float | None = None
    ranked: bool = False
    score_only: bool = False
    shuffles: int = 0


class Task(NamedTuple):
    """One query against some targets. The indices are those in the whole input.

    Where `reverse` is 1, the query's reverse complement is aligned.
    """

    query_index: int
    query: Sequences
    target_indices: Integers
    targets: Sequences
    reverse: Integers
    scores: Floats | None = None
    best_target: int = -1


class Rows(NamedTuple):
    """Alignment t is columns[t] to columns[t + 1] of the two rows, which keep the input's letters.

    Spans are 0-based, half-open, and on the strand that is aligned.
    """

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


class Alignments(NamedTuple):
    """For each target of a task: its score, and if asked its rows, and its z and log p."""

    task: Task
    scores: Floats
    rows: Rows | None
    significance: Floats | None


def _strands(query: Sequences, both: bool) -> list[Sequences]:
    if not both:
        return [query]
    return [
        query,
        replace(query, letters=np.frombuffer(other_strand(query.letters.tobytes()), np.uint8)),
    ]


def _scores(request: Request, query: Sequences, codes: Bytes, offsets: Integers) -> Floats:
    """[strand, target]"""
    scoring, strands = request.scoring, _strands(query, request.both_strands)
    found = [find_scores(scoring.encode(s), codes, offsets, scoring, request.mode) for s in strands]
    return np.array(found) / scoring.scale


def _scored(request: Request, task: Task) -> Task:
    codes = request.scoring.encode(task.targets)
    scores = _scores(request, task.query, codes, task.targets.offsets)
    return task._replace(scores=scores.max(axis=0), reverse=scores.argmax(axis=0))


def _traced(scoring: Scoring, mode: Mode, task: Task) -> tuple[Floats, Rows]:
    targets, length = task.targets, len(task.query.letters)
    strands = _strands(task.query, bool(task.reverse.any()))
    codes, paths = scoring.encode(targets), no_paths(length, targets.lengths)
    for reverse, query in enumerate(strands):
        chosen = np.flatnonzero(task.reverse == reverse)
        find_paths(scoring.encode(query), codes, targets.offsets, chosen, scoring, mode, paths)
    results, moves, ends = paths
    if mode != Mode.LOCAL:
        add_end_gaps(results, moves, ends, length, targets.offsets, mode != Mode.FIT)
    spans = results[:, [1, 3]], results[:, [2, 4]]
    results[:, 1] += task.reverse * length  # The second strand follows the first.
    queries = np.concatenate([strand.letters for strand in strands])
    columns = offsets_of(results[:, 5])
    tops, bottoms = np.empty((2, columns[-1]), np.uint8)
    cigars = np.empty(2 * columns[-1] + len(targets), np.uint8)
    cigar_offsets = np.empty(len(targets) + 1, np.int64)
    counts = np.empty((len(targets), 3), np.int64)
    spell_out(
        *(results, moves, ends, queries, targets.letters, targets.offsets, scoring.likeness),
        *(tops, bottoms, cigars, cigar_offsets, counts),
    )
    same, similar, gaps = counts.T
    rows = Rows(*spans, same, similar, gaps, columns, tops, bottoms, cigars, cigar_offsets)
    return results[:, 0] / scoring.scale, rows


def _significance(request: Request, seed: int, task: Task, scores: Floats) -> Floats:
    found = []
    for at, index in enumerate(task.target_indices.tolist()):
        random = np.random.default_rng([seed, task.query_index, index])
        codes, samples = request.scoring.codes[task.targets[at]], []
        for part in slices(request.shuffles, max(1, (1 << 22) // len(codes))):
            shuffled = random.permuted(np.tile(codes, (part.stop - part.start, 1)), axis=1)
            offsets = np.arange(len(shuffled) + 1) * len(codes)
            samples.append(_scores(request, task.query, shuffled.ravel(), offsets).max(axis=0))
        found.append(judge(float(scores[at]), np.concatenate(samples), request.mode == Mode.LOCAL))
    return np.array(found)


def _finished(request: Request, seed: int, task: Task) -> Alignments:
    scores, rows = task.scores, None
    if not request.score_only:
        scores, rows = _traced(request.scoring, request.mode, task)
    assert scores is not None
    significance = _significance(request, seed, task, scores) if request.shuffles else None
    return Alignments(task, scores, rows, significance)


def _pieces(query: Sequences, lengths: Integers, repeats: int = 1) -> Iterator[slice]:
    cells = np.maximum(lengths * len(query.letters), _LEAST_CELLS)
    return weighted_slices(cells, PIECE_CELLS // repeats)


def _tasks(queries: Sequences, targets: Sequences | None, paired: bool) -> Iterator[Task]:
    others = queries if targets is None else targets
    for index in range(len(queries)):
        query = queries.part(slice(index, index + 1))
        first = index if paired else index + 1 if targets is None else 0
        for part in _pieces(query, others.lengths[first : first + 1 if paired else None]):
            indices = np.arange(first + part.start, first + part.stop)
            chosen = others.part(slice(first + part.start, first + part.stop))
            yield Task(index, query, indices, chosen, np.zeros_like(indices))


def _selected(request: Request, targets: Sequences, scored: Iterable[Task]) -> Iterator[Task]:
    """New tasks for the pairs that are worth a row."""
    for index, group in groupby(scored, key=lambda task: task.query_index):
        tasks = list(group)
        indices, reverse, scores = (
            np.concatenate([getattr(task, field) for task in tasks])
            for field in ("target_indices", "reverse", "scores")
        )
        kept = (
            np.argsort(-scores, kind="stable")[: request.top]
            if request.top
            else np.arange(len(scores))
        )
        if request.min_score is not None:
            kept = kept[scores[kept] >= request.min_score]
        query, best = tasks[0].query, int(indices[scores.argmax()])
        for part in _pieces(query, targets.lengths[indices[kept]], 1 + request.shuffles):
            own = kept[part]
            yield Task(
                index,
                query,
                indices[own],
                targets.take(indices[own]),
                reverse[own],
                scores[own],
                best,
            )


def _cell_count(queries: Sequences, targets: Sequences | None, paired: bool) -> float:
    lengths = queries.lengths.astype(float)
    if targets is None:
        return float(lengths.sum() ** 2 - lengths @ lengths) / 2
    return float(lengths @ targets.lengths if paired else lengths.sum() * len(targets.letters))


def align(
    job: Job, queries: Sequences, targets: Sequences | None, request: Request
) -> Iterator[Alignments]:
    """Align queries with targets, or each pair of queries once, and yield them in input order.

    If some pairs or strands will be left out, all are scored first, and only the rest traced back.
    """
    others = queries if targets is None else targets
    for sequences in (queries, others):  # A letter with no score should fail before any output.
        request.scoring.encode(sequences)

    def counting(tasks: Iterable[Task], advance: Advance) -> Iterator[Task]:
        for task in tasks:
            yield task
            advance(len(task.query.letters) * len(task.targets.letters))

    with job.progress("aligning", _cell_count(queries, targets, request.paired)) as advance:
        tasks = counting(_tasks(queries, targets, request.paired), advance)
        choosing = request.top or request.min_score is not None or request.both_strands
        if choosing or request.ranked or request.score_only or request.shuffles:
            tasks = _selected(request, others, job.map(partial(_scored, request), tasks))
        yield from job.map(partial(_finished, request, job.seed), tasks)
