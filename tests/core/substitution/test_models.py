import numpy as np
import pytest
from scipy import linalg, special

from bioseq_cli.core.substitution.gamma import discrete_rates
from bioseq_cli.core.substitution.models import FAMILY_NAMES, model_named
from bioseq_cli.core.substitution.simulation import simulate_alignment
from tests.references.evolution import pair_table, transition_probabilities
from tests.support import tree_of

UNEVEN = "+F{0.1,0.2,0.3,0.4}"
FULL = f"GTR{{1.5,4,0.7,1.2,6}}{UNEVEN}+I{{0.3}}+G4{{0.5}}"


@pytest.mark.parametrize("spelling", [*FAMILY_NAMES, FULL, f"F84{{3}}{UNEVEN}", "LG+FQ+G8{2}"])
def test_every_model_is_reversible_with_one_change_per_unit(spelling):
    model = model_named(spelling)
    flow = model.stationary[:, None] * model.rate_matrix
    np.testing.assert_allclose(flow, flow.T, atol=1e-15)
    assert np.trace(flow) == pytest.approx(-1)
    assert np.dot(*model.rate_categories) == pytest.approx(1)
    for time in (0, 1e-9, 0.3, 50):
        expected = linalg.expm(model.rate_matrix * time)
        np.testing.assert_allclose(model.transition_probabilities(time), expected, 1e-9, 1e-22)
    np.testing.assert_allclose(model_named(str(model)).rate_matrix, model.rate_matrix, 1e-5)


def test_gamma_rates_as_yang_gives_them():
    assert discrete_rates(0.5, 4) == pytest.approx([0.0334, 0.2519, 0.8203, 2.8944], abs=1e-4)


@pytest.mark.parametrize("shape", [0.01, 0.05, 0.3, 1, 7, 100, 1000])
@pytest.mark.parametrize("categories", [2, 4, 64])
def test_gamma_rates_equal_scipys(shape, categories):
    borders = special.gammaincinv(shape, np.arange(categories + 1) / categories)
    expected = np.diff(special.gammainc(shape + 1, borders)) * categories
    np.testing.assert_allclose(discrete_rates(shape, categories), expected, 1e-7, 1e-200)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("jc69", "K2P{1}"),
        ("K80{3}", "hky85{3}+FQ"),
        ("K80{3}", "F84{1}"),
        (f"HKY{{3}}{UNEVEN}", f"TN{{3,3}}{UNEVEN}"),
        (f"TN93{{3,5}}{UNEVEN}", "GTR{1/3/1/1/5}+FU{0.1, 0.2, 0.3, 0.4}"),
        ("GTR{1,2,3,4,5}", "GTR{2,4,6,8,10,2}"),
    ],
)
def test_spellings_of_one_process(a, b):
    np.testing.assert_allclose(model_named(a).rate_matrix, model_named(b).rate_matrix)


def test_amino_acids_are_in_their_published_order():
    model = model_named("LG")
    i, v, w = model.alphabet.encode("IVW")
    exchange = model.rate_matrix / model.stationary
    assert model.stationary[w] == pytest.approx(0.012066, abs=1e-6)
    assert exchange[i, v] / exchange[w, v] == pytest.approx(10.649107 / 0.189510)
    given = model_named("WAG+F{" + ",".join(["0.04", "0.24", *["0.04"] * 18]) + "}")
    assert given.alphabet.letters[given.stationary.argmax()] == "R"


def test_parts_without_values_are_free():
    assert model_named("GTR+F+I+G4").free == {"rates", "frequencies", "invariant", "shape"}
    assert model_named("HKY{2.0}+G4{0.5}").free == {"frequencies"}
    assert not model_named(FULL).free | model_named("LG").free


@pytest.mark.parametrize(
    ("other", "usual"),
    [
        ("GTR+FC+IO+G4m", "GTR+F+I+G4"),
        ("HKY+FE+Gm", "HKY+FQ+G4"),
        ("HKY+FU", "HKY+FQ"),
        ("LG+FU", "LG"),
        ("TNe", "TN93+FQ"),
        ("TN93ef+FO", "TN93+FO"),
        ("010010", "HKY"),
        ("K80{2/5}", "K80{2.5}"),
        ("HKY{1/3/1/1/3/1}+IU{0.2}", "HKY{3}+I{0.2}"),
        ("TrN{2/6/8}+FU{0.1/0.2/0.3/0.4}", "TN93{3,4}+F{0.1,0.2,0.3,0.4}"),
        ("GTR{2/4/6/8/10/2}+G8m{0.5}", "GTR{1,2,3,4,5}+G8{0.5}"),
    ],
)
def test_the_spellings_of_raxml_ng_and_iqtree(other, usual):
    assert model_named(other) == model_named(usual)


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("XYZ", "the substitution models are"),
        ("HKY{2", "is not spelled like"),
        ("GTR{1,2}", "takes 5 values"),
        ("JC{1}", "takes 0 values"),
        ("K80{-1}", "from 0 up"),
        ("K80{nan}", "from 0 up"),
        ("K80{0}", "from 1e-6"),
        ("F81+F{0.5,0.5,0.5,0.5}", "sum to 1"),
        ("JC+I{1}", "less than 1"),
        ("JC+G{0}", "the shape must"),
        ("JC+G1", "categories"),
        ("JC+R4", "not supported"),
        ("JC+G+G8", "once"),
        ("JC+G4a", "medians.* not supported"),
        ("JC+ASC_LEWIS", "ASC_LEWIS .* not supported"),
        ("Q.pfam+G", "Q.PFAM is not supported"),
        ("JC+IU", "needs its value"),
        ("HKY{1/2/3/4/5/6}", "do not fit HKY"),
    ],
)
def test_bad_spellings(spelling, cause):
    with pytest.raises(ValueError, match=cause):
        model_named(spelling)


@pytest.mark.parametrize("spelling", [FULL, "JC", "WAG+G4{2}"])
def test_evolved_pairs_follow_the_transition_probabilities(spelling):
    model, sites = model_named(spelling), 60_000
    tree = tree_of("((a:0.1,b:0.2):0.15,(c:0.3):0.05,d:0,e:0);")
    rows = {
        name: letters.tobytes().decode()
        for name, letters in simulate_alignment(tree, model, sites, 1)
    }
    assert rows["d"] == rows["e"]
    for a, b, time in (("a", "b", 0.3), ("b", "c", 0.7)):
        expected = sites * model.stationary[:, None] * transition_probabilities(model, time)
        found, freedom = pair_table(rows[a], rows[b], model.alphabet.letters), expected.size - 1
        assert ((found - expected) ** 2 / expected).sum() < freedom + 4 * (2 * freedom) ** 0.5
