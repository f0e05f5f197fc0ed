"""The one aligner: exact pairwise alignment with affine gaps (Gotoh 1982), in O(nm) time.

Ties break one way. Tracing back from the end, a pair of letters is preferred to a gap in the query,
and that to a gap in the target. Inside a gap, local alignment prefers to open it and the other
modes to extend it. A local alignment ends at the best cell that is first in the query, and then
first in the target. The given strand is preferred to the other.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.kernels.aligned_rows import add_end_gaps, spell_out
from bioseq_cli.core.align.pairs import Pairs, in_pieces, listed, partners, selected
from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.align.significance import judge, shuffles_of
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers, offsets_of, slices
from bioseq_cli.core.runtime.job import Advance, Job, Shared
from bioseq_cli.core.sequences.records import Sequences


class AlignSettings(NamedTuple):
    """`ranked` asks for each query's best target to be known, as it is for `top`. With
    `never_empty`, a local alignment is at least the best pair of letters, whatever that scores.
    """

    scoring: Scoring
    mode: Mode
    paired: bool = False
    both_strands: bool = False
    top: int | None = None
    min_score: float | None = None
    ranked: bool = False
    score_only: bool = False
    shuffles: int = 0
    never_empty: bool = False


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
    """Some pairs of the two sets, with their scores, and if asked their rows, and z and log p."""

    queries: Sequences
    targets: Sequences
    pairs: Pairs
    rows: Rows | None
    significance: Floats | None

    @property
    def scores(self) -> Floats:
        return self.pairs.scores


def _best_letters(query: Bytes, target: Bytes, scoring: Scoring) -> tuple[int, ...]:
    """The first of the best pairs of letters, as a row of `Paths.results`."""
    row = int(scoring.table[:, np.unique(target)].max(axis=1)[query].argmax())
    column = int(scoring.table[query[row], target].argmax())
    return scoring.table[query[row], target[column]], row, column, row + 1, column + 1, 1


def spelled_out(
    results: Integers,
    moves: Bytes,
    ends: Integers,
    spans: tuple[Integers, Integers],
    letters: tuple[Bytes, Bytes],
    scoring: Scoring,
) -> Rows:
    columns = offsets_of(results[:, 5])
    tops, bottoms = np.empty((2, columns[-1]), np.uint8)
    cigars = np.empty(2 * columns[-1] + len(ends), np.uint8)
    cigar_offsets = np.empty(len(ends) + 1, np.int64)
    counts = np.empty((len(ends), 3), np.int64)
    spell_out(
        *(results, moves, ends, *letters, scoring.likeness),
        *(tops, bottoms, cigars, cigar_offsets, counts),
    )
    same, similar, gaps = counts.T
    return Rows(*spans, same, similar, gaps, columns, tops, bottoms, cigars, cigar_offsets)


def whole_rows(paths: Sequence[Bytes], query: Bytes, target: Bytes, scoring: Scoring) -> Rows:
    """For some alignments of all of two sequences, given by their moves."""
    results = np.array([[0, 0, 0, len(query), len(target), len(path)] for path in paths])
    spans = results[:, [1, 3]], results[:, [2, 4]]
    ends = results[:, 5].cumsum()
    return spelled_out(results, np.concatenate(paths), ends, spans, (query, target), scoring)


class _Aligner:
    """The encoded input. The reverse complement of all the queries follows them, if needed."""

    def __init__(self, queries: Sequences, targets: Sequences, request: AlignSettings) -> None:
        self._queries, self._targets, self._request = queries, targets, request
        encode, self._letters = request.scoring.encode, queries.letters
        self._query_codes = encode(queries)
        self._target_codes = self._query_codes if targets is queries else encode(targets)
        if request.both_strands:
            others = queries.turned()
            self._letters = np.concatenate([queries.letters, others.letters])
            self._query_codes = np.concatenate([self._query_codes, encode(others)])

    def _query_side(self, indices: Integers, reverse: Flags | bool) -> Side:
        offsets = self._queries.offsets
        starts = np.where(reverse, 2 * offsets[-1] - offsets[indices + 1], offsets[indices])
        return Side(self._query_codes, starts, self._queries.lengths[indices])

    def _target_side(self, indices: Integers) -> Side:
        targets = self._targets
        return Side(self._target_codes, targets.offsets[indices], targets.lengths[indices])

    def _scores(self, queries: Integers, targets: Side) -> Floats:
        """[strand, pair]"""
        scoring, mode = self._request.scoring, self._request.mode
        strands = (False, True) if self._request.both_strands else (False,)
        found = [find_scores(self._query_side(queries, s), targets, scoring, mode) for s in strands]
        return np.array(found) / scoring.scale

    def scored(self, pairs: Pairs) -> Pairs:
        scores = self._scores(pairs.queries, self._target_side(pairs.targets))
        return pairs._replace(scores=scores.max(axis=0), reverse=scores.argmax(axis=0) > 0)

    def traced(self, pairs: Pairs) -> tuple[Pairs, Rows]:
        scoring, mode = self._request.scoring, self._request.mode
        queries = self._query_side(pairs.queries, pairs.reverse)
        targets = self._target_side(pairs.targets)
        results, moves, ends = find_paths(queries, targets, scoring, mode)
        if mode != Mode.LOCAL:
            add_end_gaps(results, moves, ends, queries.lengths, targets.lengths, mode != Mode.FIT)
        elif self._request.never_empty:
            for at in np.flatnonzero(results[:, 5] == 0).tolist():
                results[at] = _best_letters(queries.of(at), targets.of(at), scoring)
                moves[ends[at] - 1] = ord("M")
        spans = results[:, [1, 3]], results[:, [2, 4]]
        results[:, 1] += queries.starts
        results[:, 2] += targets.starts
        rows = spelled_out(
            results, moves, ends, spans, (self._letters, self._targets.letters), scoring
        )
        return pairs._replace(scores=results[:, 0] / scoring.scale), rows

    def _judged(self, seed: int, query: int, target: int, score: float) -> tuple[float, float]:
        random = np.random.default_rng([seed, query, target])
        scoring, letters, samples = self._request.scoring, self._targets[target], []
        for part in slices(self._request.shuffles, max(1, (1 << 22) // len(letters))):
            count = part.stop - part.start
            shuffled = scoring.codes[shuffles_of(letters, scoring.alphabet, count, random).ravel()]
            side = Side(shuffled, np.arange(count) * len(letters), np.full(count, len(letters)))
            samples.append(self._scores(np.full(count, query), side).max(axis=0))
        return judge(score, np.concatenate(samples), self._request.mode == Mode.LOCAL)

    def finished(self, seed: int, pairs: Pairs) -> tuple[Pairs, Rows | None, Floats | None]:
        rows = significance = None
        if not self._request.score_only:
            pairs, rows = self.traced(pairs)
        if self._request.shuffles:
            each = pairs.queries.tolist(), pairs.targets.tolist(), pairs.scores.tolist()
            significance = np.array(list(map(partial(self._judged, seed), *each)))
        return pairs, rows, significance


class PairAligner:
    """Aligns any queries of one set, each with its target."""

    def __init__(self, sequences: Sequences, request: AlignSettings) -> None:
        self._aligner = _Aligner(sequences, sequences, request)

    def __call__(self, queries: Integers, targets: Integers, reverse: bool = False) -> Rows:
        """`reverse` takes the other strand of each query, and needs a request for both strands."""
        unset = np.zeros(len(queries), bool)
        pairs = Pairs(queries, targets, unset | reverse, np.zeros(len(queries)), unset)
        return self._aligner.traced(pairs)[1]


def own_pairs(
    job: Job, queries: Sequences, targets: Sequences | None, request: AlignSettings
) -> tuple[Integers, Integers, slice]:
    """The `partners` of the queries, and the job's part of the list of those pairs."""
    firsts, stops = partners(len(queries), len(targets) if targets else None, request.paired)
    weights, whole = (queries.lengths, (targets or queries).lengths), request.top or request.ranked
    return firsts, stops, job.shard.pairs(firsts, stops, weights, bool(whole))


def align(
    job: Job, queries: Sequences, targets: Sequences | None, request: AlignSettings
) -> Iterator[Alignments]:
    """Align queries with targets, or each pair of queries once, and yield them in input order.

    If some pairs or strands will be left out, all are scored first, and only the rest traced back.
    """
    others, seed = targets or queries, job.seed
    aligner = Shared(_Aligner(queries, others, request))
    firsts, stops, own = own_pairs(job, queries, targets, request)
    lengths = queries.lengths, others.lengths
    cells = queries.lengths @ (others.offsets[stops] - others.offsets[firsts]).astype(float)

    def counting(pieces: Iterable[Pairs], advance: Advance) -> Iterator[Pairs]:
        for pairs in pieces:
            yield pairs
            advance(float(queries.lengths[pairs.queries] @ others.lengths[pairs.targets]))

    with job.progress("aligning", float(cells) / job.shard.total) as advance:
        pieces = counting(in_pieces(listed(firsts, stops, own), *lengths), advance)
        choosing = request.top or request.min_score is not None or request.both_strands
        if choosing or request.ranked or request.score_only or request.shuffles:
            scored = job.spread(lambda pairs: aligner.value.scored(pairs), pieces)
            kept = selected(scored, stops, request.top, request.min_score)
            pieces = in_pieces(kept, *lengths, 1 + request.shuffles)
        # Scores alone are finished already, and not worth sending to a cluster again.
        more = job.map if request.score_only and not request.shuffles else job.spread
        for found in more(lambda pairs: aligner.value.finished(seed, pairs), pieces):
            yield Alignments(queries, others, *found)
