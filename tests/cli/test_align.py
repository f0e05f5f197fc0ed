from itertools import combinations

import pytest

from bioseq_cli.core.align import pairwise
from tests.support import GLOBINS, bsq, fasta, large, letters_of

LINEAR = "--gap-open {0} --gap-extend {0}".format


@pytest.mark.parametrize(
    ("a", "b", "flags", "score", "rows"),
    [
        ("ATCGT", "TGGTG", f"--match 1 --mismatch -1 {LINEAR(2)}", "-2", None),
        (
            "ACCTAAGG",
            "GGCTCAATCA",
            f"--mode local --match 2 --mismatch -1 {LINEAR(2)}",
            "6",
            "CT-AA CTCAA",
        ),
        ("HEAGAWGHEE", "PAWHEAE", f"--matrix BLOSUM50 {LINEAR(8)}", "1", None),
        (
            "HEAGAWGHEE",
            "PAWHEAE",
            f"--mode local --matrix blosum50 {LINEAR(8)}",
            "28",
            "AWGHE AW-HE",
        ),
        ("WWWWWWIVDDDDDDDD", "WWWWWWLLCCCCCCCC", "--mode overlap", "55.5", None),
        ("TCTCTGG", "GGGC", "--match 5 --mismatch -4 --gap-extend 1", "-15", None),
        ("ACGTCCCTGCA", "ACGTTGCA", "--gap-open 1 --gap-extend 3", "33", None),
        ("ACGTA", "ACTA", "--match 1.01 --mismatch -1 --gap-open 0.07", "3.97", "ACGTA AC-TA"),
        ("MKUW", "MKUW", "", "30", "MKUW MKUW"),
        ("acgu", "ACGT", "", "20", "acgu ACGT"),
    ],
)
def test_known_scores(simd, a, b, flags, score, rows):
    [row] = bsq(f"align {flags}", stdin=fasta(a, b)).rows
    assert row["score"] == score
    assert rows in (None, f"{row['query_aligned']} {row['target_aligned']}")


@pytest.mark.parametrize(
    ("mode", "expected"), [("overlap", "1752.5 597 453 49"), ("local", "1759.5 581 452 37")]
)
def test_the_globin_mrnas_as_emboss_aligns_them(simd, mode, expected):
    pair = large("pairs/NM_000558.3.fa"), large("pairs/NM_008218.2.fa")
    [row] = bsq(f"align --mode {mode}", *pair).rows
    assert [row[key] for key in ("score", "length", "identities", "gaps")] == expected.split()


def test_the_columns():
    assert bsq("align --mode fit", stdin=fasta("WWKIWW", "PPPWWRWWP")).out == (
        "query\ttarget\tscore\tquery_start\tquery_end\ttarget_start\ttarget_end\tstrand\tlength\t"
        "identities\tsimilarities\tgaps\tcigar\tquery_aligned\ttarget_aligned\n"
        "s0\ts1\t36\t1\t6\t4\t8\t+\t6\t4\t5\t1\t3M1I2M\tWWKIWW\tWWR-WW\n"
    )


def test_an_empty_local_alignment_has_no_coordinates():
    result = bsq("align --mode local --no-header", stdin=fasta("AAA", "CCC"))
    assert result.out == "s0\ts1\t0\tNA\tNA\tNA\tNA\t+\t0\t0\t0\t0\t*\t\t\n"


def test_pairs_come_in_input_order_however_the_work_is_cut(monkeypatch):
    names, whole = list(letters_of(GLOBINS)), bsq("align -j 1", GLOBINS)
    assert [(row["query"], row["target"]) for row in whole.rows] == list(combinations(names, 2))
    monkeypatch.setattr(pairwise, "PIECE_CELLS", 1)
    assert bsq("align -j 3", GLOBINS).raw == whole.raw
    assert bsq("align", GLOBINS, GLOBINS).column("target") == names * len(names)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--match 1", 2, "go together"),
        ("--match 1 --mismatch 1", 2, "signed scores"),
        ("--match 1 --mismatch -1 --matrix PAM250", 2, "--matrix cannot"),
        ("--gap-open -10", 2, "penalty"),
        ("--gap-open nan", 2, "not a number"),
        ("--gap-extend 0.005", 2, "multiples of 0.01"),
        ("--matrix BLOSUM1", 2, "choose from"),
        ("--matrix EDNAFULL", 1, "is for DNA"),
    ],
)
def test_refusals(flags, status, cause):
    assert cause in bsq(f"align {flags}", GLOBINS, status=status).error
