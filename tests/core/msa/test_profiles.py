"""The pair HMM of two profiles, against the list of all alignments."""

import numpy as np
import pytest

from bioseq_cli.core.align.pair_hmm import PAIR, QUERY_ONLY
from bioseq_cli.core.msa import kernels
from bioseq_cli.core.msa.profiles import Columns, GapModel, align_columns, new_columns
from bioseq_cli.core.sequences.alphabet import DNA
from tests.references.msa import profile_alignments

GAPS = GapModel(0.1, 0.4, 0.05, 0.8, 0.2, 0.9)


def random_side(random, size):
    features = random.gamma(0.5, 1.5, (4, size)).astype("f4")
    return Columns(features, random.choice([1, 1, 0.7, 0.3, 0.05], size), features)


def check(found, alignments, shape):
    total, posteriors = sum(weight for _, weight in alignments), np.zeros(shape)
    for pairs, weight in alignments:
        for pair in pairs:
            posteriors[pair] += weight / total
    operations, own, log_odds = found[:3]
    assert log_odds == pytest.approx(np.log(total), abs=1e-5)
    i, j = (np.searchsorted(x, np.arange(len(operations))) for x in new_columns(operations))
    expected = [
        posteriors[row, column]
        if kind == PAIR
        else 1 - (posteriors[row] if kind == QUERY_ONLY else posteriors[:, column]).sum()
        for kind, row, column in zip(operations, i, j, strict=True)
    ]
    assert own == pytest.approx(expected, abs=1e-5)
    most = max(sum(posteriors[pair] for pair in pairs) for pairs, _ in alignments)
    assert own[operations == PAIR].sum() == pytest.approx(most, abs=1e-5)


@pytest.mark.parametrize("seed", range(36))
def test_odds_posteriors_and_the_best_path_are_those_of_enumeration(simd, seed):
    random, shape = np.random.default_rng(seed), (seed % 6 + 1, seed // 6 + 1)
    a, b = (random_side(random, size) for size in shape)
    odds = a.features.T.astype(float) @ b.features
    alignments = list(profile_alignments(odds, (a.presence, b.presence), GAPS))
    check(align_columns(a, b, GAPS, DNA), alignments, shape)


@pytest.mark.parametrize("seed", range(20))
def test_a_band_keeps_just_the_paths_inside_it(simd, seed):
    random, size = np.random.default_rng(seed), 6
    a, b = (random_side(random, size) for _ in range(2))
    diagonal = np.arange(size + 1)
    lows = np.maximum.accumulate(np.maximum(diagonal - random.integers(1, 4, size + 1), 0))
    highs = np.minimum(np.maximum.accumulate(diagonal + random.integers(2, 4, size + 1)), size + 1)

    def inside(pairs):
        i = j = 0
        for row, column in [*pairs, (size, size)]:
            points = [(x, j) for x in range(i, row + 1)] + [(row, column)]
            if not all(lows[x] <= y < highs[x] for x, y in points):
                return False
            i, j = row + 1, column + 1
        return True

    odds = a.features.T.astype(float) @ b.features
    alignments = [
        x for x in profile_alignments(odds, (a.presence, b.presence), GAPS) if inside(x[0])
    ]
    sides = a.features.T.copy(), b.features.copy(), a.presence, b.presence
    lattice = kernels.profile_lattice.ProfileLattice(*sides, GAPS, lows, highs)
    check((*lattice.alignment(), lattice.log_odds), alignments, (size, size))


@pytest.mark.parametrize("overlap", [3000, 400])
def test_scaling_holds_far_beyond_the_range_of_a_double(overlap):
    codes = np.random.default_rng(1).integers(4, size=6000 - overlap)
    letters = np.eye(4, dtype="f4")[codes].T
    a, b = letters[:, :3000], letters[:, -3000:]
    sides = Columns(3.8 * a + 0.05, np.ones(3000), a), Columns(b, np.ones(3000), b)
    found = align_columns(*sides, GapModel(0.01, 0.5, 0.001, 0.9), DNA)
    free = 3000 - overlap
    assert found.operations.tobytes() == b"I" * free + b"M" * overlap + b"D" * free
    assert found.log_odds > overlap
    assert found.paired.mean() > 0.99
