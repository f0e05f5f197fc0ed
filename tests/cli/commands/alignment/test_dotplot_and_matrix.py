import math
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.align.matrices import BUILT_IN
from tests.references.words import reverse_complement
from tests.support import GLOBINS, bsq, fasta

EMBOSS = Path("/usr/share/EMBOSS/data")


def cells_of(result, width):
    """The start of each k-mer or window that the runs cover."""
    found = []
    for row in result.rows:
        a, end, b = (int(row[key]) for key in ("query_start", "query_end", "target_start"))
        assert int(row["target_end"]) - b == end - a
        last = end - a + 1 - width
        for at in range(last + 1):
            down = b + at if row["strand"] == "+" else b + last - at
            found.append((row["query"], a + at, row["target"], down, row["strand"]))
    return sorted(found)


def test_the_textbook_dot_plot(write):
    result = bsq(
        "dotplot -k 2 --one-strand -", write(fasta("CCATCGCCATCG")), stdin=fasta("GCATCGGC")
    )
    assert Counter(a - b for _, a, _, b, _ in cells_of(result, 2)) == {0: 4, -6: 4, -5: 1, 1: 1}
    assert result.column("score", int) == [2, 5, 5, 2]


records = st.lists(st.text("ACGTAN", min_size=1, max_size=16), min_size=1, max_size=3)


@pytest.mark.parametrize("windows", [False, True])
@given(records, records, st.integers(1, 5), st.integers(-2, 4))
def test_runs_cover_exactly_the_matching_cells(tmp_path, monkeypatch, windows, a, b, width, least):
    monkeypatch.setattr("bioseq_cli.core.sequences.texts.FIRST_ROWS", 1)

    def alike(x, y):
        if windows:
            return sum(1 if p == q else -1 for p, q in zip(x, y, strict=True)) >= least
        return x == y and "N" not in x

    def kmers(rows):
        return [
            (f"s{n}", i + 1, x[i : i + width])
            for n, x in enumerate(rows)
            for i in range(len(x) - width + 1)
        ]

    expected = [
        (query, i, target, j, strand)
        for query, i, x in kmers(a)
        for target, j, y in kmers(b)
        for strand, other in (("+", y), ("-", reverse_complement(y)))
        if alike(x, other)
    ]
    (tmp_path / "b").write_text(fasta(*b))
    flags = (
        f"--window {width} --threshold {least} --match 1 --mismatch -1"
        if windows
        else f"-k {width}"
    )
    result = bsq(f"dotplot {flags} -", tmp_path / "b", stdin=fasta(*a))
    assert cells_of(result, width) == sorted(expected)


def test_the_drawing():
    assert bsq("dotplot -k 3 -f text", stdin=fasta("AACGTC")).out == (
        "across: s0 (6 letters)\ndown:   s0 (6 letters)\n  AACGTC\n +------+\n"
        "A|\\     |\nA| \\  / |\nC|  \\/  |\nG|  /\\  |\nT| /  \\ |\nC|     \\|\n +------+\n"
    )


def scores_in(text):
    letters, *rows = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
    return {(row[0], b): float(x) for row in rows for b, x in zip(letters, row[1:], strict=True)}


@pytest.mark.skipif(not EMBOSS.exists(), reason="EMBOSS is not installed")
def test_built_in_matrices_are_those_of_emboss():
    assert bsq("matrix --list").out.split() == BUILT_IN
    for name in set(BUILT_IN) - {"BLOSUM100"}:
        file = EMBOSS / (name if name == "EDNAFULL" else f"E{name}")
        assert scores_in(bsq(f"matrix {name}").out) == scores_in(file.read_text())
    assert (
        bsq("align --matrix", EMBOSS / "EPAM120", GLOBINS).raw
        == bsq("align --matrix epam120", GLOBINS).raw
    )


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_what_matrix_prints_align_reads(separator):
    text = "".join(
        separator.join(line.split()) + "\n" for line in bsq("matrix PAM250").out.splitlines()
    )
    assert (
        bsq("align --matrix -", GLOBINS, stdin=text).raw
        == bsq("align --matrix PAM250", GLOBINS).raw
    )


def test_a_matrix_may_be_asymmetric_and_fractional(write):
    matrix = write("  A C\nA 1 0.25\nC -7 1\n")
    assert bsq("align --matrix", matrix, stdin=fasta("A", "C", "A")).column("score") == [
        "0.25",
        "1",
        "-7",
    ]
    assert (
        "has G at position 2"
        in bsq("align --matrix", matrix, stdin=fasta("AG", "C"), status=1).error
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A C\nA 1 0\n", "no row for C"),
        ("A C\nA 1\n", "line 2: row A needs 2"),
        ("A C\nG 1 0\n", "'G'"),
    ],
)
def test_broken_matrix_files(text, cause):
    assert cause in bsq("align --matrix -", GLOBINS, stdin=text, status=1).error


def test_log_odds_are_those_of_the_pairs_in_each_column():
    rows = ["BABA", "AAAC", "AACC", "AABA", "AACC", "AABC"]
    distinct = list(dict.fromkeys(rows))
    plain = Counter(
        "".join(sorted(x[i] + y[i]))
        for n, x in enumerate(distinct)
        for y in distinct[:n]
        for i in range(4)
    )
    letters, total = Counter("".join(distinct)), sum(plain.values())
    found = scores_in(bsq("matrix --cluster 100 --alphabet ABC", stdin=fasta(*rows)).out)
    for (a, b), count in plain.items():
        expected = letters[a] * letters[b] / 20**2 * (1 + (a != b))
        assert found[a, b] == found[b, a] == round(2 * math.log2(count / total / expected))


def test_a_cluster_counts_as_one_sequence():
    rows = ["AAAACCCCGG-", "AAAACCCCGTA", "AAAACCCCTTA", "CAAACCCGAAA"]
    assert (
        bsq("matrix --cluster 90", stdin=fasta(*rows)).raw
        != bsq("matrix --cluster 95", stdin=fasta(*rows)).raw
    )
    assert (
        bsq("matrix --cluster 90", stdin=fasta(*rows, *rows[:3])).raw
        == bsq("matrix --cluster 90", stdin=fasta(*rows)).raw
    )
    assert "raise --cluster" in bsq("matrix --cluster 50", stdin=fasta(*rows), status=1).error
