import math
import random
import re
from collections import Counter
from itertools import product

import numpy as np
import pytest

from bioseq_cli.core.markov import fit, stationary
from bioseq_cli.core.sequences.alphabet import PROTEIN
from tests.references.words import count_words, reverse_complement
from tests.support import LAMBDA, SAMPLES, bsq, fasta, random_text, report_of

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


def test_orders_are_compared_on_the_same_positions():
    text = random_text(300, weights=[4, 1, 1, 2])
    rows = bsq("markov-fit --show bic --max-order 3", stdin=fasta(text)).rows
    for order, row in enumerate(rows):
        steps = Counter(text[end - order : end + 1] for end in range(3, 300))
        contexts = Counter(step[:-1] for step in steps.elements())
        loglik = sum(n * math.log(n / contexts[step[:-1]]) for step, n in steps.items())
        assert (row["order"], row["parameters"]) == (str(order), str(3 * 4**order))
        assert float(row["loglik"]) == pytest.approx(loglik)
        assert float(row["bic"]) == pytest.approx(-2 * loglik + 3 * 4**order * math.log(297))
    assert [row["selected"] for row in rows] == ["yes", "no", "no", "no"]


def plain_kneser_ney(steps, context):
    if not steps:
        return [0.25] * 4
    shorter = Counter(step[1:] for step in steps) if context else {}
    lower = plain_kneser_ney(shorter, context[1:])
    once, twice = (list(steps.values()).count(n) for n in (1, 2))
    discount = once / (once + 2 * twice) if once and twice else 0.75
    row = [steps.get(context + letter, 0) for letter in "ACGT"]
    spared = discount * sum(map(bool, row))
    pairs = zip(row, lower, strict=True)
    return [(max(n - discount, 0) + spared * p) / sum(row) if any(row) else p for n, p in pairs]


@pytest.mark.parametrize("listed", [1, 1 << 16])
@pytest.mark.parametrize("order", [0, 1, 4])
def test_kneser_ney(monkeypatch, order, listed):
    monkeypatch.setattr(fit, "_LISTED_CONTEXTS", listed)
    text = random_text(200, weights=[6, 3, 1, 1])
    rows = model_rows(bsq(f"markov-fit -m {order} --smoothing kneser-ney", stdin=fasta(text)))
    for context in map("".join, product("ACGT", repeat=order)):
        row = next(rows[c] for c in (*(context[i:] for i in range(order)), "-") if c in rows)
        assert row[:4] == pytest.approx(plain_kneser_ney(count_words([text], order + 1), context))


PLANTED = {
    "A": "0.4 0.2 0.2 0.2",
    "C": "0.2 0.4 0.1 0.3",
    "T": "0.1 0.3 0.3 0.3",
    "AG": "0.5 0.1 0.2 0.2",
    "GG": "0.1 0.1 0.2 0.6",
    "TG": "0.2 0.5 0.2 0.1",
    **{f"{a}CG": "0.1 0.1 0.7 0.1" if a in "AC" else "0.3 0.3 0.1 0.3" for a in "ACGT"},
}


@pytest.mark.parametrize("smoothing", ["none", "kneser-ney"])
def test_bic_recovers_a_planted_context_tree(tmp_path, smoothing):
    model = "context A C G T\n" + "".join(f"{c} {row}\n" for c, row in PLANTED.items())
    text = bsq("simulate --model - --length 200000", stdin=model)
    line = f"markov-fit --variable --smoothing {smoothing} --report"
    rows = model_rows(bsq(line, tmp_path / "r", stdin=text))
    assert set(rows) == set(PLANTED)
    for context, row in PLANTED.items():
        assert rows[context][:4] == pytest.approx(list(map(float, row.split())), abs=0.04)
    assert report_of(tmp_path / "r")["parameters"] == "30"


@pytest.mark.parametrize("squared", [0, 256])
def test_the_stationary_distribution(monkeypatch, squared):
    monkeypatch.setattr(stationary, "SQUARED_STATES", squared)
    model = "context A C G T\nA .7 .1 .1 .1\nC .2 .4 .3 .1\nG .25 .25 .25 .25\nT .05 .25 .4 .3\n"
    result = bsq("markov-fit --show stationary", stdin=model)
    assert result.column("context") == list("ACGT")
    expected = [0.372596, 0.228365, 0.230769, 0.168269]
    assert result.column("probability", float) == pytest.approx(expected, abs=1e-6)
    # A circle's own frequencies are stationary, exactly.
    circle = bsq("markov-fit -m 3 --circular --show stationary", LAMBDA).column(
        "probability", float
    )
    assert circle == pytest.approx(bsq("count -k 3 --circular", LAMBDA).column("frequency", float))
    periodic = bsq("markov-fit --show stationary", stdin="context 0 1\n0 0 1\n1 1 0\n")
    assert periodic.column("probability") == ["0.5", "0.5"]


def test_several_stationary_distributions_get_a_warning():
    assert "several" in bsq("markov-fit --show stationary", stdin="context 0 1\n0 1 0\n1 0 1\n").err


def test_phases():
    result = bsq("markov-fit -m 0 --phases 3", stdin=fasta("ATGATCATG"))
    assert result.raw == (SAMPLES / "phased.markov.v1.tsv").read_bytes()
    stored = bsq("simulate --length 8 --model", SAMPLES / "phased.markov.v1.tsv")
    assert re.fullmatch(">simulated_1\nAT[CG]AT[CG]AT\n", stored.out)
    table = bsq("count -k 1-3 --phases 3", LAMBDA)
    assert bsq("markov-fit -m 1", stdin=table).raw == bsq("markov-fit -m 1 --phases 3", LAMBDA).raw
    derived = bsq("count -k 1", stdin=bsq("count -k 3 --phases 3", stdin=fasta("ATGATGAT")))
    assert derived.column("word") == ["A", "T", "G"]


def test_both_strands_is_a_fit_to_the_record_and_its_reverse_complement():
    text = random_text(300)
    expected = bsq("markov-fit -m 1", stdin=fasta(text, reverse_complement(text))).raw
    for stdin in (fasta(text), bsq("count -k 2 --canonical", stdin=fasta(text))):
        assert bsq("markov-fit -m 1 --both-strands", stdin=stdin).raw == expected


def test_any_alphabet():
    table = bsq("count -k 2 --alphabet HT", stdin=">coin\nHHTHH\n")
    assert "#alphabet HT" in bsq("markov-fit -m 1 --alphabet HT", stdin=table).out
    assert model_rows(bsq("markov-fit -m 1 --alphabet 10", stdin="0010\n"))["0"] == [0.5, 0.5, 2]


@pytest.mark.parametrize(("letters", "order", "length"), [("ACGT", 3, 5), (PROTEIN.letters, 1, 3)])
@pytest.mark.parametrize("flags", ["", "--variable"])
def test_short_records_show_their_order_beside_a_long_one(tmp_path, letters, order, length, flags):
    random, model = np.random.default_rng(1), "context " + " ".join(letters) + "\n"
    for context in product(letters, repeat=order):
        row = random.dirichlet([10 if order > 1 else 3] * len(letters))
        model += "".join(context) + " " + " ".join(map(str, row)) + "\n"
    text = bsq(f"simulate --model - --length {length} --records 20000", stdin=model).out
    text += fasta(random_text(30, letters))
    for stdin in (text, bsq("count -k 1-8", stdin=text)):
        bsq(f"markov-fit {flags} --report", tmp_path / "report", stdin=stdin)
        assert report_of(tmp_path / "report")["order"] == str(order)


@pytest.mark.parametrize("flags", ["", "--variable"])
def test_short_records_with_no_signal_have_order_0(tmp_path, flags):
    text = fasta(*(random_text(3 + seed % 9, "ACGTN", seed) for seed in range(5000)))
    for stdin in (text, bsq("count -k 1-8", stdin=text)):
        bsq(f"markov-fit {flags} --report", tmp_path / "report", stdin=stdin)
        assert report_of(tmp_path / "report")["order"] == "0"


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("markov-fit --show bic --pseudocount 1", "--pseudocount is ignored"),
        ("markov-fit --show bic --smoothing kneser-ney", "--smoothing is ignored"),
        ("markov-fit --show bic -m 2 --max-order 1", "--max-order 1 is ignored"),
        ("markov-fit --max-order 5", "stopping at order 2"),
        ("markov-fit --no-header", "--no-header is ignored"),
        ("markov-fit --phases 6", "no word in a phase above 3"),
        ("count --zeros --min-count 1", "--zeros is ignored"),
        ("markov-fit --show bic --smoothing none --no-header --max-order 2 --phases 3", ""),
        ("markov-fit --show stationary --pseudocount 1", ""),
    ],
)
def test_an_option_with_no_effect_gets_a_warning(line, warning):
    err = bsq(line, stdin=bsq("count -k 1-3 --phases 3", LAMBDA)).err
    assert warning in err
    assert err.count("warning") == bool(warning)
