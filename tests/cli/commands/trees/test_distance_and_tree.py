import re

import pytest

from tests.support import GLOBINS, LAMBDA, PRIMATES, bsq, fasta, letters_of, random_text, report_of

ADDITIVE = "name\ta\tb\tc\td\na\t0\t6\t7\t5\nb\t6\t0\t11\t9\nc\t7\t11\t0\t6\nd\t5\t9\t6\t0\n"


def between(result, a, b):
    return next(row[b] for row in result.rows if row["name"] == a)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("p", 0.08928571),
        ("jc69", 0.09506378),
        ("k80", 0.09777576),
        ("f81", 0.09532263),
        ("f84", 0.09894551),
        ("tn93", 0.09908008),
    ],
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
    for options in ("", "--method bionj", "--method ls", "--bootstrap 3 --collapse 50"):
        assert bsq(f"tree {options}", stdin=rows).out == f"{tree}\n"
    for command in ("tree --root midpoint", "tree --root s0", "tree-draw", "tree-consensus"):
        assert "s0" in bsq(command, stdin=tree).out
    assert bsq("tree", stdin=bsq("distance", stdin=tree)).out == f"{tree}\n"
    assert bsq("tree", stdin=bsq("distance", stdin=rows)).out == f"{tree}\n"


def test_newick_is_only_rewritten():
    tree = "(a:0.0000003,b:0.000002,(c:-0.1,d)90:1);\n"
    assert bsq("tree", stdin=tree).out == tree
    assert "--method cannot" in bsq("tree --method upgma", stdin=tree, status=2).error


@pytest.mark.parametrize(
    "model", ["count", "p", "f81", "f84", "tn93", "gtr", "logdet", "paralinear"]
)
def test_no_model_has_a_distance_without_sites(model):
    result = bsq(f"distance -f long --model {model}", stdin=fasta("AC--", "--GT"))
    assert result.out == "a\tb\tdistance\tvariance\tsites\ns0\ts1\tNA\tNA\t0\n"
    assert "'s0' and 's1' have no site in common" in result.err


def test_logdet_says_when_a_base_is_missing():
    rows = fasta("ACGACG", "ACGACC")
    assert "all four bases" in bsq("distance --model logdet", stdin=rows).err
    assert "all four bases" in bsq("tree --model paralinear", stdin=rows, status=1).error


@pytest.mark.parametrize("options", ["--model p", "--alphabet protein", "--model gtr"])
def test_complete_deletion_drops_a_column_for_every_pair(options):
    rows, command = ["ACGTACGTAC", "ACGTACGAAA", "ACGTACG-AC"], f"distance -f long {options}"
    found = bsq(f"{command} --deletion complete", stdin=fasta(*rows))
    assert found.out == bsq(command, stdin=fasta(*(row[:7] + row[8:] for row in rows))).out
    assert found.column("sites", int) == [9, 9, 9]
    assert (
        "no column"
        in bsq(f"{command} --deletion complete", stdin=fasta("A-", "-A"), status=1).error
    )


@pytest.mark.parametrize("layout", ["phylip", "lower", "long"])
def test_every_layout_reads_back(layout):
    written = bsq(f"distance -f {layout}", PRIMATES)
    assert bsq("distance", stdin=written).out == bsq("distance", PRIMATES).out


def test_phylip_names():
    found = bsq("distance -f lower", stdin="('a b':1,c:2);")
    assert found.out == "    2\na b       \nc          3\n"
    assert bsq("tree", stdin=found).out == "('a b':1.5,c:1.5);\n"
    assert "blank" in bsq("distance -f phylip", stdin="('Homo sapiens':1,c:2);", status=1).error


@pytest.mark.parametrize(
    ("path", "model"), [(PRIMATES, "tn93"), (PRIMATES, "kmer"), (GLOBINS, "lg"), (GLOBINS, "kmer")]
)
def test_against_gives_a_corner_of_the_square(write, path, model):
    names, rows = zip(*letters_of(path).items(), strict=True)
    some, others = fasta(*rows[:3], names=names[:3]), write(fasta(*rows[3:], names=names[3:]))
    square = bsq(f"distance --model {model}", path).rows
    found = bsq(f"distance --model {model} --against", others, stdin=some).rows
    assert found == [{key: row[key] for key in ("name", *names[3:])} for row in square[:3]]
    listed = bsq(f"distance --model {model} -f long --against", others, stdin=some)
    assert listed.column("distance") == [row[name] for row in found for name in names[3:]]


def test_kmer_ignores_strand_and_contigs(write):
    [genome] = letters_of(LAMBDA).values()
    changed = "".join(
        "CGTA"["ACGT".index(x)] if at % 97 in (0, 5) else x for at, x in enumerate(genome)
    )
    turned = genome[::-1].translate(str.maketrans("ACGT", "TGCA"))
    files = [
        write(fasta(genome), "whole.fa"),
        write(fasta(turned[30_000:], turned[:30_020]), "draft.v2.fna"),
        write(fasta(changed), "changed.fa"),
        write(fasta("ACGT"), "short.fa"),
    ]
    result = bsq("distance --model kmer --per-file", *files)
    assert between(result, "whole", "draft.v2") == "0"
    assert 0.012 < float(between(result, "whole", "changed")) < 0.021
    assert "'whole' and 'short' include one with no whole k-mer" in result.err


def test_kmer_gives_unrelated_sequences_no_distance():
    rows = fasta(*(random_text(5000, seed=seed) for seed in range(8)))
    assert set(bsq("distance --model kmer -f long", stdin=rows).column("distance")) == {"NA"}


def test_dots_for_matches_get_a_warning():
    assert "dots are read as gaps" in bsq("distance", stdin=fasta("ACGT", "...A")).err


def test_path_lengths_and_their_check():
    assert bsq("distance", stdin="((a:1,b:5):2,c:4,d:2);").out == ADDITIVE
    assert bsq("distance --check", stdin=ADDITIVE).out.splitlines() == [
        "condition\tholds\texcess\ta\tb\tc\td",
        "metric\tyes\t0\tNA\tNA\tNA\tNA",
        "three-point\tno\t4\ta\tb\tc\tNA",
        "four-point\tyes\t0\tNA\tNA\tNA\tNA",
    ]
    clock = bsq("tree --method upgma", PRIMATES)
    assert bsq("distance --check", stdin=clock).column("holds") == ["yes"] * 3
    assert bsq("distance --check", stdin="3\na\nb 1\nc 1 4\n").column("holds") == ["no"] * 3


def columns(*patterns):
    return fasta(*map("".join, zip(*patterns, strict=True)), names="abcd")


@pytest.mark.parametrize("method", ["nj", "bionj", "ls"])
def test_a_tie_gets_a_support_near_50(method):
    rows = columns(*["AACC"] * 5, *["ACAC"] * 5, *["AAAA"] * 90)
    [support] = re.findall(
        r"\)([\d.]+)", bsq(f"tree --bootstrap 400 --method {method}", stdin=rows).out
    )
    assert 42 < float(support) < 58


@pytest.mark.parametrize("method", ["nj", "bionj", "upgma", "ls"])
def test_identical_sequences_get_no_length_and_no_support(method):
    rows = fasta(*[random_text(50)] * 6)
    found = bsq(f"tree --bootstrap 10 --method {method}", stdin=rows).out
    assert set(re.findall(r"[):]([\d.]+)", found)) == {"0"}


def test_replicates_give_the_supports_on_any_threads(tmp_path, write):
    kept = tmp_path / "replicates"
    found = bsq("tree --bootstrap 30 -j 2 --root Pongo --replicates", kept, PRIMATES)
    assert found.out == bsq("tree --bootstrap 30 -j 1 --root Pongo", PRIMATES).out
    assert found.out != bsq("tree --bootstrap 30 --seed 2 --root Pongo", PRIMATES).out
    plain = write(bsq("tree --root Pongo", PRIMATES).out)
    assert bsq("tree-consensus --onto", plain, kept).out == found.out


def test_replicates_that_fail_are_counted(tmp_path):
    rows = columns(*["AA--"] * 9, *["--CC"] * 9, "AAAA")
    result = bsq(
        "tree --bootstrap 50 --replicates", tmp_path / "t", "--report", tmp_path / "r", stdin=rows
    )
    failed = int(report_of(tmp_path / "r")["failed_replicates"])
    assert 8 < failed < 30
    assert f"{failed} of 50 replicates failed" in result.err
    assert len((tmp_path / "t").read_text().splitlines()) == 50 - failed


def test_a_given_topology_is_fitted_or_scored(tmp_path, write):
    report, wrong = tmp_path / "report", write("((a:1,c:1)x:1,(b:1,d:1):1);")
    assert bsq("tree --topology", write("((d,c),(b,a));"), stdin=ADDITIVE).out == (
        "((d:2,c:4):1,(b:5,a:1):1);\n"
    )
    assert ")x:0," in bsq("tree --report", report, "--topology", wrong, stdin=ADDITIVE).out
    assert float(report_of(report)["sum_of_squares"]) == pytest.approx(16 / 3)
    kept = bsq("tree --fixed-lengths --report", report, "--topology", wrong, stdin=ADDITIVE)
    assert kept.out == wrong.read_text() + "\n"
    assert report_of(report)["sum_of_squares"] == str(4 + 25 + 1 + 49 + 49 + 4)
    error = bsq("tree --topology", write("(a,b,c,e);"), stdin=ADDITIVE, status=1).error
    assert re.search("only standard input has 'd'; only .* has 'e'", error)


def test_simulated_alignments_give_their_tree_back(write):
    true = write("((a:0.1,b:0.3):0.05,(c:0.2,d:0.02):0.1,e:0.15);")
    for spelling, options in (
        ("GTR{1,4,1,2,5}+F{.1,.2,.3,.4}", "--model gtr"),
        ("LG+G{1}", "--gamma 1"),
    ):
        rows = bsq(f"simulate --length 20000 --model '{spelling}' --tree", true)
        [row] = bsq("tree-compare -", true, stdin=bsq(f"tree {options}", stdin=rows)).rows
        assert (row["rf"], float(row["branch_score"])) == ("0", pytest.approx(0, abs=0.02))
    assert "taken as HKY{2}+F{" in bsq("simulate --length 9 --model HKY --tree", true).err


@pytest.mark.parametrize(
    ("line", "given", "status", "cause"),
    [
        ("tree --bootstrap 5", ADDITIVE, 1, "needs a multiple alignment"),
        ("tree --bootstrap 5", fasta("ACGT", "ACG"), 1, "needs a multiple alignment"),
        ("tree --bootstrap 5 --model kmer", fasta("ACGT", "ACGA"), 1, "kmer uses none"),
        ("tree", fasta("AC", "AC", "--"), 1, "remove 's2', which lacks 2"),
        ("tree", "3\na 0 1 -1\nb 1 0 3\nc -1 3 0\n", 1, "impossible distance"),
        ("tree --collapse 50", ADDITIVE, 2, "without --bootstrap"),
        ("tree --fixed-lengths", ADDITIVE, 2, "without --topology"),
        ("distance --gamma 1", ADDITIVE, 2, "on a distance matrix"),
        ("distance --gamma 1 --model p", fasta("ACGT", "ACGA"), 2, "has no rates"),
        ("distance -k 3", fasta("ACGT", "ACGA"), 2, "without --model kmer"),
        ("distance --deletion complete", fasta("ACGT", "ACG"), 2, "multiple alignment"),
        ("distance --check", fasta("AAAA", "CCCC"), 1, "saturated for 's0' and 's1'"),
        ("distance", "(a:1,b);", 1, "above 'b' has no length"),
        ("distance", "(a:1,b:1);(a:1,b:1);", 1, "several trees"),
        ("simulate --tree - --model JC --length 5", "(a:1,b:-1);", 1, "is negative"),
        ("simulate --tree - --model JC --length 5", "(a:1,:1);", 1, "has no name"),
        ("simulate --tree - --model JC+X --length 5", "(a:1,b:1);", 2, "+X is not supported"),
        ("simulate --model JC --length 5", "", 2, "needs --tree"),
    ],
)
def test_refusals(line, given, status, cause):
    assert cause in bsq(line, stdin=given, status=status).error
