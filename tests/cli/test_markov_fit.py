import math
import random

import pytest

from tests.support import LAMBDA, SAMPLES, bsq, fasta, report_of

TEXTBOOK = fasta("CCCACGACGTATATTTCGAC")


def model_rows(result):
    rows = [line.split("\t") for line in result.out.splitlines()[3:]]
    return {row[0]: [float(cell) for cell in row[1:]] for row in rows}


def test_the_textbook_chain(tmp_path):
    result = bsq("markov-fit -m 1 --report", tmp_path / "report", stdin=TEXTBOOK)
    assert result.raw == (SAMPLES / "textbook.markov.v1.tsv").read_bytes()
    rows = model_rows(result)
    assert (rows["A"], rows["C"][2]) == ([0, 3 / 5, 0, 2 / 5, 5], 1 / 2)
    loglik = sum(p * row[4] * math.log(p) for row in rows.values() for p in row[:4] if p)
    report = report_of(tmp_path / "report")
    assert (report["parameters"], report["n"], report["transition.A.C"]) == ("12", "19", "0.6")
    assert float(report["loglik"]) == pytest.approx(loglik)
    assert float(report["bic"]) == pytest.approx(-2 * loglik + 12 * math.log(19))


def test_pseudocounts():
    rows = model_rows(bsq("markov-fit -m 1 --pseudocount 0.5", stdin=TEXTBOOK))
    assert rows["A"] == [0.5 / 7, 3.5 / 7, 0.5 / 7, 2.5 / 7, 5]
    rows = model_rows(bsq("markov-fit -m 0 --smoothing pseudocount", stdin=fasta("AAAC")))
    assert rows == {"-": [0.5, 0.25, 0.125, 0.125, 4]}


def test_unseen_contexts_are_distributions_too():
    assert model_rows(bsq("markov-fit -m 1", stdin=fasta("AAC")))["T"] == [0.25] * 4 + [0]
    rows = model_rows(bsq("markov-fit -m 18", stdin=TEXTBOOK))
    assert (len(rows), rows["-"]) == (3, [0.25] * 4 + [0])


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_bic_recovers_a_planted_order(tmp_path, order):
    draw, weights, text = random.Random(order), {}, "AAA"
    for _ in range(20_000):
        row = weights.setdefault(text[len(text) - order :], [draw.uniform(1, 5) for _ in "ACGT"])
        text += draw.choices("ACGT", row)[0]
    for stdin in (fasta(text), bsq("count -k 5", stdin=fasta(text))):
        result = bsq("markov-fit --report", tmp_path / "report", stdin=stdin)
        assert f"order {order} has the best BIC" in result.err
        assert report_of(tmp_path / "report")["parameters"] == str(4**order * 3)


def test_a_table_gives_the_model_that_its_sequences_give():
    table = bsq("count -k 1-3", LAMBDA)
    assert bsq("markov-fit -m 1", stdin=table).raw == bsq("markov-fit -m 1", LAMBDA).raw


def test_shorter_words_are_derived_with_a_note():
    result = bsq("markov-fit -m 0", stdin=bsq("count -k 2", stdin=fasta("AACG")))
    assert model_rows(result) == {"-": [2 / 3, 1 / 3, 0, 0, 3]}
    assert "from the prefixes" in result.err


def test_too_high_an_order_says_what_is_missing():
    table = bsq("count -k 2", LAMBDA)
    assert "count with -k 4" in bsq("markov-fit -m 3", stdin=table, status=1).error
    assert "no word of 6 known" in bsq("markov-fit -m 5", stdin=fasta("ACGT"), status=1).error
