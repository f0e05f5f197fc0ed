import pytest

from tests.support import GLOBINS, PRIMATES, bsq, fasta

ADDITIVE = "name\ta\tb\tc\td\na\t0\t6\t7\t5\nb\t6\t0\t11\t9\nc\t7\t11\t0\t6\nd\t5\t9\t6\t0\n"


def between(result, a, b):
    return next(row[b] for row in result.rows if row["name"] == a)


@pytest.mark.parametrize(
    ("model", "expected"),
    [("p", 0.08928571), ("jc69", 0.09506378), ("k80", 0.09777576), ("tn93", 0.09908008)],
)
def test_human_and_chimpanzee_as_ape_gives_them(simd, model, expected):
    result = bsq(f"distance --model {model}", PRIMATES)
    assert float(between(result, "Homo_sapiens", "Pan")) == pytest.approx(expected, abs=1e-8)


def test_each_pair_has_its_own_columns():
    result = bsq("distance --model p", stdin=fasta("ACGTACGT", "ACGTACGA", "ACGTACG-"))
    assert result.out == "name\ts0\ts1\ts2\ns0\t0\t0.125\t0\ns1\t0.125\t0\t0\ns2\t0\t0\t0\n"


@pytest.mark.parametrize(
    ("rows", "cause"), [(("AAAA", "CCCC"), "saturated"), (("AC--", "--GT"), "no site in common")]
)
def test_an_undefined_distance_is_na_with_its_cause(rows, cause):
    result = bsq("distance --model jc69", stdin=fasta(*rows))
    assert between(result, "s0", "s1") == "NA"
    assert "'s0' and 's1'" in result.err
    assert cause in result.err
    assert "'s0' and 's1'" in bsq("tree", stdin=result, status=1).error


def test_tree_caps_saturated_distances():
    result = bsq("tree --model jc69", stdin=fasta("AAAA", "CCCC"))
    assert result.out == "(s0:2.5,s1:2.5);\n"
    assert "capped at 5" in result.err


@pytest.mark.parametrize("command", ["distance", "tree", "distance --model p -j 2"])
def test_unaligned_sequences_give_what_align_gives(command):
    direct = bsq(command, GLOBINS)
    assert "aligning each pair first" in direct.err
    assert bsq(command, stdin=bsq("align", GLOBINS)).raw == direct.raw


def test_the_guess_about_alignment_can_be_overridden():
    shifted = fasta("ACGTTGCAAGGCTTAC", "CGTTGCAAGGCTTACG")
    assert between(bsq("distance --model p", stdin=shifted), "s0", "s1") == "0.75"
    assert between(bsq("distance --model p --align", stdin=shifted), "s0", "s1") == "0"
    assert "columns" in bsq("distance --no-align", GLOBINS, status=1).error


def test_a_dna_model_is_refused_for_protein():
    assert "for DNA only" in bsq("distance --model k80", GLOBINS, status=1).error


def test_pairs_that_were_never_aligned_are_named(write):
    pairs = bsq("align", write(fasta("ACGT", names=["q"])), write(fasta("ACGT", "ACGA")))
    assert "no alignment of 's0' with 's1'" in bsq("distance", stdin=pairs, status=1).error


def test_neighbour_joining_on_an_additive_matrix():
    assert bsq("tree", stdin=ADDITIVE).out == "((a:1,b:5):2,c:4,d:2);\n"


def test_upgma_weighs_clusters_by_size():
    matrix = "4\na\nb 2\nc 4 4\nd 10 10 16\n"
    assert bsq("tree --method upgma", stdin=matrix).out == "(((a:1,b:1):1,c:2):4,d:6);\n"


def test_negative_lengths():
    matrix = "3\na\nb 1\nc 1 4\n"
    assert bsq("tree --negative keep", stdin=matrix).out == "(a:-1,b:2,c:2);\n"
    result = bsq("tree", stdin=matrix)
    assert result.out == "(a:0,b:2,c:2);\n"
    assert "1 negative branch length" in result.err


@pytest.mark.parametrize(
    ("count", "tree"), [(1, "(s0:0);"), (2, "(s0:0,s1:0);"), (3, "(s0:0,s1:0,s2:0);")]
)
def test_tiny_inputs_give_trees(count, tree):
    rows = fasta(*["ACGT"] * count)
    assert bsq("tree", stdin=rows).out == f"{tree}\n"
    assert bsq("tree", stdin=bsq("distance", stdin=rows)).out == f"{tree}\n"


def test_newick_is_only_rewritten():
    tree = "(a:0.0000003,b:0.000002,(c:-0.1,d)90:1);\n"
    assert bsq("tree", stdin=tree).out == tree
    assert "--method cannot" in bsq("tree --method upgma", stdin=tree, status=2).error
