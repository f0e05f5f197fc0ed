"""msa on diverged and large families, along a given tree, and exactly; and with its tree."""

import random
import re

import numpy as np
import pytest

from benchmarks.scorers.balibase import accuracy, aligned_rows
from bioseq_cli.core.msa import exact
from bioseq_cli.core.msa.guides import first_guide
from tests.references.msa import all_alignments, sum_of_pairs
from tests.support import GLOBINS, PRIMATES, bsq, fasta, large, letters_of, random_text

INDELS = "--insertion-rate 0.01 --deletion-rate 0.01 --indel-length 3"


def balanced(depth, length, name="t"):
    if not depth:
        return name
    return "(" + ",".join(f"{balanced(depth - 1, length, name + x)}:{length}" for x in "ab") + ")"


@pytest.fixture
def diverged(tmp_path, write):
    """A file of 16 genes up to 2.4 substitutions apart, their true rows, and their tree."""
    tree, truth = write(balanced(4, 0.3) + ";"), tmp_path / "truth"
    line = f"simulate --model 'HKY{{3}}+G4{{1}}' --length 500 {INDELS} --truth {truth} --tree"
    return write(bsq(line, tree).out), aligned_rows(truth.read_text()), tree


def test_a_short_fragment_stays_whole():
    found = bsq("msa", stdin=fasta("CAT", "GGTTCATCCGG"))
    assert list(aligned_rows(found.out).values()) == ["----CAT----", "GGTTCATCCGG"]
    assert "warning" not in found.err


def test_diverged_genes_align_and_their_confidence_is_calibrated(diverged, tmp_path):
    family, truth, _ = diverged
    found = bsq("msa --confidence", tmp_path / "c.tsv", family)
    rows = aligned_rows(found.out)
    assert "warning" not in found.err
    assert (right := accuracy(rows, truth).sp) > 0.8
    letters = (np.array([list(row) for row in rows.values()]) != "-").sum(axis=0)
    confidence = np.loadtxt(tmp_path / "c.tsv", skiprows=1)[:, 1]
    assert np.average(confidence, weights=letters * (letters - 1)) == pytest.approx(right, abs=0.07)
    assert found.out == bsq("msa -j 1", family).out


def test_the_published_hard_family():
    truth = aligned_rows(large("coestimate/ref").joinpath("100M1_R0.fa").read_text())
    rows = aligned_rows(bsq("msa", large("coestimate/in") / "100M1_R0.fa").out)
    assert accuracy(rows, truth).sp > 0.8


@pytest.mark.parametrize("long", [1, 10**9], ids=["k-mers", "LCS"])
def test_the_guide_trees_for_large_input_serve_too(monkeypatch, long):
    monkeypatch.setattr(first_guide, "_ALIGNED_CELLS", 0)
    monkeypatch.setattr(first_guide, "_LONG", long)
    truth = {name: row.upper() for name, row in letters_of(PRIMATES).items()}
    assert accuracy(aligned_rows(bsq("msa", PRIMATES).out), truth).sp > 0.98


def test_scores_mend_the_links_that_are_too_weak_for_the_lcs(monkeypatch, tmp_path, write):
    tree = re.sub(r"t[ab]+", r"(\g<0>x:0.02,\g<0>y:0.02)", balanced(4, 0.45)) + ";"
    truth = tmp_path / "truth"
    line = f"simulate --model 'HKY{{3}}+G4{{1}}' --length 500 {INDELS} --truth {truth} --tree"
    family, compared, distances = bsq(line, write(tree)), [], first_guide._score_distances
    monkeypatch.setattr(first_guide, "_MOST_IN_A_MATRIX", 20)
    monkeypatch.setattr(
        first_guide,
        "_score_distances",
        lambda job, x: compared.append(x.names) or distances(job, x),
    )
    rows = aligned_rows(bsq("msa", stdin=family).out)
    assert [len({name[:-1] for name in names}) == len(names) > 10 for names in compared] == [True]
    assert accuracy(rows, aligned_rows(truth.read_text())).sp > 0.7


@pytest.mark.parametrize("letters", ["ACGT", "ACDEFGHIKLMNPQRSTVWY"])
@pytest.mark.parametrize("options", ["", "--fast"])
def test_unrelated_rows_get_a_warning(letters, options):
    whole, stranger = (random_text(200, letters, seed) for seed in (1, 2))
    relatives = whole, whole[:90] + whole[100:], whole[30:]
    assert "warning" not in bsq(f"msa {options}", stdin=fasta(*relatives)).err
    assert "related to 's3'," in bsq(f"msa {options}", stdin=fasta(*relatives, stranger)).err
    strangers = (random_text(200, letters, seed) for seed in range(6))
    assert "one family" in bsq(f"msa {options}", stdin=fasta(*strangers)).err


def test_a_given_tree_guides_the_joins(diverged, write):
    family, truth, tree = diverged
    names = sorted(truth, key=lambda name: name[::-1])  # Neighbours are as far apart as can be.
    wrong = write("(" * 15 + names[0] + "".join(f",{name})" for name in names[1:]) + ";")
    good, bad = (aligned_rows(bsq("msa --tree", x, family).out) for x in (tree, wrong))
    assert accuracy(good, truth).sp > max(0.8, accuracy(bad, truth).sp + 0.1)


def test_a_few_rows_with_one_deletion_do_not_split_the_columns_of_many(write):
    whole = random_text(100)
    texts = [whole[:n] + "N" + whole[n + 1 :] for n in range(40)]
    texts[30:35] = [text[:60] + text[66:] for text in texts[30:35]]
    ladder = write("(" * 39 + "s0" + "".join(f",s{n})" for n in range(1, 40)) + ";")
    rows = aligned_rows(bsq("msa --tree", ladder, stdin=fasta(*texts)).out)
    assert {len(row) for row in rows.values()} == {100}


def test_large_groups_pair_the_sites_whose_rates_differ_between_them(write):
    whole, random = np.array(list(random_text(120))), np.random.default_rng(1)
    texts = []
    for group in (0, 1):
        varying = np.arange(120) // 15 % 4 == 2 * group
        for _ in range(64):
            changed = varying & (random.random(120) < 0.25)
            texts.append("".join(np.where(changed, random.choice(list("ACGT"), 120), whole)))
    tree, names = balanced(7, 0.1), re.findall("t[ab]+", balanced(7, 0.1))
    rows = aligned_rows(bsq("msa --tree", write(tree + ";"), stdin=fasta(*texts, names=names)).out)
    assert {len(row) for row in rows.values()} == {120}


def test_a_guide_tree_may_have_more_tips_but_not_fewer(write):
    names = list(letters_of(GLOBINS))
    more = bsq("msa --tree", write(f"({','.join(names)},other);"), GLOBINS)
    assert list(aligned_rows(more.out)) == names
    assert "'other'" in more.err
    assert names[0] in bsq("msa --tree", write(f"({','.join(names[1:])});"), GLOBINS, status=1).err


@pytest.mark.parametrize("seed", range(20))
def test_exact_has_the_best_sum_of_pairs_of_all_alignments(seed):
    draw = random.Random(seed)
    sizes = draw.choice([(5, 4), (3, 3, 2), (4, 2, 2), (2, 2, 2, 1)])
    texts = [random_text(size, "ACG", draw.random()) for size in sizes]
    opening, extension = draw.choice([(4, 1), (1, 1), (1, 3), (0.5, 0)])
    line = f"msa --exact --match 2 --mismatch -3 --gap-open {opening} --gap-extend {extension}"
    rows = list(aligned_rows(bsq(line, stdin=fasta(*texts)).out).values())
    rules = (lambda a, b: 2 if a == b else -3), opening, extension
    assert [row.replace("-", "") for row in rows] == texts
    assert sum_of_pairs(rows, *rules) == max(sum_of_pairs(x, *rules) for x in all_alignments(texts))


def test_exact_refuses_what_is_beyond_it(monkeypatch):
    assert "up to 8 sequences" in bsq("msa --exact", PRIMATES, status=1).err
    assert "without --exact" in bsq("msa --gap-open 5", PRIMATES, status=2).err
    monkeypatch.setattr(exact, "_MOST_STATES", 100)
    assert "differ too much" in bsq("msa --exact", GLOBINS, status=1).err


@pytest.mark.parametrize("options", ["", "--fast", "--model HKY+G4 --topology TREE"])
def test_ml_estimates_the_alignment_and_the_tree_together(diverged, tmp_path, write, options):
    (family, truth, tree), kept, report = diverged, tmp_path / "kept.fa", tmp_path / "report.tsv"
    options = options.replace("TREE", str(tree))
    found = bsq(f"tree --method ml {options} --alignment {kept} --report {report}", family)
    assert "together" in found.err
    assert "round 2:" in found.err
    assert accuracy(aligned_rows(kept.read_text()), truth).sp > 0.8
    assert bsq("tree-compare", tree, write(found.out)).rows[0]["rf"] == "0"
    values = dict(line.split("\t") for line in report.read_text().splitlines())
    odds = [float(values[f"round_{n + 1}_log_odds"]) for n in range(int(values["rounds"]))]
    assert odds[int(values["best_round"]) - 1] == max(odds)
    assert values[f"round_{values['best_round']}_columns"] == values["sites"]
    assert found.out == bsq(f"tree --method ml {options}", kept).out


def test_ml_aligns_an_alignment_again_only_if_asked():
    assert "round" not in bsq("tree --method ml --fast", PRIMATES).err
    assert "round 1" in bsq("tree --method ml --fast --align", PRIMATES).err
    assert "mend the alignment" in bsq("tree --method ml --no-align", GLOBINS, status=1).err
    assert "cannot be used" in bsq("tree --method parsimony --align", GLOBINS, status=2).err


@pytest.mark.parametrize("texts", [["ACGTAC"], ["ACGTAC", "ACGAC"], ["ACGTAC"] * 3 + ["ACGAC"] * 2])
def test_ml_aligns_even_the_smallest_families(texts):
    assert bsq("tree --method ml --align", stdin=fasta(*texts)).out.count("s") == len(texts)
