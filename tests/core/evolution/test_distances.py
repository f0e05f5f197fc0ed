import numpy as np
import pytest

from bioseq_cli.core.alphabet import DNA, PROTEIN
from bioseq_cli.core.evolution import distances
from bioseq_cli.core.evolution.formulas import distances as apply_model
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Alignment
from tests.support import random_text, sequences


def plain_counts(a, b, letters):
    pairs = [x + y for x, y in zip(a, b, strict=True) if x in letters and y in letters]
    kinds = [("AG", "GA"), ("CT", "TC")] if letters == "ACGT" else [(), ()]
    return [len(pairs), sum(x != y for x, y in pairs), *(sum(p in k for p in pairs) for k in kinds)]


@pytest.mark.parametrize(("alphabet", "model"), [(DNA, "tn93"), (DNA, "p"), (PROTEIN, "p")])
@pytest.mark.parametrize("columns", [1, 63, 64, 65, 700])
def test_both_kernels_count_as_the_reference_does(simd, monkeypatch, alphabet, model, columns):
    monkeypatch.setattr(distances, "PIECE_PAIRS", 4)
    letters = alphabet.letters + "-X" + "A" * 12
    rows = [random_text(columns, letters, seed) for seed in range(7)]
    pairs = [(rows[j], rows[i]) for i in range(7) for j in range(i)]
    expected = np.array([plain_counts(a, b, alphabet.letters) for a, b in pairs])

    tops, bottoms = (sequences(*side) for side in zip(*pairs, strict=True))
    found = distances.count_pairs(tops.letters, bottoms.letters, tops.offsets, alphabet)
    assert found.tolist() == expected.tolist()

    given = sequences(*rows, alphabet=alphabet)
    alignment = Alignment(given.names, given.letters.reshape(7, -1), alphabet)
    triangle = distances.from_alignment(Job(2), alignment, model).triangle
    np.testing.assert_array_equal(triangle, apply_model(model, given.composition(), expected))


def test_protein_jc69_has_twenty_states():
    counts = np.array([[147, differences, 0, 0] for differences in (7, 23, 34, 45)])
    found = apply_model("jc69", np.ones(20, int), counts)
    assert found == pytest.approx([0.049, 0.171, 0.265, 0.370], abs=1e-3)


def test_the_protein_formulas():
    counts, composition = np.array([[100, 50, 0, 0]]), np.ones(20, int)
    assert apply_model("poisson", composition, counts) == pytest.approx([np.log(2)])
    assert apply_model("kimura", composition, counts) == pytest.approx([-np.log(0.45)])


def test_richer_models_reduce_to_simpler_ones():
    even = np.ones(4, int)
    balanced, unbiased = np.array([[100, 30, 10, 10]]), np.array([[100, 30, 5, 5]])
    assert apply_model("tn93", even, balanced) == pytest.approx(apply_model("k80", even, balanced))
    assert apply_model("k80", even, unbiased) == pytest.approx(apply_model("jc69", even, unbiased))


def test_tn93_copes_with_bases_that_never_occur():
    two_states = -0.5 * np.log(1 - 2 * 0.1)
    for composition, counts in (([1, 0, 1, 0], [10, 1, 1, 0]), ([1, 1, 0, 0], [10, 1, 0, 0])):
        found = apply_model("tn93", np.array(composition), np.array([counts]))
        assert found == pytest.approx([two_states])


def test_the_edge_of_saturation_is_not_a_large_number():
    assert apply_model("jc69", np.ones(4, int), np.array([[4, 3, 0, 0]])) == [np.inf]
    assert apply_model("k80", np.ones(4, int), np.array([[10, 7, 1, 2]])) == [np.inf]
