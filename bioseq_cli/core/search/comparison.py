"""Finds and scores the HSPs of one group of queries in one batch of targets.

The E-value is turned into raw score thresholds, HSPs that reach them are found, their scores are
corrected, and those that are still significant become hits. No hit depends on what else is in
either set, so the work may be divided in any way.
"""

import math
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pairwise import rows_of_paths
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import (
    Floats,
    Integers,
    offsets_of,
    run_starts,
    slices,
)
from bioseq_cli.core.search import alignment_sums, composition, exact_dna, masking, seeds
from bioseq_cli.core.search.ambiguity import effective_lengths
from bioseq_cli.core.search.evalues import GumbelParameters
from bioseq_cli.core.search.hits import HIT, Hits, count_columns, merged
from bioseq_cli.core.search.hsps import Hsp, SearchSpace, distinct, extents_of
from bioseq_cli.core.search.queries import Queries, QueryGroup
from bioseq_cli.core.search.scan import ScoreThresholds, scan
from bioseq_cli.core.search.settings import SearchSettings
from bioseq_cli.core.sequences.alphabet import GAP, reverse_complement
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.sequences.texts import text_of

# Two proteins are aligned with gaps if their best ungapped score has at most this E-value for the
# pair, or so many times the E-value that a hit may have. Higher values are more sensitive, and
# slower. Chosen ad hoc; benchmarks/search.py measures both on SCOP40, beside --exact.
_FILTER_PAIR_EVALUE, _FILTER_FACTOR = 0.03, 30


class ComparisonSettings(NamedTuple):
    """All that is the same for each group of queries and each batch of targets.

    Hits may have an E-value up to exp(`log_max_evalue`) in a database of size 1. Seeds and filters
    are set for `log_filter_evalue`, which is no lower. `word_size` is 0 if there are no seeds.
    """

    scoring: Scoring
    gapped: GumbelParameters
    ungapped: GumbelParameters
    settings: SearchSettings
    word_size: int
    log_max_evalue: float
    log_filter_evalue: float

    @property
    def dna(self) -> bool:
        return self.scoring.alphabet.kind == "DNA"

    @property
    def sums_alignments(self) -> bool:
        return self.settings.masked and alignment_sums.applies_to(self.scoring)

    @property
    def score_per_bit(self) -> float:
        return math.log(2) / self.gapped.lambda_

    def log_pair_factor(self, target_lengths: Integers) -> Floats:
        """Return what to add to a pair's log E-value, to get that in a database of size 1.

        That is one record of protein, or one letter of DNA on both strands.
        """
        if not self.dna:
            return np.zeros(len(target_lengths))
        # DNA scores are so coarse that many chance hits tie. As a correction, ties count half.
        ties = (1 + math.exp(-self.gapped.lambda_)) / 2 if self.settings.masked else 1
        return np.log(2 * ties / target_lengths)


class _Comparison(NamedTuple):
    """Some queries against a batch of targets, which have these effective lengths."""

    setup: ComparisonSettings
    space: SearchSpace
    queries: Queries
    target_lengths: Integers

    def hits(self) -> Hits:
        """Find the HSPs, and describe those that are significant after all corrections."""
        hsps = self._dna_hsps() if self.setup.dna else self._protein_hsps()
        bits, log_e = self._significance(hsps)
        passed = np.argsort(log_e, kind="stable")[: (log_e <= self.setup.log_max_evalue).sum()]
        if not len(passed):
            return np.empty(0, HIT)
        hsps = self._extended_into_masks([hsps[at] for at in passed.tolist()])
        kept = distinct(hsps, range(len(hsps)))
        hits = _described(self.space, [hsps[at] for at in kept], self.setup)
        hits["bits"], hits["log_e"] = bits[passed[kept]], log_e[passed[kept]]
        hits["query"] = self.queries.numbers[hits["query"]]
        return hits

    def _thresholds(self, log_max: float, ungapped: bool = False) -> ScoreThresholds:
        """Return the scores that an E-value of exp(log_max) needs, or the ungapped filter's."""
        setup, queries, lengths = self.setup, self.queries, self.target_lengths
        rows, row_of = np.unique(_rounded_down(queries.lengths), return_inverse=True)
        # Unknown letters bring no hits, but add to a target's part of the database: so many bits.
        padding = np.ceil(np.log2(self.space.target.lengths / lengths)).astype(np.int64)
        classes, column_of = np.unique(64 * _rounded_down(lengths) + padding, return_inverse=True)
        columns, padding = np.divmod(classes, 64)
        for_pairs = log_max - setup.log_pair_factor(columns << padding)
        table = setup.gapped.min_scores(for_pairs, rows[:, None], columns)
        if ungapped:
            log_max = max(log_max + math.log(_FILTER_FACTOR), math.log(_FILTER_PAIR_EVALUE))
            table = np.minimum(table, setup.ungapped.min_scores(log_max, rows[:, None], columns))
        elif queries.unmasked:
            table = np.maximum(table[row_of], queries.unmasked.min_scores[:, None])
            row_of = np.arange(len(table))
        return ScoreThresholds(table, row_of, column_of)

    def _dna_hsps(self) -> list[Hsp]:
        """Return any number of HSPs for each pair, from seeds or from a gapped scan."""
        setup, space, queries, _ = self
        if setup.settings.exact:
            thresholds = self._thresholds(setup.log_max_evalue)
            return exact_dna.exact_hsps(space, scan(space, thresholds, gapped=True), thresholds)
        lambda_ = setup.ungapped.lambda_ if setup.settings.masked and not queries.unmasked else None
        seeding = seeds.SeedSettings(setup.word_size, setup.score_per_bit, lambda_)
        thresholds = self._thresholds(setup.log_filter_evalue)
        return seeds.seeded_hsps(space, queries.masks, thresholds, seeding)

    def _protein_hsps(self) -> list[Hsp]:
        """Return the Smith-Waterman alignment of each pair that passes the scan."""
        setup, space, exact = self.setup, self.space, self.setup.settings.exact
        with_margin = setup.log_filter_evalue + math.log(alignment_sums.EVALUE_MARGIN)
        final = self._thresholds(with_margin if setup.sums_alignments else setup.log_max_evalue)
        sought = final if exact else self._thresholds(setup.log_filter_evalue, ungapped=True)
        candidates = scan(space, sought, gapped=exact)
        firsts = run_starts(candidates.queries, candidates.targets)
        pairs = candidates.queries[firsts], candidates.targets[firsts]
        whole = space.whole_pairs(*pairs)
        return space.hsps(whole if exact else whole[space.scores(whole) >= final.of(*pairs)])

    def _corrected(self, extents: Integers, lengths: Integers, scores: Floats) -> Floats:
        """Return raw scores, corrected for composition and blended with the sum over alignments."""
        setup, space, corrected = self.setup, self.space, scores.copy()
        queries, targets = composition.frequencies_near(space, extents)
        weights = alignment_sums.blend_weights(lengths, scores, setup.gapped)
        weights *= setup.sums_alignments
        strong = weights < 1
        corrected[strong] *= composition.lambda_ratios(
            queries[strong], targets[strong], space.scoring, setup.ungapped.lambda_
        )
        if (weak := weights > 0).any():
            near = queries[weak], targets[weak]
            sums = alignment_sums.summed_scores(
                space, extents[weak], lengths[weak], scores[weak], near, setup.gapped
            )
            corrected[weak] += weights[weak] * (sums - corrected[weak])
        return corrected

    def _significance(self, hsps: list[Hsp]) -> tuple[Floats, Floats]:
        """Return the bit score of each HSP, and its log E-value in a database of size 1."""
        setup, space, queries, target_lengths = self
        extents, scores = extents_of(hsps), np.array([hsp.score for hsp in hsps], float)
        query_of, target_of = space.records_of(extents)
        rows, columns = queries.lengths[query_of], target_lengths[target_of]
        lengths, corrected = np.column_stack([rows, columns]), scores.copy()
        for part in slices(len(hsps), composition.HSPS_AT_ONCE) if setup.settings.masked else ():
            corrected[part] = self._corrected(extents[part], lengths[part], scores[part])
        if queries.unmasked:  # A repeat is biased too, so only the larger correction is made.
            corrected = np.minimum(corrected, scores * queries.unmasked.novelties[query_of])
        # The finite-size correction goes by the uncorrected score, as the alignment's length does.
        log_e = setup.gapped.log_expected(scores, rows, columns)
        log_e += setup.gapped.lambda_ * (scores - corrected)
        if queries.unmasked:
            log_e[scores < queries.unmasked.min_scores[query_of]] = math.inf
        log_e += setup.log_pair_factor(space.target.lengths[target_of])
        return setup.gapped.bits(corrected), log_e

    def _extended_into_masks(self, hsps: list[Hsp]) -> list[Hsp]:
        """Extend accepted HSPs into the masked letters of their queries, by the X-drop rule.

        They come best first. One that would run into an earlier one stays as it is.
        """
        query = self.space.query
        space = self.space._replace(query_codes=query.encoded(self.space.scoring.codes))
        has_masks = np.add.reduceat(self.queries.masks, query.starts)
        chosen = np.flatnonzero(has_masks[query.records_at(extents_of(hsps)[:, 0])]).tolist()
        extend = seeds.extender_of(space).extend
        x_drop = round(seeds.FINAL_X_DROP * self.setup.score_per_bit)
        heads = space.hsps_through([extend(*hsps[at].start, -1, x_drop)[1][::-1] for at in chosen])
        tails = space.hsps_through([extend(*hsps[at].end, 1, x_drop)[1] for at in chosen])
        longer = list(hsps)
        for at, head, tail in zip(chosen, heads, tails, strict=True):
            operations = head.operations + hsps[at].operations + tail.operations
            longer[at] = Hsp(hsps[at].score, head.start, tail.end, operations)
        apart = set(distinct(longer, range(len(longer))))
        return [longer[at] if at in apart else hsps[at] for at in range(len(hsps))]


def _rounded_down(lengths: Integers) -> Integers:
    """Round lengths down to their first three bits, so that the table of thresholds is small."""
    dropped = np.maximum(np.frexp(lengths)[1] - 3, 0)
    return np.asarray(lengths >> dropped << dropped)


def _described(space: SearchSpace, hsps: list[Hsp], setup: ComparisonSettings) -> Hits:
    """Return the HSPs as hits, with their positions, their counts and their unmasked raw scores.

    Queries and targets are numbered within the search space.
    """
    hits, extents, scoring = np.zeros(len(hsps), HIT), extents_of(hsps), setup.scoring
    hits["length"] = [len(hsp.operations) for hsp in hsps]
    columns, keep_rows = offsets_of(hits["length"]), setup.settings.keep_rows
    letters = space.query.letters, space.target.letters
    rows = rows_of_paths([hsp.operations for hsp in hsps], extents, letters, scoring)
    tops, bottoms = rows.query_rows, rows.target_rows
    count_columns(hits, tops, bottoms, scoring.likeness[tops, bottoms] % 2 > 0, keep_rows)
    codes = np.minimum(scoring.codes, len(scoring.table) - 1)
    by_bytes = scoring.table[np.ix_(codes, codes)]
    by_bytes[GAP] = by_bytes[:, GAP] = -scoring.extension
    sums = np.add.reduceat(by_bytes[tops, bottoms], columns[:-1])
    opening = hits["gap_opens"] * (scoring.opening - scoring.extension)
    hits["score"] = (sums - opening) / scoring.scale
    strands, hits["target"] = space.records_of(extents)
    reverse, hits["query"] = np.divmod(strands, len(space.query.starts) // (2 if setup.dna else 1))
    start, end = (extents[:, 0::2] - space.query.starts[strands, None]).T
    hits["query_start"] = np.where(reverse, space.query.lengths[strands] - end, start) + 1
    hits["query_end"] = hits["query_start"] + end - start - 1
    span = extents[:, 1::2] - space.target.starts[hits["target"], None] + [1, 0]
    hits["target_start"], hits["target_end"] = np.where(reverse[:, None], span[:, ::-1], span).T
    for at in np.flatnonzero(reverse).tolist() if keep_rows else ():
        for name in ("query_row", "target_row"):
            hits[name][at] = reverse_complement(hits[name][at])
    return hits


def compare(setup: ComparisonSettings, group: QueryGroup, records: Sequences) -> Hits:
    """Return the hits of a group of queries. Targets are numbered within `records`."""
    setup.scoring.encode(records)  # for its error about a letter with no score
    scoring = masking.gentle(setup.scoring) if setup.settings.masked else setup.scoring
    text = text_of(records)
    lengths = effective_lengths(text, scoring.alphabet, setup.gapped)
    target_codes = text.encoded(scoring.codes)

    def hits_of(queries: Queries) -> Hits:
        codes = masking.masked_codes(queries.text, queries.masks, scoring)
        space = SearchSpace(queries.text, codes, text, target_codes, scoring)
        return _Comparison(setup, space, queries, lengths).hits()

    hits = hits_of(group.masked)
    return merged(hits, hits_of(group.unmasked), not setup.dna) if group.unmasked else hits
