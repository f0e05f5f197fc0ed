"""Needleman-Wunsch (global) and Smith-Waterman (local) alignment, with Gotoh's affine gaps.

This is the one aligner by score (Gotoh 1982). It is exact. A pair takes O(nm) time, or O(nd) if
it is long and has only d differences.

Ties break one way. Tracing back from the end, a pair of letters is preferred to a gap in the query,
and that to a gap in the target. Inside a gap, local alignment prefers to open it and the other
modes to extend it. A local alignment ends at the best cell that is first in the query, and then
first in the target. The given strand is preferred to the other.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairs import Pairs, in_pieces, listed, partners, selected
from bioseq_cli.core.align.paths import Paths, Side, find_scores
from bioseq_cli.core.align.rows import Rows, aligned_rows, gapped_rows
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.align.significance import expected_score, shuffles_of, z_and_log_p
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Advance, Job, Shared
from bioseq_cli.core.sequences.records import Sequences


class AlignSettings(NamedTuple):
    """How to align, which pairs to keep, and what to find out about them.

    Most fields are the options of `bsq align`. `ranked` asks for each query's best target to be
    known, as it is for `top`.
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

    @property
    def selects(self) -> bool:
        """Whether the scores must be known before any pair is traced back."""
        return bool(self.top) or self.min_score is not None or self.both_strands or self.ranked


AlignmentRows = Rows[Integers, Bytes]


class Alignments(NamedTuple):
    """Some scored `pairs` of the two whole sets of sequences.

    `rows` is None if only scores were asked for. `significance` is [pair, z-score or log p-value],
    or None without shuffles.
    """

    queries: Sequences
    targets: Sequences
    pairs: Pairs
    rows: AlignmentRows | None
    significance: Floats | None

    @property
    def scores(self) -> Floats:
        return self.pairs.scores


def _as_arrays(rows: Rows[memoryview, memoryview]) -> AlignmentRows:
    return Rows._make(np.asarray(x, np.int64 if x.format == "q" else np.uint8) for x in rows)


def rows_of_paths(
    operations: Sequence[bytes], extents: Integers, letters: tuple[Bytes, Bytes], scoring: Scoring
) -> AlignmentRows:
    """Return the rows of one or more alignments, given the edit operations of each.

    `extents` are [alignment, (row, column, end row, end column)] in the two texts of `letters`.
    """
    lengths = np.array(list(map(len, operations)))
    results = np.column_stack([0 * lengths, extents, lengths])
    paths = Paths(results.data, memoryview(b"".join(operations)), lengths.cumsum().data)
    queries, targets = (Side(text, 0 * lengths, lengths) for text in letters)
    return _as_arrays(gapped_rows(paths, queries, targets, scoring))


class _Aligner:
    """The encoded input. The reverse complement of all the queries follows them, if needed."""

    def __init__(self, queries: Sequences, targets: Sequences, settings: AlignSettings) -> None:
        self._queries, self._targets, self._settings = queries, targets, settings
        encode, self._letters = settings.scoring.encode, queries.letters
        self._query_codes = encode(queries)
        self._target_codes = self._query_codes if targets is queries else encode(targets)
        if settings.both_strands:
            others = queries.reverse_complemented()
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
        """Return the optimal scores as [strand of the query, pair]."""
        scoring, mode = self._settings.scoring, self._settings.mode
        strands = (False, True) if self._settings.both_strands else (False,)
        found = [find_scores(self._query_side(queries, s), targets, scoring, mode) for s in strands]
        return np.array(found) / scoring.scale

    def scored(self, pairs: Pairs) -> Pairs:
        """Return the pairs with the score and the strand of their best alignment."""
        scores = self._scores(pairs.queries, self._target_side(pairs.targets))
        return pairs._replace(scores=scores.max(axis=0), reverse=scores.argmax(axis=0) > 0)

    def traced(self, pairs: Pairs) -> tuple[Pairs, AlignmentRows]:
        """Align the strands that the pairs name, and return the scored pairs and their rows."""
        scoring, mode = self._settings.scoring, self._settings.mode
        queries = self._query_side(pairs.queries, pairs.reverse)
        targets = self._target_side(pairs.targets)
        letters = self._letters, self._targets.letters
        scores, rows = aligned_rows(queries, targets, letters, scoring, mode)
        return pairs._replace(scores=np.array(scores)), _as_arrays(rows)

    def _z_and_p(self, seed: int, query: int, target: int, score: float) -> tuple[float, float]:
        """Return the z-score and log p-value of one pair, against shuffles of its target."""
        random = np.random.default_rng([seed, query, target])
        scoring, letters, samples = self._settings.scoring, self._targets[target], []
        for part in slices(self._settings.shuffles, max(1, (1 << 22) // len(letters))):
            count = part.stop - part.start
            shuffled = scoring.codes[shuffles_of(letters, scoring.alphabet, count, random).ravel()]
            side = Side(shuffled, np.arange(count) * len(letters), np.full(count, len(letters)))
            samples.append(self._scores(np.full(count, query), side).max(axis=0))
        return z_and_log_p(score, np.concatenate(samples), self._settings.mode == Mode.LOCAL)

    def finished(
        self, seed: int, pairs: Pairs
    ) -> tuple[Pairs, AlignmentRows | None, Floats | None]:
        """Return the last three fields of `Alignments`, as far as the settings ask for them."""
        rows = significance = None
        if not self._settings.score_only:
            pairs, rows = self.traced(pairs)
        if self._settings.shuffles:
            each = pairs.queries.tolist(), pairs.targets.tolist(), pairs.scores.tolist()
            significance = np.array(list(map(partial(self._z_and_p, seed), *each)))
        return pairs, rows, significance


class PairAligner:
    """Aligns chosen pairs of records of one set, which it encodes only once."""

    def __init__(self, sequences: Sequences, settings: AlignSettings) -> None:
        self._aligner = _Aligner(sequences, sequences, settings)

    def __call__(
        self, queries: Integers, targets: Integers, reverse: bool = False
    ) -> AlignmentRows:
        """Return the alignment of record queries[i] with record targets[i], for each i.

        `reverse` takes the reverse complement of each query, and needs `both_strands` in the
        settings.
        """
        unset = np.zeros(len(queries), bool)
        pairs = Pairs(queries, targets, unset | reverse, np.zeros(len(queries)), unset)
        return self._aligner.traced(pairs)[1]


def check_input(
    job: Job, queries: Sequences, targets: Sequences | None, settings: AlignSettings
) -> None:
    """Refuse records that cannot be paired, and warn of an input that will give little."""
    others = targets or queries
    if settings.paired and len(queries) != len(others):
        raise DataError(
            f"--paired needs equal numbers of records, not {len(queries):,} and {len(others):,}"
        )
    if targets is None and len(queries) == 1:
        job.warn("one record makes no pair; give a second file, or more records")
    local = settings.mode == Mode.LOCAL
    if local and (mean := expected_score(settings.scoring, queries, others)) >= 0:
        job.warn(
            f"two random letters score {mean:.3g} on average, not below 0, so local alignments "
            "will run long by chance"
        )


def own_pairs(
    job: Job, queries: Sequences, targets: Sequences | None, settings: AlignSettings
) -> tuple[Integers, Integers, slice]:
    """Return the `partners` of the queries, and this shard's part of the list of those pairs."""
    firsts, stops = partners(len(queries), len(targets) if targets else None, settings.paired)
    weights = queries.lengths, (targets or queries).lengths
    return (
        firsts,
        stops,
        job.shard.pairs(firsts, stops, weights, bool(settings.top or settings.ranked)),
    )


def align(
    job: Job, queries: Sequences, targets: Sequences | None, settings: AlignSettings
) -> Iterator[Alignments]:
    """Align queries with targets, or each pair of queries once, and yield them in input order.

    If some pairs or strands will be left out, all are scored first, and only the rest traced back.
    """
    others, seed = targets or queries, job.seed
    aligner = Shared(_Aligner(queries, others, settings))
    firsts, stops, own = own_pairs(job, queries, targets, settings)
    lengths = queries.lengths, others.lengths
    cells = queries.lengths @ (others.offsets[stops] - others.offsets[firsts]).astype(float)

    def counting(pieces: Iterable[Pairs], advance: Advance) -> Iterator[Pairs]:
        for pairs in pieces:
            yield pairs
            advance(float(queries.lengths[pairs.queries] @ others.lengths[pairs.targets]))

    with job.progress("aligning", float(cells) / job.shard.total) as advance:
        pieces = counting(in_pieces(listed(firsts, stops, own), *lengths), advance)
        if settings.selects or settings.score_only or settings.shuffles:
            scored = job.spread(lambda pairs: aligner.value.scored(pairs), pieces)
            kept = selected(scored, stops, settings.top, settings.min_score)
            pieces = in_pieces(kept, *lengths, 1 + settings.shuffles)
        # Scores alone are finished already, and not worth sending to a cluster again.
        run_on = job.map if settings.score_only and not settings.shuffles else job.spread
        for found in run_on(lambda pairs: aligner.value.finished(seed, pairs), pieces):
            yield Alignments(queries, others, *found)
