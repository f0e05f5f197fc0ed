import re
import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from bioseq_cli.core.substitution.gamma import discrete_rates
from bioseq_cli.core.substitution.models import model_named
from bioseq_cli.core.substitution.simulation import simulate_alignment
from tests.examples import BLOCKS, PHAST_MODEL
from tests.references.phylogeny import pruned
from tests.support import PRIMATES, bsq, fasta, large, letters_of, needs, report_of, tree_of

FIXED = "--rho 0.3 --transitions 0.2,0.1"
MODEL, TREE = model_named("K80{2}"), tree_of("(a:0.2,(b:0.3,c:0.4):0.1);")


def wiggle(text):
    found = {}
    for block in text.split("fixedStep")[1:]:
        head, *values = block.splitlines()
        found |= dict(enumerate(map(float, values), int(re.search(r"start=(\d+)", head)[1])))
    return found


@pytest.mark.parametrize("options", [FIXED, "--rates 3 --autocorrelation 0.8"])
def test_posteriors_and_elements_equal_those_of_all_paths(write, tmp_path, options):
    rows = {"a": "AAC-GTTA", "b": "AACTNATA", "c": "AAGTNCTA"}
    rates, start = np.array([0.3, 1]), np.array([1, 2]) / 3
    transitions = np.array([[0.8, 0.2], [0.1, 0.9]])
    if options != FIXED:
        rates, start, transitions = discrete_rates(2, 3), np.ones(3) / 3, 0.8 * np.eye(3) + 0.2 / 3
    trees = (replace(TREE, lengths=TREE.lengths * rate) for rate in rates)
    emitted = np.exp([pruned(tree, rows, MODEL) for tree in trees])
    emitted[0, 4] = 0  # Only one row has data.
    paths = np.array(list(product(range(len(rates)), repeat=8)))
    probabilities = start[paths[:, 0]] * transitions[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    probabilities *= emitted[paths, np.arange(8)].prod(axis=1)
    expected = np.delete(probabilities @ (paths == 0) / probabilities.sum(), 3)

    line = f"conserve {options} --model {write(PHAST_MODEL)} --report {tmp_path}/report"
    given = fasta(*rows.values(), names=rows)
    found = wiggle(bsq(f"{line} -f wig", stdin=given).out)
    assert found == pytest.approx(dict(enumerate(expected, 1)), abs=1e-6)
    assert float(report_of(tmp_path / "report")["loglik"]) == pytest.approx(
        np.log(probabilities.sum())
    )
    best = np.delete(paths[probabilities.argmax()], 3) == 0
    elements = bsq(line, stdin=given).rows
    covered = [at for row in elements for at in range(int(row["start"]), int(row["end"]) + 1)]
    assert covered == (1 + np.flatnonzero(best)).tolist()


def test_maf_gives_places_on_the_chromosome(write):
    line = f"conserve --rho 0.1 --transitions 0.3,0.3 --model {write(PHAST_MODEL)}"
    result = bsq(line, stdin=BLOCKS)
    assert [list(row.values())[:3] for row in result.rows] == [
        ["chr2", "11", "18"],
        ["chr2", "41", "46"],
    ]
    assert "ignoring the gamma rates" in result.err
    scaled = replace(TREE, lengths=TREE.lengths / 10)
    rows = dict.fromkeys("abc", "GGCCAT")
    odds = (pruned(scaled, rows, MODEL) - pruned(TREE, rows, MODEL)).sum() / np.log(2)
    curve = wiggle(bsq(f"{line} -f wig", stdin=BLOCKS).out)
    assert list(curve) == [*range(11, 23), *range(41, 47)]
    assert float(result.rows[1]["log_odds"]) == pytest.approx(odds, 1e-5)
    assert float(result.rows[1]["posterior"]) == pytest.approx(
        np.mean(list(curve.values())[12:]), 1e-5
    )
    assert bsq(f"{line} -f bed", stdin=BLOCKS).out.startswith("chr2\t10\t18\tconserved\t")
    runs = [row.split("\t") for row in bsq(f"{line} -f bedgraph", stdin=BLOCKS).out.splitlines()]
    assert {at + 1: float(x[3]) for x in runs for at in range(int(x[1]), int(x[2]))} == curve
    turned = bsq(f"{line} --reference c", stdin=BLOCKS).rows
    assert [list(row.values())[:3] for row in turned] == [["y", "15", "20"], ["y", "39", "47"]]


def test_a_second_row_of_a_species_is_left_out(write):
    line = f"conserve {FIXED} -f wig --model {write(PHAST_MODEL)}"
    result = bsq(line, stdin=BLOCKS + "s b.other 0 6 + 50 TTTTTT\n")
    assert "twice in 1 block" in result.err
    assert result.out == bsq(line, stdin=BLOCKS).out


def test_overlapping_blocks_lose_only_the_overlap(write):
    line = f"conserve {FIXED} -f wig --model {write(PHAST_MODEL)}"
    longer = BLOCKS.replace("18 4 + 100 ACGT", "16 6 + 100 G-TACGT").replace(
        "4 - 50 CATG", "7 - 50 AAACATG"
    )
    result = bsq(line, stdin=longer)
    assert "aligned twice at 2 positions" in result.err
    assert result.out == bsq(line, stdin=BLOCKS).out


@pytest.mark.parametrize("given", ["tree and model", "tree", "nothing"])
def test_simulated_values_are_recovered(write, tmp_path, given):
    random, newick = np.random.default_rng(1), "((a:0.2,b:0.3):0.1,(c:0.4,d:0.1):0.1,e:0.3);"
    lengths = random.geometric(np.tile([0.005, 0.02], 200))
    conserved, tree = np.repeat(np.arange(400) % 2, lengths), tree_of(newick)
    fast, slow = (
        dict(
            simulate_alignment(
                replace(tree, lengths=tree.lengths * rate), MODEL, len(conserved), seed
            )
        )
        for seed, rate in enumerate((1, 0.25))
    )
    rows = [np.where(conserved, slow[name], fast[name]).tobytes().decode() for name in "abcde"]
    options = f"--tree {write(newick)}" * ("tree" in given) + " --model K80{2}" * ("model" in given)
    result = bsq(
        f"conserve {options} -f wig --report {tmp_path}/r", stdin=fasta(*rows, names="abcde")
    )
    report = report_of(tmp_path / "r")
    assert [float(report[x]) for x in ("rho", "mu", "nu")] == pytest.approx(
        [0.25, 0.02, 0.005], rel=0.2
    )
    assert tree_of(report["tree"]).lengths[1:].sum() == pytest.approx(1.5, rel=0.03)
    assert ((np.array(list(wiggle(result.out).values())) > 0.5) == conserved).mean() > 0.93


CLOSE = tree_of("((a:0.004,b:0.006):0.003,(c:0.01,d:0.002):0.005,(e:0.007,f:0.003):0.002);")


def drawn(tree, columns, seed, spelling="HKY{4}"):
    return np.array(
        [row for _, row in simulate_alignment(tree, model_named(spelling), columns, seed)]
    )


def as_fasta(rows):
    return fasta(*(row.tobytes().decode() for row in rows), names="abcdef")


@pytest.mark.parametrize(
    "options", ["", "--rates 4", "--transitions 0.01,0.01", "--rho 0.3 --transitions 0.01,0.01"]
)
@pytest.mark.parametrize("seed", range(6))
def test_neutral_columns_have_no_element(options, seed):
    rows = drawn(CLOSE, 5000, seed, "LG" if seed == 5 else "HKY{4}")
    if seed % 2:
        rows[1:, :500], rows[2, 900:2000] = ord("?"), ord("-")
    result = bsq(f"conserve {options}", stdin=as_fasta(rows))
    assert not result.rows
    assert "no better than one state" in result.err


def test_without_elements_the_report_is_of_one_state(tmp_path):
    rows = as_fasta(drawn(CLOSE, 20_000, 1))
    result = bsq("conserve --model JC -f wig --report", tmp_path / "r", stdin=rows)
    assert set(wiggle(result.out).values()) == {0}
    bsq("tree --method ml --model JC --report", tmp_path / "ml", stdin=rows)
    report, plain = report_of(tmp_path / "r"), report_of(tmp_path / "ml")
    assert (report["rho"], report["parameters"]) == ("NA", plain["parameters"])
    assert report["loglik"] == report["loglik_one_state"]
    assert float(report["loglik"]) == pytest.approx(float(plain["loglik"]), abs=0.01)
    length = tree_of(report["tree"]).lengths[1:].sum()
    assert length == pytest.approx(float(plain["tree_length"]), rel=0.01)


@pytest.mark.parametrize("options", ["", "--transitions 0.01,0.001"])
def test_one_element_among_neutral_columns_is_found(options):
    rows = drawn(replace(CLOSE, lengths=40 * CLOSE.lengths), 5000, 1)
    rows[:, 2000:2060] = rows[0, 2000:2060]
    result = bsq(f"conserve {options}", stdin=as_fasta(rows))
    [element] = result.rows
    assert (int(element["start"]), int(element["end"])) == pytest.approx((2001, 2060), abs=8)
    assert "no better" not in result.err


def test_a_fit_on_a_bound_says_so():
    result = bsq("conserve", PRIMATES)
    assert "nu ended on its bound of 0.5" in result.err
    assert "no more often than by chance" in result.err
    assert "warning" not in bsq("conserve --transitions 0.05,0.02", PRIMATES).err


@needs("phyloFit")
@pytest.mark.parametrize("columns", [60, 898])
@pytest.mark.parametrize("family", ["JC69", "K80", "F81", "HKY85", "REV", "SSREV"])
def test_each_reversible_model_of_phylofit_scores_as_in_phastcons(write, tmp_path, family, columns):
    """In 60 columns some changes are never seen, and get a rate of about 0."""
    rows, tree = letters_of(PRIMATES), write(bsq("tree", PRIMATES).out, "t.nwk")
    path = write(fasta(*(row[:columns] for row in rows.values()), names=rows), "rows.fa")
    fixed = "--rho 0.3 --transitions 0.01,0.01"
    for line in (
        f"phyloFit -q --tree {tree} --subst-mod {family} -o m {path}",
        f"phastCons {fixed} --lnl lnl {path} m.mod",
    ):
        subprocess.run(line.split(), cwd=tmp_path, capture_output=True, check=True)
    bsq(f"conserve {fixed} --model {tmp_path}/m.mod --report {tmp_path}/r", path)
    expected = float((tmp_path / "lnl").read_text().split()[-1])
    assert float(report_of(tmp_path / "r")["loglik"]) == pytest.approx(expected, abs=0.01)


def test_the_lengths_of_an_f81_file_are_changes_per_site(write, tmp_path):
    matrix = "-.9 .2 .3 .4\n.1 -.8 .3 .4\n.1 .2 -.7 .4\n.1 .2 .3 -.6"
    newick = "(a:0.2,(b:0.3,c:0.4):0.1);"
    model = write(f"SUBST_MOD: F81\nBACKGROUND: .1 .2 .3 .4\nRATE_MAT:\n{matrix}\nTREE: {newick}\n")
    bsq(f"conserve {FIXED} --report {tmp_path}/r --model", model, stdin=BLOCKS)
    assert report_of(tmp_path / "r")["tree"] == newick


def test_the_figures_of_phastcons(tmp_path):
    model, path = large("phylohmm/hpmrc-rev-dg-global.mod"), large("phylohmm/hpmrc.fa")
    line = f"conserve --rho 0.3 --transitions 0.01,0.005 --report {tmp_path}/r --model {model}"
    result = bsq(line, path)
    assert float(report_of(tmp_path / "r")["loglik"]) == pytest.approx(-48598.80, abs=0.01)
    assert result.column("start", int) == [
        1685,
        2762,
        4413,
        10204,
        11243,
        11422,
        16135,
        16688,
        16784,
    ]
    assert result.column("end", int) == [1840, 4352, 5316, 10413, 11382, 11539, 16295, 16762, 16924]
    assert [round(x) for x in result.column("log_odds", float)] == [
        46,
        427,
        207,
        39,
        19,
        22,
        45,
        41,
        36,
    ]


@needs("phastCons")
@pytest.mark.parametrize("case", ["blocks", "two states", "rates"])
def test_posteriors_equal_those_of_phastcons(write, case):
    model, path = write(PHAST_MODEL, "m.mod"), write(BLOCKS, "b.maf")
    if case != "blocks":
        model, path = large("phylohmm/hpmrc-rev-dg-global.mod"), large("phylohmm/hpmrc.fa")
    ours = theirs = "--rho 0.3 --transitions 0.01,0.005"
    if case == "rates":
        ours, theirs = "--rates 10 --autocorrelation 0.9", "--FC --lambda 0.9"
    done = subprocess.run(
        ["phastCons", *theirs.split(), path, model], capture_output=True, text=True
    )
    expected, found = (
        wiggle(done.stdout),
        wiggle(bsq(f"conserve {ours} -f wig --model", model, path).out),
    )
    assert len(expected) > 0.9 * len(found)
    assert max(abs(found[place] - value) for place, value in expected.items()) < 0.001


def test_a_model_may_have_any_scale_and_numbered_tips(write):
    doubled = re.sub(
        r"(?m)^  .*", lambda m: " ".join(str(2 * float(x)) for x in m[0].split()), PHAST_MODEL
    )
    doubled = doubled.partition("TREE")[0] + "TREE: (1:0.1,(2:0.15,3:0.2):0.05);\n"
    a, b = (
        bsq(f"conserve {FIXED} -f wig --model", write(x), stdin=BLOCKS)
        for x in (PHAST_MODEL, doubled)
    )
    assert a.out == b.out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("c:0.4", "x:0.4", "only standard input has 'c'; only"),
        ("c:0.4", "c", "has no length"),
        ("ORDER: 0", "ORDER: 2", "order 0"),
        ("BACKGROUND", "OTHER", "no line BACKGROUND:"),
        ("  0.25 0.5 0.25 -1\n", "", "line 7: RATE_MAT must have 16 numbers"),
        ("-1 0.25 0.5 0.25", "-1 0.5 0.25 0.25", "not reversible"),
        ("-1 0.25 0.5 0.25", "-2 0.25 0.5 0.25", "sum to 0"),
    ],
)
def test_broken_models(write, old, new, cause):
    assert (
        cause
        in bsq(
            "conserve --model", write(PHAST_MODEL.replace(old, new)), stdin=BLOCKS, status=1
        ).error
    )


@pytest.mark.parametrize(
    ("options", "given", "status", "cause"),
    [
        ("--reference z", BLOCKS, 1, "it has 'a', 'b', 'c'"),
        ("--reference z", fasta("AC", "AC"), 1, "no row 'z'"),
        ("", BLOCKS.replace("40 6", "40 7"), 1, "line 11: the size of 'a.chr2'"),
        ("", fasta("ACGT"), 1, "another row"),
        ("", fasta("ACGT", "ACGT"), 1, "no column varies"),
        ("--rates 3 --rho 0.5", BLOCKS, 2, "--rho cannot"),
        ("--transitions 0.5", BLOCKS, 2, "two probabilities"),
    ],
)
def test_refusals(options, given, status, cause):
    assert cause in bsq(f"conserve {options}", stdin=given, status=status).error
