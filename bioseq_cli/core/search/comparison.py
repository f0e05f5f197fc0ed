"""The hits of some queries in some targets. No hit depends on what else is in either set."""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairwise import spelled_out
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import (
    Bytes,
    Flags,
    Floats,
    Integers,
    offsets_of,
    run_starts,
    slices,
)
from bioseq_cli.core.search import boxes, composition, masking, seeds, summing
from bioseq_cli.core.search.ambiguity import effective_lengths
from bioseq_cli.core.search.database import SearchSettings
from bioseq_cli.core.search.hits import HIT, Hits, count_columns, merged
from bioseq_cli.core.search.queries import Group, Queries
from bioseq_cli.core.search.scan import Needs, scan
from bioseq_cli.core.search.statistics import GumbelParameters
from bioseq_cli.core.search.traces import Grid, Trace, distinct
from bioseq_cli.core.sequences.alphabet import GAP, other_strand
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import Text, text_of

# Two proteins are aligned if their best ungapped score has at most this E-value for the pair, or
# so many times the E-value that a hit may have.
_FILTER_E, _FILTER_FACTOR = 0.03, 30


class ComparisonSettings(NamedTuple):
    """Hits may have an E-value up to exp(`log_most`) for one unit of the database.

    The filter is set for `log_filter`, which is no lower. `word` is for DNA.
    """

    scoring: Scoring
    law: GumbelParameters
    ungapped: GumbelParameters
    request: SearchSettings
    word: int
    log_most: float
    log_filter: float

    @property
    def dna(self) -> bool:
        return self.scoring.alphabet.kind == "DNA"

    @property
    def summed(self) -> bool:
        return self.request.masked and summing.applies_to(self.scoring)

    @property
    def per_bit(self) -> float:
        return math.log(2) / self.law.rate

    def log_share(self, target_lengths: Integers) -> Floats:
        """From a pair to a unit of the database: one record, or one letter on both strands."""
        if not self.dna:
            return np.zeros(len(target_lengths))
        # DNA scores are so coarse that many chance hits tie. As a correction, ties count half.
        ties = (1 + math.exp(-self.law.rate)) / 2 if self.request.masked else 1
        return np.log(2 * ties / target_lengths)


class _Targets(NamedTuple):
    """`lengths` are the effective ones, for E-values."""

    text: Text
    codes: Bytes
    lengths: Integers


def _rounded_down(lengths: Integers) -> Integers:
    """To their first three bits, so that there are few classes of length."""
    dropped = np.maximum(np.frexp(lengths)[1] - 3, 0)
    return np.asarray(lengths >> dropped << dropped)


def _needs(
    queries: Queries,
    targets: _Targets,
    method: ComparisonSettings,
    log_most: float,
    ungapped: bool = False,
) -> Needs:
    rows, row_of = np.unique(_rounded_down(queries.lengths), return_inverse=True)
    # Unknown letters bring no hits, but add to a target's share of the database: by so many bits.
    padding = np.ceil(np.log2(targets.text.lengths / targets.lengths)).astype(np.int64)
    classes, column_of = np.unique(
        64 * _rounded_down(targets.lengths) + padding, return_inverse=True
    )
    columns, padding = np.divmod(classes, 64)
    shares = method.log_share(columns << padding)
    table = method.law.least_scores(log_most - shares, rows[:, None], columns)
    if ungapped:
        log_most = max(log_most + math.log(_FILTER_FACTOR), math.log(_FILTER_E))
        table = np.minimum(table, method.ungapped.least_scores(log_most, rows[:, None], columns))
    elif queries.unmasked:
        table = np.maximum(table[row_of], queries.unmasked.least_scores[:, None])
        row_of = np.arange(len(table))
    return Needs(table, row_of, column_of)


def _dna_traces(
    grid: Grid, queries: Queries, targets: _Targets, method: ComparisonSettings
) -> list[Trace]:
    if not method.request.exact:
        rate = method.ungapped.rate if method.request.masked and not queries.unmasked else None
        needs = _needs(queries, targets, method, method.log_filter)
        seeding = seeds.Seeding(method.word, method.per_bit, rate)
        return seeds.seeded_traces(grid, queries.masks, needs, seeding)
    needs = _needs(queries, targets, method, method.log_most)
    return boxes.exact_traces(grid, scan(*grid, needs, gapped=True), needs)


def _protein_traces(
    grid: Grid, queries: Queries, targets: _Targets, method: ComparisonSettings
) -> list[Trace]:
    exact = method.request.exact
    log_most = method.log_filter + math.log(summing.MARGIN) if method.summed else method.log_most
    needs = _needs(queries, targets, method, log_most)
    sought = needs if exact else _needs(queries, targets, method, method.log_filter, True)
    events = scan(*grid, sought, exact)
    firsts = run_starts(events.queries, events.targets)
    pairs = events.queries[firsts], events.targets[firsts]
    whole = grid.whole_pairs(*pairs)
    return grid.traces(whole if exact else whole[grid.scores(whole) >= needs.of(*pairs)])


def _corners(traces: list[Trace]) -> Integers:
    return np.array([trace[1:5] for trace in traces], np.int64).reshape(-1, 4)


def _corrected(
    grid: Grid, corners: Integers, lengths: Integers, scores: Floats, method: ComparisonSettings
) -> Floats:
    """What the scores are worth, given the letters and the other alignments around them."""
    queries, targets = composition.frequencies_near(grid, corners)
    worth, shares = scores.copy(), summing.shares_of(lengths, scores, method.law)
    shares *= method.summed
    strong = shares < 1
    worth[strong] *= composition.rate_ratios(
        queries[strong], targets[strong], grid.scoring, method.ungapped.rate
    )
    if (weak := shares > 0).any():
        near = queries[weak], targets[weak]
        sums = summing.summed_scores(
            grid, corners[weak], lengths[weak], scores[weak], near, method.law
        )
        worth[weak] += shares[weak] * (sums - worth[weak])
    return worth


def _judged(
    grid: Grid, queries: Queries, targets: _Targets, traces: list[Trace], method: ComparisonSettings
) -> tuple[Floats, Floats]:
    """The bits, and the logarithm of the E-value for one unit of the database."""
    corners, scores = _corners(traces), np.array([trace.score for trace in traces], float)
    query_of, target_of = grid.records_of(corners)
    rows, columns, worth = queries.lengths[query_of], targets.lengths[target_of], scores.copy()
    lengths = np.column_stack([rows, columns])
    for part in slices(len(traces), composition.AT_ONCE) if method.request.masked else ():
        worth[part] = _corrected(grid, corners[part], lengths[part], scores[part], method)
    if queries.unmasked:  # A repeat is biased too, so only the larger correction is made.
        worth = np.minimum(worth, scores * queries.unmasked.novelties[query_of])
    # The room that an alignment needs goes by its plain score.
    log_e = method.law.log_expected(scores, rows, columns) + method.law.rate * (scores - worth)
    if queries.unmasked:
        log_e[scores < queries.unmasked.least_scores[query_of]] = math.inf
    return method.law.bits(worth), log_e + method.log_share(targets.text.lengths[target_of])


def _through_masks(
    grid: Grid, masks: Flags, traces: list[Trace], method: ComparisonSettings
) -> list[Trace]:
    """Once a hit is accepted, it may go on into the masked letters of its query.

    The traces come best first. One that would run into an earlier one stays as it is.
    """
    grid = grid._replace(query_codes=grid.query.encoded(grid.scoring.codes))
    has_masks = np.add.reduceat(masks, grid.query.starts)
    chosen = np.flatnonzero(has_masks[grid.query.records_at(_corners(traces)[:, 0])]).tolist()
    extender, drop = seeds.extender_of(grid), round(seeds.FINAL_DROP * method.per_bit)
    heads = grid.along([extender.extend(*traces[at][1:3], -1, drop)[1][::-1] for at in chosen])
    tails = grid.along([extender.extend(*traces[at][3:5], 1, drop)[1] for at in chosen])
    longer = list(traces)
    for at, head, tail in zip(chosen, heads, tails, strict=True):
        moves = head.moves + traces[at].moves + tail.moves
        longer[at] = Trace(traces[at].score, *head[1:3], *tail[3:5], moves)
    apart = set(distinct(longer, range(len(longer))))
    return [(longer if at in apart else traces)[at] for at in range(len(traces))]


def _described(grid: Grid, traces: list[Trace], method: ComparisonSettings) -> Hits:
    """Queries and targets are numbered within the grid. Scores are those of the rows, unmasked."""
    hits, corners, scoring = np.zeros(len(traces), HIT), _corners(traces), method.scoring
    hits["length"] = [len(trace.moves) for trace in traces]
    columns = offsets_of(hits["length"])
    results = np.column_stack([hits["length"], corners, hits["length"]])
    moves = np.frombuffer(b"".join(trace.moves for trace in traces), np.uint8)
    letters = grid.query.letters, grid.target.letters
    rows = spelled_out(results, moves, columns[1:], (corners, corners), letters, scoring)
    tops, bottoms = rows.query_rows, rows.target_rows
    count_columns(
        hits, tops, bottoms, scoring.likeness[tops, bottoms] % 2 > 0, method.request.keep_rows
    )
    by_bytes = scoring.table[np.ix_(*[np.minimum(scoring.codes, len(scoring.table) - 1)] * 2)]
    by_bytes[GAP] = by_bytes[:, GAP] = -scoring.extension
    opening = hits["gap_opens"] * (scoring.opening - scoring.extension)
    hits["score"] = (
        np.add.reduceat(by_bytes[tops, bottoms], columns[:-1]) - opening
    ) / scoring.scale
    strands, targets = grid.records_of(corners)
    reverse, hits["query"] = np.divmod(strands, len(grid.query.starts) // (1 + method.dna))
    hits["target"] = targets
    start, end = (corners[:, 0::2] - grid.query.starts[strands, None]).T
    hits["query_start"] = np.where(reverse, grid.query.lengths[strands] - end, start) + 1
    hits["query_end"] = hits["query_start"] + end - start - 1
    span = corners[:, 1::2] - grid.target.starts[targets, None] + [1, 0]
    hits["target_start"], hits["target_end"] = np.where(reverse[:, None], span[:, ::-1], span).T
    for at in np.flatnonzero(reverse * method.request.keep_rows).tolist():
        for name in ("query_row", "target_row"):
            hits[name][at] = other_strand(hits[name][at])
    return hits


def _hits(
    method: ComparisonSettings, scoring: Scoring, queries: Queries, targets: _Targets
) -> Hits:
    codes = masking.masked_codes(queries.text, queries.masks, scoring)
    grid = Grid(queries.text, codes, targets.text, targets.codes, scoring)
    traces = (_dna_traces if method.dna else _protein_traces)(grid, queries, targets, method)
    bits, log_e = _judged(grid, queries, targets, traces, method)
    passed = np.argsort(log_e, kind="stable")[: (log_e <= method.log_most).sum()]
    if not len(passed):
        return np.empty(0, HIT)
    traces = _through_masks(grid, queries.masks, [traces[at] for at in passed.tolist()], method)
    kept = distinct(traces, range(len(traces)))
    hits = _described(grid, [traces[at] for at in kept], method)
    hits["bits"], hits["log_e"] = bits[passed[kept]], log_e[passed[kept]]
    hits["query"] = queries.numbers[hits["query"]]
    return hits


def compare(method: ComparisonSettings, group: Group, records: Sequences) -> Hits:
    """Find the hits of a group of queries. Targets are numbered within `records`."""
    method.scoring.encode(records)  # for its error about a letter with no score
    scoring = masking.gentle(method.scoring) if method.request.masked else method.scoring
    text = text_of(records)
    lengths = effective_lengths(text, scoring.alphabet, method.law)
    targets = _Targets(text, text.encoded(scoring.codes), lengths)
    hits = _hits(method, scoring, group.masked, targets)
    if not group.unmasked:
        return hits
    return merged(hits, _hits(method, scoring, group.unmasked, targets), not method.dna)
