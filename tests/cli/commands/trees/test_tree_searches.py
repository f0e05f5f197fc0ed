import re
import subprocess

import pytest

from tests.support import (
    GLOBINS,
    PRIMATES,
    bsq,
    fasta,
    large,
    letters_of,
    needs,
    random_text,
    report_of,
)

FIVE = fasta("ACTTT", "ACATT", "AACGT", "AATGT", "AATTT", names="12345")
COSTS = "  A C G T\nA 0 2 1 2\nC 2 0 2 1\nG 1 2 0 2\nT 2 1 2 0\n"


@pytest.fixture
def run(tmp_path):
    """The result and the report."""

    def both(options, *paths, **settings):
        result = bsq(f"tree --report {tmp_path}/report {options}", *paths, **settings)
        return result, report_of(tmp_path / "report")

    return both


def test_the_textbook_parsimony_tree(run, write):
    result, report = run("--method parsimony", stdin=FIVE)
    assert (report["parsimony"], report["informative_sites"], report["exact"]) == ("4", "2", "yes")
    assert bsq("tree-compare -", write("((1,2),(3,4),5);"), stdin=result).column("rf") == ["0"]
    assert (
        run("--method parsimony --topology", write("(1,2,3,4,5);"), stdin=FIVE)[1]["parsimony"]
        == "6"
    )
    assert run("--method parsimony --costs", write(COSTS), stdin=FIVE)[1]["parsimony"] == "7"


def test_the_primates(run, tmp_path):
    _, report = run("--method parsimony --best-trees", tmp_path / "trees", PRIMATES)
    assert (report["parsimony"], report["exact"], report["best_trees"]) == ("1153", "yes", "2")
    assert bsq("tree-compare", tmp_path / "trees").column("rf") == ["2"]
    result, report = run(
        "--method parsimony --max-trees 1 --best-trees", tmp_path / "trees", PRIMATES
    )
    assert "more than 1 tree" in result.err
    result, report = run("--method ml", PRIMATES)
    assert -5719.42 < float(report["loglik"]) < -5719.3
    assert (report["parameters"], report["n"]) == ("30", "898")
    again = run(
        f"--method ml --model {report['model']} --fixed-lengths --topology -",
        PRIMATES,
        stdin=result,
    )
    assert float(again[1]["loglik"]) == pytest.approx(float(report["loglik"]), abs=1e-3)
    assert again[0].out == result.out


@pytest.mark.parametrize(
    ("name", "fewest"), [("DS1", 649), ("DS2", 5085), ("DS3", 6658), ("DS4", 2235)]
)
def test_the_fewest_changes_known(run, name, fewest):
    report = run("--method parsimony", large(f"phylo/{name}.fasta"))[1]
    assert (report["parsimony"], report["exact"]) == (str(fewest), "no")


@pytest.mark.parametrize("shape", ["star", "ladder"])
def test_one_column_on_1000_tips(run, write, shape):
    star = "(" + ",".join(f"s{n}:50" for n in range(1000)) + ");"
    ladder = "(" * 999 + "s0:50" + "".join(f",s{n}:50):50" for n in range(1, 1000)) + ";"
    options = "--method ml --model JC --fixed-lengths --topology"
    _, report = run(options, write(star if shape == "star" else ladder), stdin=fasta(*"ACGT" * 250))
    assert float(report["loglik"]) == pytest.approx(-1386.294, abs=1e-3)


@needs("iqtree2")
@pytest.mark.parametrize(
    ("name", "model"),
    [
        *(("", model) for model in ("JC", "K80{3}+I{0.3}", "F81+F+G8{2}", "HKY{2.0}+G4{0.5}")),
        ("", "TN93{3,6}+F{0.1,0.2,0.3,0.4}"),
        ("DS1.fasta", "GTR{1.5,4,0.7,1.2,6}+F+I{0.2}+G4{0.7}"),
        ("raxml_101.phy", "GTR{1.5,4,0.7,1.2,6}+F+G4{0.7}"),
        *(
            ("phyml_proteic.phy", model)
            for model in ("Poisson", "LG+G4{0.6}", "WAG+F+I{0.1}", "JTT")
        ),
    ],
)
def test_fixed_trees_score_as_in_iqtree(run, write, tmp_path, name, model):
    path = large(f"phylo/{name}") if name else PRIMATES
    tree = write(re.sub(r":0(?=[,)])", ":0.001", bsq("tree --root midpoint", path).out))
    fixed = ["-te", tree, "-blfix", "-keep-ident", "-pre", tmp_path / "iq", "-quiet", "-nt", "1"]
    subprocess.run(["iqtree2", "-s", path, "-m", model, *fixed], check=True)
    theirs = re.findall(r"Log-likelihood of the tree: (\S+)", (tmp_path / "iq.iqtree").read_text())
    _, report = run(f"--method ml --model {model} --fixed-lengths --topology", tree, path)
    assert float(report["loglik"]) == pytest.approx(float(theirs[0]), abs=0.01)


def test_values_in_braces_stay_and_auto_says_what_it_chose(run):
    _, report = run("--method ml --fast --model HKY{2.0}+G4", PRIMATES)
    assert (report["kappa"], report["parameters"]) == ("2", "25")
    result, report = run("--method ml --fast --model auto", PRIMATES)
    assert "chose HKY+F+G4" in result.err
    assert (
        min((float(v), k) for k, v in report.items() if k.startswith("bic_"))[1] == "bic_HKY+F+G4"
    )


@pytest.mark.parametrize("method", ["ml", "ml --model auto --local-support 9", "parsimony"])
@pytest.mark.parametrize(
    "kinds", ["0", "00", "01", "000", "001", "012", "0011", "00120", "0120341"]
)
def test_tiny_inputs_and_identical_sequences(run, write, method, kinds):
    rows = fasta(*(random_text(40) + random_text(12, seed=kind) for kind in kinds))
    result, report = run(f"--method {method} --fast --bootstrap 2", stdin=rows)
    paths = bsq("distance -f long", stdin=result).rows
    assert len(paths) == len(kinds) * (len(kinds) - 1) // 2
    for row in paths:
        assert (row["distance"] == "0") == (kinds[int(row["a"][1])] == kinds[int(row["b"][1])])
    assert not re.search(r"\)[\d./]*[1-9][\d./]*:0[,)]", result.out)
    if method == "ml":
        options = f"--method ml --model {report['model']} --fixed-lengths --topology"
        again = run(options, write(result.out), stdin=rows)[1]
        assert float(again["loglik"]) == pytest.approx(float(report["loglik"]), abs=1e-3)


@pytest.mark.parametrize("method", ["parsimony", "ml --model JC --fast"])
def test_a_tie_gets_a_support_near_50(method):
    columns = [*["AACC"] * 5, *["ACAC"] * 5, *["AAAA"] * 90]
    rows = fasta(*map("".join, zip(*columns, strict=True)))
    [support] = re.findall(
        r"\)([\d.]+)", bsq(f"tree --method {method} --bootstrap 200", stdin=rows).out
    )
    assert 38 < float(support) < 62


@pytest.mark.parametrize("method", ["parsimony", "ml --model HKY --local-support 50"])
def test_threads_change_nothing(method):
    rows = fasta(*(row[:150] for row in letters_of(PRIMATES).values()))
    rows += fasta(random_text(150), names=["noise"])
    one, two = (bsq(f"tree --method {method} --bootstrap 3 -j {n}", stdin=rows) for n in (1, 2))
    assert one.out == two.out


def test_ancestors_are_named_in_the_tree(tmp_path, write):
    rows = fasta(
        "AAAAAAAAGT", "AAAAAAAAG-", "CCAAAAAAGT", "CCAAAAATGT", "CCTAAAAAGT", names="abcde"
    )
    options = f"tree --method ml --model JC --ancestors {tmp_path}/old"
    found = bsq(f"{options} --local-support 99 --collapse 50 --root a,b", stdin=rows).out
    assert re.fullmatch(
        r"\(\(a:.*\)Node2/[\d.]+:[\d.]+,\([^()]*\)Node3/[\d.]+:[\d.]+\)Node1;\n", found
    )
    kept = letters_of(tmp_path / "old")
    assert (list(kept), kept["Node2"], kept["Node3"]) == (
        ["Node1", "Node2", "Node3"],
        "AAAAAAAAGT",
        "CCAAAAAAGT",
    )
    bsq(
        f"{options} --topology",
        write("((a,b)mine/5,c,d,e);"),
        "--bootstrap=2",
        stdin=rows.replace("T", "U"),
    )
    assert letters_of(tmp_path / "old")["mine"] == "AAAAAAAAGU"
    assert list(letters_of(tmp_path / "old")) == ["Node1", "mine"]


def test_constant_columns_give_no_lengths():
    assert bsq("tree --method ml", stdin=fasta("AAAA", "AAAN", "NAAA")).out == "(s0:0,s1:0,s2:0);\n"


def test_different_tips_with_no_length_between_them(run, write):
    options = "--method ml --model JC --fixed-lengths --topology"
    result, report = run(options, write("(s0:0,s1:0);"), stdin=fasta("A", "C"))
    assert "0 is taken as 1e-06" in result.err
    assert float(report["loglik"]) == pytest.approx(-15.607, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "given", "status", "cause"),
    [
        ("--method parsimony", GLOBINS.read_text(), 1, "needs a multiple alignment"),
        ("--method parsimony", "3\na\nb 1\nc 1 4\n", 1, "needs a multiple alignment"),
        ("--method ml --model LG", FIVE, 1, "LG is for protein"),
        ("--method ml --model logdet", FIVE, 2, "the substitution models are"),
        ("--model GTR+G4", FIVE, 2, "needs --method ml"),
        ("--method ml --gamma 1", FIVE, 2, "--gamma cannot"),
        ("--method parsimony --local-support 9", FIVE, 2, "--local-support cannot"),
        ("--fast", FIVE, 2, "--fast cannot"),
        ("--method ml --alphabet 01", fasta("01", "11"), 1, "no substitution model"),
        ("--method ml --topology {}", "((1,2),3,4,x);", 1, "has '5'; only standard input has 'x'"),
        ("--method ml --fixed-lengths --topology {}", "(1:1,2:-1,3:1,4:1,5:1);", 1, "negative"),
        ("--method parsimony --costs {}", COSTS.replace("A 0 2", "A 0 3"), 1, "the way back"),
        ("--method parsimony --costs {}", COSTS.replace("A 0", "A 5"), 1, "are these scores"),
        ("--method parsimony --costs {}", COSTS.replace(" 1", " 9"), 1, "by way of"),
        ("--method parsimony --costs {}", " A C\nA 0 1\nC 1 0\n", 1, "no costs for G"),
    ],
)
def test_refusals(write, options, given, status, cause):
    assert (
        cause in bsq(f"tree {options.format(f'- {write(FIVE)}')}", stdin=given, status=status).error
    )
