"""msa with fragments and repeats, and the check of its result against pairs of rows."""

import numpy as np
import pytest

from benchmarks.scorers.balibase import aligned_rows
from bioseq_cli.core.msa import align, guests
from tests.support import GLOBINS, PRIMATES, bsq, fasta, letters_of, random_text

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


def columns_of(row):
    return [at for at, letter in enumerate(row) if letter != "-"]


def family_of(path):
    return [text.replace("-", "").upper() for text in letters_of(path).values()]


def with_reads(whole, count, length):
    random = np.random.default_rng(count)
    origins = [
        (n % len(whole), random.integers(len(whole[n % len(whole)]) - length)) for n in range(count)
    ]
    return origins, fasta(*whole, *(whole[n][start : start + length] for n, start in origins))


def misplaced(text, origins, length):
    rows = list(map(columns_of, aligned_rows(text).values()))
    reads = zip(rows[-len(origins) :], origins, strict=True)
    return sum(own[3:-3] != rows[n][start + 3 : start + length - 3] for own, (n, start) in reads)


@pytest.mark.parametrize("count", [3, 80], ids=["a few", "most rows"])
@pytest.mark.parametrize(("path", "length"), [(PRIMATES, 60), (GLOBINS, 25)])
def test_reads_take_the_columns_of_their_source(path, length, count):
    origins, text = with_reads(family_of(path), count, length)
    found = bsq("msa", stdin=text)
    assert misplaced(found.out, origins, length) == 0
    assert "fragments on the longer rows" in found.err
    assert "warning" not in found.err


def test_the_tree_of_reads_does_not_move_them(tmp_path):
    origins, text = with_reads(family_of(PRIMATES), 40, 100)
    bsq("tree --method ml --fast --alignment", tmp_path / "a.fa", stdin=text)
    assert misplaced((tmp_path / "a.fa").read_text(), origins, 100) == 0


def test_a_fragment_keeps_its_insertion_and_its_overhang():
    whole = random_text(300, AMINO_ACIDS)
    pieces = "WWWW" + whole[:50], whole[100:130] + "WWW" + whole[130:160]
    found = bsq("msa", stdin=fasta(whole, whole[1:], whole[:-1], *pieces))
    rows = list(aligned_rows(found.out).values())
    assert rows[0] == "----" + whole[:130] + "---" + whole[130:]
    assert rows[3:] == [pieces[0].ljust(307, "-"), ("-" * 104 + pieces[1]).ljust(307, "-")]


@pytest.mark.parametrize("doubled", [0, 9])
def test_a_doubled_row_does_not_split_the_family(doubled):
    whole = family_of(PRIMATES)
    found = bsq("msa", stdin=fasta(*whole, whole[doubled] * 2))
    first, *others = map(columns_of, aligned_rows(found.out).values())
    assert min(len(set(first) & set(own)) for own in others) > 880
    assert "repeated in 's12'" in found.err


def test_a_long_row_is_neither_a_repeat_nor_the_host_of_the_rest():
    whole = family_of(PRIMATES)
    long = whole[3][:450] + random_text(2000) + whole[3][450:]
    assert bsq("msa", stdin=fasta(*whole, long)).err.splitlines()[1:] == []


def test_a_family_that_has_split_gets_a_warning(monkeypatch):
    monkeypatch.setattr(align, "find_guests", lambda *_: (guests.NO_GUESTS, guests.NO_GUESTS))
    whole = family_of(PRIMATES)
    assert "far better on their own" in bsq("msa", stdin=fasta(*whole, whole[9] * 2)).err


def test_overlapping_pieces_of_a_protein_are_put_together():
    whole = random_text(400, AMINO_ACIDS)
    starts = np.random.default_rng(1).permutation(range(0, 351, 25)).tolist()
    rows = aligned_rows(bsq("msa", stdin=fasta(*(whole[at : at + 50] for at in starts))).out)
    assert [columns_of(row)[0] for row in rows.values()] == starts


def test_the_two_ends_of_coding_genes_are_not_taken_for_relatives():
    ends = [text[:360] if n % 2 else text[-360:] for n, text in enumerate(family_of(PRIMATES))]
    assert "one family" in bsq("msa", stdin=fasta(*ends)).err
