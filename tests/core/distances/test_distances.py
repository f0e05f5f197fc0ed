from functools import partial
from itertools import combinations

import numpy as np
import pytest

from bioseq_cli.core.distances import all_pairs, conditions, kernels, measures, minhash
from bioseq_cli.core.distances.estimators import Estimator
from bioseq_cli.core.distances.matrix import Comparison
from bioseq_cli.core.distances.models import MODELS
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.core.substitution.models import model_named
from tests.references import evolution as reference
from tests.support import PRIMATES, ROOT, letters_of, matrix_of, random_text, sequences

UNEVEN = "+F{0.1,0.2,0.3,0.4}"
EVEN = np.ones(4, int)


def changes_of(table):
    purine, pyrimidine = (
        table[a, a + 2] + table[a + 2, a] if len(table) == 4 else 0 for a in (0, 1)
    )
    return [table.sum(), purine, pyrimidine, table.sum() - np.trace(table) - purine - pyrimidine]


def estimate(model, table, composition=EVEN, shape=None):
    estimator = Estimator(model, DNA if len(table) == 4 else PROTEIN, shape)
    counts = table[None] if estimator.tabulated else np.array(changes_of(table))[:, None]
    found = estimator(counts, composition, True)
    return found.distances[0], found.variances[0]


@pytest.mark.parametrize("alphabet", [DNA, PROTEIN])
@pytest.mark.parametrize("columns", [1, 63, 64, 65, 700, 16_500])
def test_the_kernels_count_as_the_reference_does(simd, alphabet, columns):
    rows = [random_text(columns, alphabet.letters + "-X" + "A" * 12, seed) for seed in range(5)]
    first, second = np.array(list(combinations(range(5), 2))).T.copy()
    pairs = [(rows[a], rows[b]) for a, b in zip(first, second, strict=True)]
    tables = np.array([reference.pair_table(*pair, alphabet.letters) for pair in pairs])
    changes = np.array(list(map(changes_of, tables))).T

    tops, bottoms = (sequences(*side) for side in zip(*pairs, strict=True))
    for model, expected in (("p", changes), ("gtr" if alphabet == DNA else "lg", tables)):
        given = Estimator(model, alphabet), tops.letters, bottoms.letters, tops.offsets
        np.testing.assert_array_equal(measures.count_alignments(*given), expected)

    whole, kernel = sequences(*rows, alphabet=alphabet), kernels.site_pairs
    planes, letters = kernel.bit_planes(alphabet.codes[whole.letters].reshape(5, -1), len(alphabet))
    np.testing.assert_array_equal(letters, whole.composition())
    np.testing.assert_array_equal(kernel.changes(planes, first, second, alphabet == DNA), changes)
    if alphabet == DNA:
        np.testing.assert_array_equal(kernel.base_pairs(planes, first, second), tables)


def test_pieces_may_end_anywhere_in_a_row():
    codes = DNA.codes[sequences(*letters_of(PRIMATES).values()).letters].reshape(12, -1)
    rows = measures.AlignedRows(list("abcdefghijkl"), codes, Estimator("tn93", DNA))
    square = all_pairs.matrix_of(Job(), rows).square()
    for rows.pairs_at_once in (1, 4, 11):
        matrix = all_pairs.matrix_of(Job(2), rows)
        np.testing.assert_allclose(matrix.rows(slice(3, 7)), square[3:7], 1e-14)
        pieces = all_pairs.stream_pairs(Job(2), Comparison(rows, "tn93"), variances=False)
        listed = np.concatenate([piece.estimates.distances for piece in pieces])
        np.testing.assert_allclose(listed, square[np.triu_indices(12, 1)], 1e-14)
        np.testing.assert_allclose(
            all_pairs.query_table(Job(2), rows, None, 5), square[:5, 5:], 1e-14
        )


@pytest.mark.parametrize("shape", [None, 0.6])
@pytest.mark.parametrize(
    ("model", "spelling"),
    [
        ("jc69", "JC"),
        ("jc69", "Poisson"),
        ("k80", "K80{5}"),
        ("f81", f"F81{UNEVEN}"),
        ("f84", f"F84{{3}}{UNEVEN}"),
        ("tn93", f"TN93{{3,7}}{UNEVEN}"),
        ("gtr", f"GTR{{1.5,4,0.7,1.2,6}}{UNEVEN}"),
        ("gtr", "JC"),
    ],
)
def test_a_formula_inverts_its_process(model, spelling, shape):
    process = model_named(spelling)
    values, right, left = process.eigensystem
    decay = (1 - values * 0.4 / shape) ** -shape if shape else np.exp(values * 0.4)
    table = 1000 * process.stationary[:, None] * (right * decay @ left)
    distance = partial(estimate, model, composition=process.stationary, shape=shape)
    assert distance(table)[0] == pytest.approx(0.4)
    expected = reference.delta_variance(lambda proportions: distance(1000 * proportions)[0], table)
    assert distance(table)[1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "shape"), [("gtr", None), ("gtr", 0.8), ("logdet", None), ("paralinear", None)]
)
def test_table_distances_equal_their_definitions(model, shape):
    rows = list(letters_of(PRIMATES).values())
    definition = partial(getattr(reference, model), **{"shape": shape} if shape else {})
    for other in rows[1::4]:
        table = reference.pair_table(rows[0], other, "ACGT")
        expected = definition(table / table.sum()), reference.delta_variance(definition, table)
        assert estimate(model, table, shape=shape) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("model", "shape"), [("jtt", None), ("wag", None), ("lg", 0.5)])
@pytest.mark.parametrize("time", [0.003, 0.2, 3])
def test_protein_distances_are_the_most_likely(model, shape, time):
    process = model_named(f"{model}+G4{{{shape}}}" if shape else model)
    proportions = process.stationary[:, None] * reference.transition_probabilities(process, time)
    table = np.random.default_rng(1).multinomial(2000, proportions.ravel()).reshape(20, 20)
    found, expected = estimate(model, table, shape=shape), reference.most_likely(process, table)
    assert found[0] == pytest.approx(expected[0], rel=1e-6)
    assert found[1] == pytest.approx(expected[1], rel=1e-4)


def test_protein_distances_at_the_ends_of_their_range():
    same, apart = np.eye(20, dtype=int), np.zeros((20, 20), int)
    apart[tuple(PROTEIN.encode("WD"))] = 9
    assert estimate("lg", same) == (0, 0)
    assert estimate("lg", apart)[0] == np.inf
    assert np.isnan(estimate("lg", 0 * same)[0])
    assert 1e-8 < estimate("lg", same * 10**6 + apart)[0] < 1e-6


def protein_pair(sites, differences):
    table = np.zeros((20, 20), int)
    table[0, :2] = sites - differences, differences
    return table


def test_the_protein_formulas():
    found = [estimate("jc69", protein_pair(147, n), np.ones(20))[0] for n in (7, 23, 34, 45)]
    assert found == pytest.approx([0.049, 0.171, 0.265, 0.370], abs=1e-3)
    assert estimate("poisson", protein_pair(100, 50)) == pytest.approx((np.log(2), 0.01))
    assert estimate("kimura", protein_pair(100, 50))[0] == pytest.approx(-np.log(0.45))


def test_the_variance_of_jc69():
    p, table = 0.2, reference.pair_table("A" * 50, "A" * 40 + "CGTTT" * 2, "ACGT")
    assert estimate("jc69", table)[1] == pytest.approx(p * (1 - p) / (50 * (1 - 4 * p / 3) ** 2))


@pytest.mark.parametrize("model", ["f81", "f84", "tn93", "gtr"])
@pytest.mark.parametrize("other", "CG")
def test_bases_that_never_occur_leave_two_states(model, other):
    table = reference.pair_table("A" * 10 + other * 10, "A" * 9 + other * 10 + "A", "ACGT")
    assert estimate(model, table, table.sum(axis=0))[0] == pytest.approx(-0.5 * np.log(0.8))
    assert estimate(model, np.diag([9, 0, 0, 0]), np.array([9, 0, 0, 0])) == (0, 0)


def test_the_edge_of_saturation_is_not_a_large_number():
    for model in ("jc69", "k80", "f81", "f84", "tn93", "gtr", "logdet", "paralinear"):
        assert estimate(model, np.full((4, 4), 3))[0] == np.inf, model


def sketches_of(rows, length, size):
    taxa = [minhash.Taxon(str(at), sequences(row)) for at, row in enumerate(rows)]
    return minhash.Sketches(Job(2), taxa, DNA, length, size)


def test_minhash_distances_count_the_shared_kmers_of_both_strands():
    rows, length = [row.replace("-", "") for row in letters_of(PRIMATES).values()][2:7], 20
    other_strand = str.maketrans("ACGT", "TGCA")
    kmers = [{row[at : at + length] for at in range(len(row) - length + 1)} for row in rows]
    kmers = [{min(kmer, kmer[::-1].translate(other_strand)) for kmer in own} for own in kmers]
    square = all_pairs.matrix_of(Job(), sketches_of(rows, length, 1000)).square()
    for a, b in combinations(range(5), 2):
        kept = 2 * len(kmers[a] & kmers[b]) / (len(kmers[a]) + len(kmers[b]))
        assert square[a, b] == pytest.approx(-np.log(kept) / length, rel=1e-5)


def test_a_minhash_sketch_estimates_what_all_the_kmers_give():
    whole = random_text(60_000)
    rows = [whole, "".join("A" if at % 40 == 0 else x for at, x in enumerate(whole))[:45_000]]
    pair = np.array([0]), np.array([1])
    exact, sampled = (sketches_of(rows, 15, size).between(*pair, True) for size in (10**5, 2000))
    assert sampled.sites[0] <= 2000
    assert abs(sampled.distances[0] - exact.distances[0]) < 3 * sampled.variances[0] ** 0.5 < 0.01


@pytest.mark.parametrize("size", [3, 4, 9, 21])
def test_conditions_find_the_worst_case(monkeypatch, size):
    lower = np.tril(np.random.default_rng(size).uniform(1, 2.3, (size, size)), -1)
    d = lower + lower.T
    triples = {
        t: sorted(d[pair] for pair in combinations(t, 2)) for t in combinations(range(size), 3)
    }
    sums = {
        (a, b, c, e): sorted([d[a, b] + d[c, e], d[a, c] + d[b, e], d[a, e] + d[b, c]])
        for a, b, c, e in combinations(range(size), 4)
    }
    triangles = {(): 0} | {t: z - y - x for t, (x, y, z) in triples.items()}
    three, four = ({t: z - y for t, (_, y, z) in cases.items()} for cases in (triples, sums))
    verdicts = conditions.check(Job(2), matrix_of(d))
    for verdict, cases in zip(verdicts, (triangles, three, triangles | four), strict=True):
        worst = max(cases, key=cases.get)
        assert verdict[1:] == (not worst, pytest.approx(cases[worst]), worst)
    monkeypatch.setattr(conditions, "ALL_QUARTETS_UP_TO", 2)
    assert verdicts[2].excess / 2 <= conditions.check(Job(), matrix_of(d))[2].excess


def test_the_manual_describes_every_model():
    rows = (ROOT / "docs" / "distances.md").read_text().splitlines()
    first_cells = "".join(row.split("|")[1] for row in rows if row.startswith("| "))
    assert [name for name in MODELS if f"`{name}`" not in first_cells] == []
