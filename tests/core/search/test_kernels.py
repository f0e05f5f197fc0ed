import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.align.scoring import identity_matrix, make_scoring
from bioseq_cli.core.search.hsps import SearchSpace
from bioseq_cli.core.search.kernels.local_sums import local_sums
from bioseq_cli.core.search.scan import ScoreThresholds, scan
from bioseq_cli.core.search.seeds import extender_of
from bioseq_cli.core.sequences.alphabet import DNA
from bioseq_cli.core.sequences.kernels.repeats import mark_repeats
from bioseq_cli.core.sequences.texts import text_of
from tests.references.alignment import best_by_enumeration, gotoh
from tests.references.search import local_peaks, repeat_posteriors, sum_of_local_alignments
from tests.support import random_text, sequences

short = st.text("ACG", min_size=1, max_size=4)


def plain(match, mismatch):
    return lambda a, b: match if a == b else mismatch


def space_of(queries, targets, match, mismatch, *costs):
    scoring = make_scoring(identity_matrix(DNA, match, mismatch), DNA, *costs)
    query, target = text_of(sequences(*queries)), text_of(sequences(*targets))
    return SearchSpace(
        query, query.encoded(scoring.codes), target, target.encoded(scoring.codes), scoring
    )


@given(short, short)
def test_the_reference_for_peaks_agrees_with_enumeration(a, b):
    rules = plain(5, -3), 2, 1
    assert max(local_peaks(a, b, *rules)) == best_by_enumeration(a, b, *rules, "local")


@pytest.mark.parametrize("gapped", [True, False])
@pytest.mark.parametrize("unit", [1, 50])
@pytest.mark.parametrize("seed", range(3))
def test_a_scan_finds_every_column_that_reaches_its_threshold(simd, gapped, unit, seed):
    draw = random.Random(seed)
    queries = [random_text(length, seed=seed * 9 + length) for length in (40, 17, 1, 9)]
    targets = [random_text(draw.choice([1, 7, 60, 900]), seed=99 + seed + n) for n in range(9)]
    targets[3] += queries[0] + queries[1]
    space = space_of(queries, targets, 2 * unit + (unit > 1), -3 * unit, 4 * unit, unit)
    table = np.array([[draw.randint(10, 16) * unit for _ in targets] for _ in queries])
    candidates = scan(space, ScoreThresholds(table, np.arange(4), np.arange(9)), gapped)
    rules = plain(2 * unit + (unit > 1), -3 * unit), 4 * unit if gapped else 10**9, unit
    reached = 0
    for (q, t), threshold in np.ndenumerate(table):
        peaks = np.array(local_peaks(queries[q], targets[t], *rules))
        upper_bounds, own = (
            np.zeros_like(peaks),
            (candidates.queries == q) & (candidates.targets == t),
        )
        spans = np.column_stack([candidates.starts, candidates.stops])[own] - space.target.starts[t]
        for (start, stop), bound in zip(spans, candidates.upper_bounds[own], strict=True):
            upper_bounds[start:stop] = bound
            assert unit > 1 or bound == peaks[start:stop].max() >= threshold
        # Past a score too large for a byte, only a new best is sure to be reported.
        best = np.maximum.accumulate(peaks)
        assert (upper_bounds >= peaks)[
            (peaks >= threshold) & ((best < 255) | (peaks == best))
        ].all()
        reached += (peaks >= threshold).sum()
    assert reached


@given(st.text("ACGT", max_size=12), st.text("ACGT", max_size=12), st.sampled_from([1, -1]))
def test_an_extension_with_no_x_drop_finds_the_best_pair_of_prefixes(a, b, direction):
    rules = plain(4, -3), 3, 1
    prefixes = [(a[:i], b[:j]) for i in range(1, len(a) + 1) for j in range(1, len(b) + 1)]
    best = max([0] + [gotoh(x, y, *rules, "global")[0] for x, y in prefixes])
    space = space_of([("A" + a)[::direction]], [("A" + b)[::direction]], 4, -3, 3, 1)
    start = (2, 2) if direction > 0 else (1 + len(a), 1 + len(b))
    score, waypoints = extender_of(space).extend(*start, direction, 999)
    assert score == best == space.hsps_through([waypoints[::direction]])[0].score


def test_a_long_extension_passes_through_points_of_the_best_path():
    query = random_text(3000)
    target = query[:700] + query[705:1500] + "T" + query[1500:]
    space = space_of([query], [target], 2, -3, 7, 2)
    score, waypoints = extender_of(space).extend(1, 1, 1, 100)
    assert len(waypoints) > 5
    assert score == space.hsps_through([waypoints])[0].score == 2 * 2995 - 15 - 7


@given(short, short)
def test_local_sums_agree_with_enumeration(a, b):
    weights = np.random.default_rng(1).uniform(0.2, 3, (3, 3))
    codes = [np.array([0, *map("ACG".index, text), 1], np.uint8) for text in (a, b)]
    region = np.array([[1, 1, 1 + len(a), 1 + len(b)]] * 2)

    def expected(factor):
        def weight(x, y):
            return factor * weights["ACG".index(x), "ACG".index(y)]

        return sum_of_local_alignments(a, b, weight, 0.3, 0.6)

    found = local_sums(*codes, region, weights, np.array([1, 0.5]), 0.3, 0.6)
    assert found == pytest.approx([expected(1), expected(0.5)])


@given(st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=7), min_size=1, max_size=2))
def test_repeats_agree_with_enumeration(records):
    odds, entering = np.where(np.eye(3), 2.9, 0.31), np.array([0.17, 0.11])
    codes, offsets = np.concatenate(records).astype("B"), np.cumsum([0, *map(len, records)])
    mark_repeats(codes, offsets, odds, entering, 0.23, marks := np.empty_like(codes))
    probabilities = [
        x for record in records for x in repeat_posteriors(record, odds, entering, 0.23)
    ]
    assert marks.tolist() == [probability > 0.5 for probability in probabilities]
