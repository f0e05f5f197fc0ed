"""Supports must come from columns, and not from missing data or a method's own bias."""

import numpy as np
import pytest

from bioseq_cli.core.trees.supports import supports_of
from tests.support import PRIMATES, bsq, fasta, letters_of, random_text, tree_of

DISTANCES = [f"--method {method} --bootstrap 30" for method in ("nj", "bionj", "upgma", "ls")]
SEARCHES = [
    "--method parsimony --fast --bootstrap 30",
    "--method ml --model JC --fast --bootstrap 20",
    "--method ml --model JC --fast --local-support 100",
]


def supports(result):
    """For the smaller side of each labelled split."""
    tree = tree_of(result.out)
    names, found = tree.tip_names, {}
    for first, stop, support in zip(*tree.tip_ranges, supports_of(tree), strict=True):
        if support >= 0:
            sides = names[first:stop], names[:first] + names[stop:]
            found[frozenset(min(sides, key=len))] = support
    return found


def outbreak():
    """24 genomes with SNPs of their own and runs of N. Only the first five share any SNP."""
    random, rows = np.random.default_rng(3), np.tile(list(random_text(1000, "AC")), (24, 1))
    rows[:5, :8] = "G"
    own = iter(random.permutation(np.arange(8, 1000)))
    for row in rows:
        row[[next(own) for _ in range(random.integers(8))]] = "T"
        start = random.integers(8, 800)
        row[start : start + 200] = "N"
    return fasta(*map("".join, rows))


@pytest.mark.parametrize("options", DISTANCES + SEARCHES)
def test_only_the_clade_with_shared_snps_is_supported(options):
    result = bsq(f"tree {options}", stdin=outbreak())
    found = supports(result)
    assert found.pop(frozenset(f"s{n}" for n in range(5))) >= 80
    assert set(found.values()) == {0}
    assert "warning" not in result.err


def test_the_consensus_of_replicates_has_no_other_clade(tmp_path):
    bsq("tree --bootstrap 30 --replicates", tmp_path / "trees", stdin=outbreak())
    found = supports(bsq("tree-consensus --rule greedy", tmp_path / "trees"))
    assert list(found) == [frozenset(f"s{n}" for n in range(5))]


@pytest.mark.parametrize("options", SEARCHES)
def test_empty_rows_get_no_support_and_take_none_away(options):
    rows = letters_of(PRIMATES)
    given = fasta("N" * 898, *rows.values(), "-" * 898, names=["x", *rows, "y"])
    result = bsq(f"tree {options}", stdin=given)
    assert "no known letter to place 'x', 'y' by" in result.err
    assert result.out.replace(",x:0,y:0);", ");") == bsq(f"tree {options}", PRIMATES).out


@pytest.mark.parametrize("options", SEARCHES[:2])
def test_empty_rows_of_a_given_tree_get_no_support(write, options):
    given = fasta("AAAAC", "AAAAC", "CCCAC", "CCCAA", "NNNNN", "NNNNN", names="abcdxy")
    result = bsq(f"tree {options} --topology", write("((a,b),(c,d),(x,y));"), stdin=given)
    assert supports(result)[frozenset("xy")] == 0


def test_a_row_that_is_missing_where_it_matters_gets_a_warning():
    """Nothing says whether c is inside the clade of a and b."""
    columns = [*["CCNAA"] * 6, *["AAAAA"] * 200, *["CAAAA", "ACAAA", "AAACA", "AAAAC"] * 2]
    rows = fasta(*map("".join, zip(*columns, strict=True)), names="abcde")
    assert "no column is clear on" in bsq("tree --bootstrap 30", stdin=rows).err
    assert "warning" not in bsq("tree --bootstrap 30", stdin=rows.replace("N", "A")).err
