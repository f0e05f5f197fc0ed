import math
from collections import Counter
from itertools import permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.markov import chain
from bioseq_cli.core.sequences.alphabet import reverse_complement
from tests.examples import MARKOV
from tests.references.words import count_words
from tests.support import GLOBINS, LAMBDA, bsq, fasta, random_text

CPG = "score --model cpg-island --null cpg-background"
ROWS = {"-": (0.5, 0.5), "1": (0.8, 0.2), "010": (0.1, 0.9), "11": (0.3, 0.7)}
VARIABLE = "context 0 1 count\n" + "".join(f"{c} {p} {q} 1\n" for c, (p, q) in ROWS.items())


def records_of(result):
    records = (record.split("\n") for record in result.out.split(">")[1:])
    return {lines[0]: "".join(lines[1:]) for lines in records}


def test_the_textbook_log_odds():
    [row] = bsq(CPG, stdin=fasta("CGCG")).rows
    assert list(row) == ["record", "length", "loglik", "log_odds", "bits_per_letter"]
    assert float(row["log_odds"]) == pytest.approx(4.09, abs=0.005)
    assert float(row["bits_per_letter"]) == pytest.approx(float(row["log_odds"]) / 4, rel=1e-5)


def test_a_chain_starts_from_its_counts_or_else_from_stationarity(write):
    [counted] = bsq("score --model", write(MARKOV), stdin=fasta("CGA")).column("loglik", float)
    assert counted == pytest.approx(math.log(6 / 19 * 0.5 * 2 / 3))
    typed = write("context 0 1\n0 0.9 0.1\n1 0.3 0.7\n")
    assert bsq("score --model", typed, stdin=fasta("10")).column("loglik", float) == pytest.approx(
        [math.log(0.25 * 0.3)]
    )


@given(st.text("01", min_size=1, max_size=20))
def test_the_longest_context_applies(tmp_path, text):
    (tmp_path / "m").write_text(VARIABLE)
    rows = (
        ROWS[max((c for c in ROWS if text[:at].endswith(c)), key=len, default="-")]
        for at in range(20)
    )
    expected = sum(math.log(row[int(x)]) for x, row in zip(text, rows, strict=False))
    [found] = bsq("score --model", tmp_path / "m", stdin=fasta(text)).column("loglik", float)
    assert found == pytest.approx(expected, abs=1e-6)


FITS = [
    "-m 0",
    "-m 2",
    "-m 3 --pseudocount 1",
    "-m 1 --phases 3",
    "--variable",
    "-m 9 --smoothing kneser-ney",
]


@pytest.mark.parametrize("flags", FITS)
def test_scores_are_the_probabilities_that_simulate_draws_with(write, flags):
    model = write(bsq(f"markov-fit {flags}", stdin=fasta(random_text(60) + "ACAAC" * 30)).raw)
    words = list(map("".join, product("ACGT", repeat=4)))
    probabilities = [
        math.exp(x)
        for x in bsq("score --model", model, stdin=fasta(*words)).column("loglik", float)
    ]
    assert sum(probabilities) == pytest.approx(1, abs=1e-5)
    drawn = Counter(records_of(bsq("simulate --length 4 --records 10000 --model", model)).values())
    for word, chance in zip(words, probabilities, strict=True):
        assert abs(drawn[word] - 10_000 * chance) <= 5 * (10_000 * chance) ** 0.5 + 3 * (chance > 0)


def test_windows_and_unknown_letters_are_scored_as_separate_sequences():
    text = random_text(25)
    windows = bsq(f"{CPG} --window 10 --step 8", stdin=fasta(text))
    assert [(r["start"], r["end"]) for r in windows.rows] == [
        ("1", "10"),
        ("9", "18"),
        ("17", "25"),
    ]
    alone = bsq(CPG, stdin=fasta(text[:10], text[8:18], text[16:]))
    assert windows.column("log_odds") == alone.column("log_odds")
    [joined] = bsq(
        f"{CPG} --skip-masked", stdin=fasta(f"{text[:10]}N{text[8:18]}acg{text[16:]}")
    ).rows
    assert float(joined["loglik"]) == pytest.approx(sum(alone.column("loglik", float)))
    assert joined["length"] == "33"


def test_a_circle_scores_alike_from_any_start():
    scores = bsq(f"{CPG} --circular", stdin=fasta("ACGGT", "GGTAC")).column("loglik")
    assert scores[0] == scores[1]


def test_an_impossible_record_gets_a_warning(write):
    result = bsq("score --model", write(MARKOV), stdin=fasta("AA"))
    assert result.column("loglik") == ["-inf"]
    assert "record 's0' probability 0" in result.err


def test_models_that_cannot_be_used(write):
    assert "the model is for DNA" in bsq(CPG, GLOBINS, status=1).error
    assert "built-in models are" in bsq("score --model cpgs", LAMBDA, status=1).error
    partial = write("context A C G T\nA 1 0 0 0\n")
    assert "no row for the context C" in bsq("score --model", partial, LAMBDA, status=1).error


def test_a_long_record_keeps_its_context_and_phase_across_blocks(monkeypatch):
    model = bsq("markov-fit -m 2 --phases 7", LAMBDA)
    whole = bsq("simulate --model - --length 1000 --records 2", stdin=model)
    monkeypatch.setattr(chain, "_BLOCK", 120)
    assert bsq("simulate --model - --length 1000 --records 2", stdin=model).raw == whole.raw
    assert list(map(len, records_of(whole).values())) == [1000, 1000]
    assert (
        bsq("simulate --model - --length 1000 --records 2 --seed 2", stdin=model).raw != whole.raw
    )


@given(st.text("ACGTacgtN", min_size=1, max_size=90), st.sampled_from([1, 2, 3, 5, 40]))
def test_a_shuffle_keeps_every_kmer_count_and_every_letter(text, length):
    [shuffled] = records_of(bsq(f"simulate --shuffle {length}", stdin=fasta(text))).values()
    assert sorted(shuffled) == sorted(text)
    for shorter in range(1, length + 1):
        assert count_words([shuffled], shorter, "ACGTN") == count_words([text], shorter, "ACGTN")


@pytest.mark.parametrize(
    ("text", "length"), [("AACG", 1), ("AACAGCAC", 2), ("ACCACAACA", 3), ("ACGCAGCA", 2)]
)
def test_a_shuffle_is_uniform(text, length):
    possible = {
        other
        for other in map("".join, set(permutations(text)))
        if other[: length - 1] == text[: length - 1]
        and count_words([other], length) == count_words([text], length)
    }
    draws = 300 * len(possible)
    drawn = Counter(
        records_of(
            bsq(f"simulate --shuffle {length} --records {draws} -j 1", stdin=fasta(text))
        ).values()
    )
    assert set(drawn) == possible
    assert len(possible) > 2
    assert max(abs(count - 300) for count in drawn.values()) < 4 * 300**0.5


def test_shuffles_do_not_depend_on_the_threads():
    assert (
        bsq("simulate --shuffle 2 -j 1", GLOBINS).raw
        == bsq("simulate --shuffle 2 -j 3", GLOBINS).raw
    )


@pytest.mark.parametrize(
    "line",
    ["--model cpg", "--model cpg-island --null cpg", "--model cpg-island --circular"],
)
def test_both_strands_is_the_mean_of_the_two(line):
    rows = ["ACGGTNCCGTA", "G", "CCGCGTTTa"]
    turned = [reverse_complement(row.encode()).decode() for row in rows]
    name = "log_odds" if "null" in line else "loglik"
    each = [bsq(f"score {line}", stdin=fasta(*x)).column(name, float) for x in (rows, turned)]
    found = bsq(f"score --both-strands {line}", stdin=fasta(*rows)).column(name, float)
    assert each[0] != each[1]
    assert found == pytest.approx([(a + b) / 2 for a, b in zip(*each, strict=True)], abs=1e-5)


def test_both_strands_of_a_window_are_those_of_its_letters():
    text, line = "ACGGTTCCGTAAGC", "score --model cpg-island --both-strands"
    windows = bsq(f"{line} --window 6 --step 4", stdin=text)
    alone = bsq(line, stdin=fasta(text[:6], text[4:10], text[8:]))
    assert windows.column("loglik") == alone.column("loglik")


def test_phases_must_be_those_of_the_model(write):
    model = write(bsq("markov-fit -m 0 --phases 3", LAMBDA).raw)
    line = f"score --model {model} {LAMBDA}"
    assert bsq(f"{line} --phases 3").raw == bsq(line).raw
    assert "has 3 phases, and not 2" in bsq(f"{line} --phases 2", status=1).error
    assert "has phases" in bsq(f"{line} --both-strands", status=2).error
