from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.kmers import counter, listing, sources, spans
from tests.references.words import count_words
from tests.support import (
    DATA,
    GLOBINS,
    LAMBDA,
    SAMPLES,
    bsq,
    fasta,
    letters_of,
    needs,
    random_text,
    shell,
)


def test_the_table():
    assert bsq("count -k 1-2", stdin=fasta("AAC", "C")).out == (
        "word\tcount\tfrequency\nA\t2\t0.5\nC\t2\t0.5\nAA\t1\t0.5\nAC\t1\t0.5\n"
    )


def test_canonical_kmers_name_their_column():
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
        st.sampled_from(
            [
                "-k 1-3",
                "-k 2 --zeros --canonical",
                "-k 31-32",
                "-k 1-2 --zeros",
                "-k 2-4 --circular --phases 2",
                "-k 1-2 --top 2",
            ]
        )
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


def test_circular_masked_and_phased_kmers():
    assert bsq("count -k 2 --circular", stdin=fasta("ACG")).counts == {"AC": 1, "CG": 1, "GA": 1}
    assert bsq("count -k 2 --skip-masked", stdin=fasta("ACgTA")).counts == {"AC": 1, "TA": 1}
    assert bsq("count -k 3 --phases 3 --no-header", stdin=fasta("ATGATGA")).out == (
        "TGA\t2\t1\t1\nGAT\t1\t1\t2\nATG\t2\t1\t3\n"
    )


@pytest.mark.parametrize(
    ("flags", "windows"),
    [
        ("--window 4", [(1, 4), (5, 8), (9, 10)]),
        ("--window 4 --step 3", [(1, 4), (4, 7), (7, 10)]),
        ("--window 2 --step 7", [(1, 2), (8, 9)]),
        ("--window 50", [(1, 10)]),
    ],
)
def test_windows(flags, windows):
    text = "AACGTTTACG"
    rows = bsq(f"count -k 2 {flags}", stdin=fasta(text, text)).rows
    assert [
        (r["record"], int(r["start"]), int(r["end"]), r["word"], int(r["count"])) for r in rows
    ] == [
        (name, start, end, *pair)
        for name in ("s0", "s1")
        for start, end in windows
        for pair in sorted(count_words([text[start - 1 : end]], 2).items())
    ]


@pytest.mark.parametrize("flags", ["-k 4", "-k 11", "-k 4 --per-record", "-k 11 --per-record"])
def test_top_and_min_count_keep_the_frequencies_of_the_whole(flags):
    rows = bsq(f"count {flags}", LAMBDA).rows
    assert (
        bsq(f"count {flags} --top 7", LAMBDA).rows
        == sorted(rows, key=lambda r: -int(r["count"]))[:7]
    )
    assert bsq(f"count {flags} --min-count 2", LAMBDA).rows == [
        r for r in rows if r["count"] != "1"
    ]
    assert "cut" in bsq("zscore", stdin=bsq(f"count {flags} --top 7", LAMBDA), status=1).error


@pytest.mark.parametrize("flags", ["-k 1-3", "-k 21 --canonical", "-k 2 --phases 3"])
def test_the_tables_of_many_jobs_merge(write, flags):
    parts = [write(fasta(random_text(500, seed=seed) * 2)) for seed in (1, 2, 1)]
    tables = [write(bsq(f"count {flags}", part).raw) for part in parts]
    assert bsq(f"count {flags}", *tables).raw == bsq(f"count {flags}", *parts).raw


def test_one_strands_table_folds_into_a_canonical_one():
    folded = bsq("count --canonical", stdin=bsq("count -k 4", LAMBDA))
    assert folded.raw == bsq("count -k 4 --canonical", LAMBDA).raw
    assert (
        "cannot be mixed"
        in bsq("count", stdin=folded.raw + bsq("count -k 4", LAMBDA).raw, status=1).error
    )


@pytest.fixture
def little_memory(monkeypatch):
    def limit(size):
        monkeypatch.setattr(spans, "PIECE", 2000)
        for module in (counter, sources):
            monkeypatch.setattr(module, "available_memory", lambda: size)

    return limit


@pytest.mark.parametrize(
    "flags", ["-k 21", "-k 10-12 --phases 2 -j 2", "-k 13 --top 9", "-k 11 --zeros --canonical"]
)
def test_kmers_that_outgrow_memory_are_counted_in_passes(little_memory, flags):
    expected = bsq(f"count {flags}", LAMBDA).raw
    little_memory(600_000)
    for result in (bsq(f"count {flags}", LAMBDA), bsq(f"count {flags}", stdin=LAMBDA.read_bytes())):
        assert "several passes" in result.err
        assert result.raw == expected


def test_a_pipe_too_large_to_hold_is_refused(little_memory):
    little_memory(200_000)
    result = bsq("count -k 21", stdin=LAMBDA.read_bytes(), status=1)
    assert "give a file" in result.error
    assert not result.raw


@needs("kmc")
@needs("jellyfish")
@pytest.mark.parametrize("length", [9, 21, 32])
@pytest.mark.parametrize("canonical", [False, True])
def test_counts_equal_those_of_kmc_and_jellyfish(tmp_path, length, canonical):
    genome = DATA / "human_chr16.fa"
    kmc = f"kmc -k{length} -ci1 -cs99999 -fm -t1 -m2 {'-b' * (not canonical)} {genome} db ."
    jellyfish = f"jellyfish count -m {length} -s 1M {'-C' * canonical} {genome} -o jf"
    done = shell(
        f"{kmc} && kmc_dump db kmc && {jellyfish} && jellyfish dump -c jf > jelly", tmp_path
    )
    assert done.status == 0, done.err
    flags = "--canonical" * canonical
    ours = bsq(f"count -k {length} {flags}", genome)
    for dump in (tmp_path / "kmc", tmp_path / "jelly"):
        assert ours.counts == {w: int(n) for w, n in map(str.split, dump.read_text().splitlines())}
        assert bsq(f"count {flags}", dump).raw == ours.raw
