"""Distances from sequences that are not aligned, each pair compared where it is homologous.

A close pair is counted on its best-scoring Needleman-Wunsch alignment, global or with free ends.
For any other, that alignment only gives the strand and a band for the pair HMM of `expected_pairs`,
whose expected counts are taken. A pair costs time in proportion to the product of its lengths.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope, Lattice
from bioseq_cli.core.align.pairwise import AlignmentRows, AlignSettings, PairAligner
from bioseq_cli.core.align.pieces import PIECE_CELLS
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.distances import scored_pairs
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.expected_pairs import LEAST_TO_FIT, ExpectedPairs, UnalignedPair
from bioseq_cli.core.distances.matrix import Doubt, Estimates, PairByPair
from bioseq_cli.core.distances.measures import count_alignments, pairs_at_once
from bioseq_cli.core.runtime.arrays import Bytes, Flags, Integers
from bioseq_cli.core.sequences.alphabet import GAP, UNKNOWN
from bioseq_cli.core.sequences.low_complexity import identity_odds, low_complexity
from bioseq_cli.core.sequences.records import Sequences, sequences_from
from bioseq_cli.core.sequences.texts import text_of

# The natural log of the Bayes factor that shows homology. More passes fewer unrelated pairs, and
# loses more distant ones. Real DNA is further from independent letters than protein is. A likeness
# of less than half of the shorter sequence needs more, as its distance is short. Chosen on
# simulated pairs; benchmarks/unaligned.py measures both kinds of error.
_LEAST_EVIDENCE = {"DNA": 6, "protein": 4, "custom": 6}
_LEAST_LOCAL_EVIDENCE = 12
# With this many nats of evidence in the guided band, a better alignment elsewhere in a lattice of
# more cells than this is not sought, which saves a pass over all of it. Chosen ad hoc.
_CONVINCING_EVIDENCE, _LARGE_LATTICE = 100, 1 << 26
# Enough pairs to fill the aligner's lanes, and few enough that threads share the slow ones. Chosen
# ad hoc.
_MOST_AT_ONCE = 256


class _Guide(NamedTuple):
    """The alignment with the best HSPs for one pair, as number `at` of some surveyed `rows`."""

    score: float
    reverse: bool
    rows: AlignmentRows
    in_hsp: Flags
    at: int

    def band(self) -> Envelope:
        """Return the band of the lattice around its HSPs."""
        columns = slice(*self.rows.columns[self.at : self.at + 2])
        top, bottom = self.rows.query_rows[columns], self.rows.target_rows[columns]
        return scored_pairs.band_around(top != GAP, bottom != GAP, self.in_hsp[columns])


class _Homology(NamedTuple):
    """The pair HMM's fit to two sequences, of which the query may be reverse-complemented."""

    pair: UnalignedPair
    found: ExpectedPairs
    reverse: bool

    @property
    def sites(self) -> float:
        """The expected number of aligned pairs of letters."""
        return float(self.found.posterior.query_sums.sum())

    @property
    def coverage(self) -> float:
        """The proportion that is paired, of the letters by which the two sequences overlap."""
        posterior, before, after = self.found.posterior, [], []
        for sums in (posterior.query_sums, posterior.target_sums):
            first, last = np.cumsum(sums).searchsorted([0.5, self.sites - 0.5]).tolist()
            before.append(first)
            after.append(len(sums) - last - 1)
        inner = min(np.array([len(self.pair.query), len(self.pair.target)]) - before - after)
        return self.sites / max(min(before) + int(inner) + min(after), 1)

    @property
    def is_local(self) -> bool:
        """Whether less than half of the shorter sequence is aligned."""
        return 2 * self.sites < min(len(self.pair.query), len(self.pair.target))


class _Tally:
    """What is known so far of some pairs. `counts` are the estimator's, with the pair first."""

    def __init__(self, pairs: int, estimator: Estimator) -> None:
        size = len(estimator.alphabet)
        self.counts = np.zeros((pairs, size, size) if estimator.tabulated else (pairs, 4))
        self.doubts = np.zeros(pairs, np.uint8)
        self.variance_factors = np.ones(pairs)
        self.waiting = np.ones(pairs, bool)


class UnalignedRows(PairByPair):
    """A `Measure` for records without gaps. `scoring` aligns the close ones of like length."""

    lengths: Integers

    def __init__(self, sequences: Sequences, scoring: Scoring, estimator: Estimator) -> None:
        self.names, self.lengths, self._estimator = sequences.names, sequences.lengths, estimator
        self._sequences, self._alphabet = sequences, sequences.alphabet
        self._composition = sequences.composition()
        self.farthest = estimator.farthest(int(self.lengths.max()))
        known = self._alphabet.codes[sequences.letters] != UNKNOWN
        self._has_letters = np.logical_or.reduceat(known, sequences.offsets[:-1])
        self._masks: dict[int, Flags] = {}
        dna = self._alphabet.kind == "DNA"
        self._strands = (False, True) if dna else (False,)  # whether the query is reversed
        self._align_global = PairAligner(sequences, AlignSettings(scoring, Mode.GLOBAL))
        guiding = scored_pairs.guide_scoring(self._alphabet)
        self._align_overlap = PairAligner(
            sequences, AlignSettings(guiding, Mode.OVERLAP, both_strands=dna)
        )
        cells = max(float(self.lengths.mean()) ** 2, 1 << 16)
        self.pairs_at_once = min(pairs_at_once(estimator, cells, PIECE_CELLS), _MOST_AT_ONCE)

    def _surveyed(
        self, rows: AlignmentRows, cells: Integers, most: dict[str, float]
    ) -> scored_pairs.Survey:
        top, bottom, limit = rows.query_rows, rows.target_rows, most[self._alphabet.kind]
        return scored_pairs.survey(self._alphabet, top, bottom, rows.columns, cells, limit)

    def _take(self, tally: _Tally, pairs: Integers, rows: AlignmentRows, trusted: Flags) -> None:
        """Count the letters of those alignments, of these pairs, that are trusted."""
        counts = count_alignments(self._estimator, rows.query_rows, rows.target_rows, rows.columns)
        tally.counts[pairs[trusted]] = (counts if self._estimator.tabulated else counts.T)[trusted]
        tally.waiting[pairs[trusted]] = False

    def _count_close_global(self, tally: _Tally, first: Integers, second: Integers) -> None:
        """Count the pairs that are close from end to end."""
        a, b = self.lengths[first], self.lengths[second]
        longer = np.maximum(a, b)
        pairs = np.flatnonzero(np.abs(a - b) <= np.maximum(longer // 10, 3))
        if len(pairs):
            rows = self._align_global(first[pairs], second[pairs])
            found = self._surveyed(rows, (a * b)[pairs], scored_pairs.MOST_DIFFERENCES)
            self._take(tally, pairs, rows, found.close & (4 * found.sites >= 3 * longer[pairs]))

    def _count_close_overlaps(
        self, tally: _Tally, first: Integers, second: Integers
    ) -> dict[int, _Guide]:
        """Count the pairs that are close where they overlap, and give the others' best guides."""
        a, b = self.lengths[first], self.lengths[second]
        shorter, best = np.minimum(a, b), dict[int, _Guide]()
        pairs = np.flatnonzero(tally.waiting)
        for reverse in self._strands:
            if not len(pairs):
                break
            rows = self._align_overlap(first[pairs], second[pairs], reverse)
            survey = self._surveyed(rows, (a * b)[pairs], scored_pairs.MOST_GUIDE_DIFFERENCES)
            sites, close, scores, in_hsp = survey
            trusted = close & (scores > 0) & (2 * sites >= shorter[pairs])
            for at in np.flatnonzero(trusted).tolist():
                trusted[at] = 5 * self._repeats(int(first[pairs[at]])).sum() < sites[at]
            self._take(tally, pairs, rows, trusted)
            tally.doubts[pairs[trusted]] = Doubt.REVERSE_STRAND if reverse else 0
            for at in np.flatnonzero(~trusted & (scores > 0)).tolist():
                if (pair := int(pairs[at])) not in best or scores[at] > best[pair].score:
                    best[pair] = _Guide(scores[at], reverse, rows, in_hsp, at)
            # HSPs along most of one strand leave no room for better ones on the other.
            pairs = pairs[~trusted & (scores < 0.3 * shorter[pairs])]
        return best

    def _codes(self, record: int, reverse: bool = False) -> Bytes:
        size = len(self._alphabet)
        codes = np.minimum(self._alphabet.codes[self._sequences[record]], size)
        return np.where(codes < size, size - 1 - codes, codes)[::-1].copy() if reverse else codes

    def _homology(self, query: int, target: int, guide: _Guide | None) -> _Homology | None:
        """Fit the pair HMM to the best likeness on either strand, if there is any to speak of."""

        def pair_on(reverse: bool) -> UnalignedPair:
            return UnalignedPair(self._codes(query, reverse), self._codes(target), self._alphabet)

        guided = None
        if guide:
            pair = pair_on(guide.reverse)
            guided = _Homology(pair, pair.fitted(guide.band()), guide.reverse)
            large = len(pair.query) * len(pair.target) > _LARGE_LATTICE
            if not guided.is_local or (large and guided.found.evidence > _CONVINCING_EVIDENCE):
                return guided
        pairs = [pair_on(reverse) for reverse in self._strands]
        evidence = [pair.first_evidence() for pair in pairs]
        strand = int(np.argmax(evidence))
        if evidence[strand] < (guided.found.first_evidence + 1 if guided else LEAST_TO_FIT):
            return guided
        return _Homology(pairs[strand], pairs[strand].fitted(None), bool(strand))

    def _repeats(self, record: int) -> Flags:
        """Flag the low-complexity letters. A repeat's first copy shows only from the other end."""
        letters, alphabet = self._sequences[record], self._alphabet
        if alphabet.kind == "custom":
            return np.zeros(len(letters), bool)
        if record not in self._masks:
            both_ways = sequences_from("ab", [letters.tobytes(), letters[::-1].tobytes()], alphabet)
            masks = low_complexity(text_of(both_ways), alphabet, identity_odds(alphabet))
            self._masks[record] = (masks | masks[::-1])[1 : len(letters) + 1]
        return self._masks[record]

    def _shows_homology(self, query: int, homology: _Homology) -> bool:
        """Tell whether the Bayes factor is enough, without what simple repeats add to it.

        Unrelated sequences often share a poly-A tail or a microsatellite.
        """
        pair, found, reverse = homology
        repeats, from_repeats = self._repeats(query)[:: -1 if reverse else 1], 0.0
        if repeats.any():
            masked = np.where(repeats, np.uint8(len(self._alphabet)), pair.query)
            without = Lattice(masked, pair.target, found.model, found.band).log_odds()
            from_repeats = max(found.posterior.log_odds - without, 0)
        local = homology.is_local or from_repeats > _LEAST_LOCAL_EVIDENCE
        least = _LEAST_LOCAL_EVIDENCE if local else _LEAST_EVIDENCE[self._alphabet.kind]
        return found.evidence - from_repeats >= least

    def between(self, first: Integers, second: Integers, variances: bool) -> Estimates:
        tally = _Tally(len(first), self._estimator)
        tally.waiting &= self._has_letters[first] & self._has_letters[second]
        self._count_close_global(tally, first, second)
        guides = self._count_close_overlaps(tally, first, second)
        for at in np.flatnonzero(tally.waiting).tolist():
            homology = self._homology(int(first[at]), int(second[at]), guides.get(at))
            if not homology or not self._shows_homology(int(first[at]), homology):
                tally.doubts[at] = Doubt.UNRELATED
                continue
            tally.counts[at] = self._estimator.counts_in(homology.found.table)
            tally.doubts[at] = Doubt.REVERSE_STRAND if homology.reverse else 0
            tally.doubts[at] |= Doubt.PARTLY_RELATED if homology.coverage < 0.5 else 0
            if variances:
                tally.variance_factors[at] = homology.pair.variance_factor(homology.found)
        counts = tally.counts if self._estimator.tabulated else tally.counts.T
        found = self._estimator(counts, self._composition, variances)
        variance = None if found.variances is None else found.variances * tally.variance_factors
        return Estimates(found.distances, variance, found.sites, tally.doubts)
