from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.words import listing
from tests.references.words import count_words
from tests.support import GLOBINS, LAMBDA, SAMPLES, bsq, fasta, letters_of


def test_the_table():
    assert bsq("count -k 1-2", stdin=fasta("AAC", "C")).out == (
        "word\tcount\tfrequency\nA\t2\t0.5\nC\t2\t0.5\nAA\t1\t0.5\nAC\t1\t0.5\n"
    )


def test_both_strands_names_its_column():
    result = bsq("count -k 2 --both-strands", stdin=fasta("AATTG"))
    assert result.column("canonical") == ["AA", "AT", "CA"]
    assert result.column("count", int) == [2, 1, 1]


def test_protein():
    expected = count_words(letters_of(GLOBINS).values(), 3, "ACDEFGHIKLMNPQRSTVWY")
    assert bsq("count -k 3", GLOBINS).counts == expected


@pytest.mark.parametrize(
    ("length", "both", "rows"), [(2, "", 16), (2, "--canonical", 10), (11, "", 4**11)]
)
def test_zeros(length, both, rows):
    result = bsq(f"count -k {length} --zeros --no-header {both}", stdin=fasta("ACGTACGTACGT"))
    assert result.raw.count(b"\n") == rows
    assert result.raw.count(b"\t0\t0\n") == rows - {2: 3 if both else 4, 11: 2}[length]


@pytest.mark.parametrize("rows_at_once", [3, 1 << 16])
@given(st.lists(st.text("ACGTN", min_size=1, max_size=40), min_size=1, max_size=5), st.data())
def test_each_record_is_counted_as_if_alone(monkeypatch, rows_at_once, records, data):
    monkeypatch.setattr(listing, "ROWS", rows_at_once)
    flags = data.draw(
        st.sampled_from(["-k 1-3", "-k 2 --zeros --canonical", "-k 31-32", "-k 1-2 --zeros"])
    )
    line = f"count --alphabet dna --no-header {flags}"
    expected = [
        f"s{number}\t{row}"
        for number, record in enumerate(records)
        for row in bsq(line, stdin=fasta(record)).out.splitlines()
    ]
    assert bsq(f"{line} --per-record", stdin=fasta(*records)).out.splitlines() == expected


def test_a_frequency_of_no_words_is_undefined():
    result = bsq("count -k 2 --zeros", stdin=fasta("A"))
    assert result.column("word") == ["".join(word) for word in product("ACGT", repeat=2)]
    assert set(result.column("frequency")) == {"NA"}


def test_a_table_of_the_first_release_opens_whole():
    sample = SAMPLES / "textbook.counts.v1.tsv"
    assert bsq("count -k 1-2", sample).raw == sample.read_bytes()


@pytest.mark.parametrize(
    ("flags", "path", "status", "cause"),
    [
        ("", LAMBDA, 2, "give the word length"),
        ("-k 0", LAMBDA, 2, "not a word length"),
        ("-k 3-2", LAMBDA, 2, "not a word length"),
        ("-k 33", LAMBDA, 2, "the limit for DNA is 32"),
        ("-k 13", GLOBINS, 2, "the limit for protein is 12"),
        ("-k 20 --zeros", LAMBDA, 2, "--zeros would list"),
        ("-k 2 --both-strands", GLOBINS, 1, "needs DNA, but the input is read as protein"),
    ],
)
def test_refusals(flags, path, status, cause):
    assert cause in bsq(f"count {flags}", path, status=status).error
