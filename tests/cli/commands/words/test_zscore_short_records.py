"""Word scores in reads, peptides and broken records, where the ends of stretches matter."""

import random
from collections import Counter
from functools import cache
from itertools import pairwise, product
from math import prod

import numpy as np
import pytest

from bioseq_cli.core.word_stats import offset_counts
from tests.references.words import (
    count_words,
    mean_from_margins,
    occurrences,
    variance_by_delta_method,
)
from tests.support import GLOBINS, LAMBDA, bsq, fasta, letters_of, random_text

# A chain on two bases, in quarters. Its equilibrium is 2 to 1.
QUARTERS = {"AA": 3, "AT": 1, "TA": 2, "TT": 2}


def in_proportion(*lengths):
    """Every record of these lengths, as often as the chain in equilibrium would draw it."""
    texts = ("".join(letters) for n in lengths for letters in product("AT", repeat=n))
    return {t: (1 + (t[0] == "A")) * prod(QUARTERS[a + b] for a, b in pairwise(t)) for t in texts}


def phased(text, period, first=0):
    return tuple((letter, (first + at) % period) for at, letter in enumerate(text))


def floats(result, name):
    return np.array(result.column(name, lambda cell: float(cell.replace("NA", "nan"))))


@pytest.mark.parametrize("lengths", [(5,), (6,), (2, 4, 5, 7)])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("period", [1, 2])
@pytest.mark.parametrize(
    ("flags", "family"),
    [
        ("-w AAAAA", ["AAAAA"]),
        ("-w ATATA --both-strands", ["ATATA", "TATAT"]),
        ("-w AWTWA", ["AATAA", "AATTA", "ATTAA", "ATTTA"]),
    ],
)
def test_variances_equal_the_delta_method(lengths, order, period, flags, family):
    records = in_proportion(*lengths)
    text = fasta(*Counter(records).elements())
    rows = bsq(f"zscore {flags} -m {order} --phases {period} --sort word", stdin=text).rows
    forms = [[phased(word, period, last - 4) for word in family] for last in range(period)]
    forms += [[word for form in forms for word in form]] * (period > 1)
    by_phase = {phased(record, period): n for record, n in records.items()}
    for row, form in zip(rows, forms, strict=True):
        assert float(row["expected"]) == pytest.approx(int(row["count"]), rel=1e-5)
        assert float(row["variance"]) == pytest.approx(
            variance_by_delta_method(by_phase, form, order), rel=1e-5
        )


def broken_records(count=60, longest=40):
    draw = random.Random(2)
    weights = [12, 6, 4, 8, 1, 1]
    return [random_text(draw.randint(1, longest), "ACGTNa", seed, weights) for seed in range(count)]


@pytest.mark.parametrize("held", [7, 1 << 15])
@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("skip_masked", [False, True])
@pytest.mark.parametrize(("length", "order"), [(2, 0), (5, 1), (5, 3), (12, 2), (35, 1)])
def test_means_come_from_the_places_where_a_word_fits(
    monkeypatch, held, circular, skip_masked, length, order
):
    monkeypatch.setattr(offset_counts, "_HELD_ENDS", held)
    records = [*broken_records(), random_text(50)]
    table = count_words(records, length, circular=circular, skip_masked=skip_masked)
    words = sorted(table)[:: len(table) // 5]
    flags = "--circular " * circular + "--skip-masked " * skip_masked + "-w " + " -w ".join(words)
    result = bsq(f"zscore -m {order} --sort word {flags}", stdin=fasta(*records))
    assert floats(result, "expected") == pytest.approx(
        [mean_from_margins(table, word, order) for word in words], rel=1e-5
    )


@pytest.mark.parametrize(
    "flags",
    [
        "-m 2",
        "-m 0 --both-strands",
        "-m 1 --skew",
        "-m 1 --phases 3",
        "-m 1 --method poisson --phases 2",
        "-m 0 --method compound-poisson --both-strands",
        "-m 1 --method auto",
        "--model cpg-background --phases 3",
    ],
)
def test_named_words_all_words_and_tables_agree(flags):
    text, named = fasta(*broken_records(200)), ("AAAA", "ACAC", "CATG")
    phases = flags[flags.index("--phases") :] if "--phases" in flags else ""

    def scores(which, stdin):
        rows = bsq(f"zscore {which} {flags} --sort word", stdin=stdin).rows
        columns = "count", "expected", "variance", "score"
        cells = [row[name] for row in rows if row["word"] in named for name in columns]
        return [float(cell.replace("NA", "nan")) for cell in cells]

    expected = pytest.approx(scores("-k 4", text), rel=1e-3, nan_ok=True)
    table = bsq(f"count -k 1-12 {phases}", stdin=text)
    for which, stdin in (
        ("-k 4", table),
        *(("-w " + " -w ".join(named), x) for x in (text, table)),
    ):
        assert scores(which, stdin) == expected


@cache
def drawn(kind):
    """Records from cpg-island, which begins them far from its equilibrium."""
    length, records = {"short": (6, 30_000), "mixed": (24, 10_000), "broken": (300, 600)}[kind]
    text = bsq(f"simulate --model cpg-island --length {length} --records {records}").out
    rows, draw = ["".join(x.split("\n")[1:]) for x in text.split(">")[1:]], random.Random(1)
    if kind == "mixed":
        rows = [row[: draw.randint(1, length)] for row in rows]
    if kind == "broken":
        rows = ["".join("N" if draw.random() < 0.1 else x for x in row) for row in rows]
    return fasta(*rows)


@pytest.mark.parametrize("kind", ["short", "mixed", "broken"])
@pytest.mark.parametrize(
    ("counting", "flags"),
    [
        ("", "-k 4"),
        ("", "-k 4 -m 1 --phases 3"),
        ("", "-k 5 -m 1 --both-strands"),
        ("", "-k 4 -m 1 --skew"),
        ("", "-k 5 -m 1 --method compound-poisson"),
        ("", "-k 4 -m 1 --method poisson"),
        ("", "-k 4 --model cpg-island"),
        ("", "-k 4 --model cpg-island --method poisson --phases 2"),
        ("-k 1-4", "-m 1"),
        ("-k 4", ""),
        ("-k 6", "-k 4"),
        ("-k 4", "--model cpg-island"),
        ("-k 1-4 --phases 3", "--model cpg-island"),
    ],
)
def test_records_with_no_signal_have_standard_scores(kind, counting, flags):
    text = bsq(f"count {counting}", stdin=drawn(kind)) if counting else drawn(kind)
    result = bsq(f"zscore {flags}", stdin=text)
    scores = floats(result, "score")
    assert abs(np.nanmean(scores)) < 0.2
    assert 0.6 < np.nanvar(scores) < 1.35
    assert (floats(result, "q_value") < 0.05).sum() <= 2


def test_peptides_with_no_signal():
    model = bsq("markov-fit -m 0", GLOBINS)
    peptides = bsq("simulate --model - --length 4 --records 100000", stdin=model)
    result = bsq("zscore -k 3", stdin=peptides)
    assert np.nanvar(floats(result, "score")) == pytest.approx(1, abs=0.06)
    assert abs(np.nanmean(floats(result, "score"))) < 0.03


@pytest.mark.parametrize("flags", ["", "-m 0", "--method auto", "--method compound-poisson -m 2"])
def test_a_planted_motif_ranks_first(flags):
    rows = [random_text(20, seed=seed) for seed in range(4000)]
    rows[::10] = [row[: n % 15] + "GATTAC" + row[n % 15 + 6 :] for n, row in enumerate(rows[::10])]
    for stdin in (fasta(*rows), bsq("count -k 6", stdin=fasta(*rows))):
        [first] = bsq(f"zscore -k 6 --top 1 {flags}", stdin=stdin).rows
        assert (first["word"], float(first["score"]) > 5) == ("GATTAC", True)


@pytest.mark.parametrize("method", ["poisson", "compound-poisson"])
def test_the_poisson_methods_warn_of_a_motif_that_the_chain_has_learnt(method):
    rows = [random_text(20, seed=seed) for seed in range(2000)]
    planted = [row[: n % 15] + "GATTAC" + row[n % 15 + 6 :] for n, row in enumerate(rows)]
    line = f"zscore -k 6 --method {method}"
    assert "most of the count of GATTAC" in bsq(line, stdin=fasta(*planted)).err
    assert "warning" not in bsq(f"{line} -m 0", stdin=fasta(*planted)).err
    assert "warning" not in bsq(line, stdin=fasta(*rows)).err


def test_clumps_in_a_few_long_records_keep_their_long_tail():
    rows = [random_text(6, seed=seed) for seed in range(3000)] + [random_text(3000)]
    line = "zscore -w AAAAAA -m 0 --method"
    [exact], [clumped] = (
        bsq(f"{line} {method}", stdin=fasta(*rows)).rows for method in ("gauss", "compound-poisson")
    )
    assert 1 <= float(clumped["variance"]) / float(exact["variance"]) < 1.4


@pytest.mark.parametrize(("word", "period"), [("A", 1), ("AT", 2), ("ATTA", 1), ("AAT", 3)])
def test_a_known_chain_begins_records_as_its_model_says(write, word, period):
    rows = {"AA": (0.9, 1), "AT": (0.3, 1), "TA": (0.6, 1), "TT": (0.2, 7)}
    model = write(
        "#alphabet AT\ncontext A T count\n"
        + "".join(f"{context} {p} {1 - p:.1f} {n}\n" for context, (p, n) in rows.items())
    )
    means = np.zeros(period)
    for text in map("".join, product("AT", repeat=6)):
        steps = (abs((text[at] == "T") - rows[text[at - 2 : at]][0]) for at in range(2, 6))
        probability = rows[text[:2]][1] / 10 * prod(steps)
        for found, end in occurrences(text, len(word)):
            means[(end - 1) % period] += 500 * probability * (found == word)
    records = bsq("simulate --length 6 --records 500 --model", model)
    result = bsq(f"zscore -w {word} --phases {period} --sort word --model", model, stdin=records)
    assert floats(result, "expected")[:period] == pytest.approx(means, rel=1e-5)
    assert "begin as the model says" in result.err


def test_reads_cut_from_a_long_sequence_begin_in_equilibrium():
    text = "".join(bsq("simulate --model cpg-island --length 120000").out.split("\n")[1:])
    reads = fasta(*(text[at : at + 6] for at in range(0, len(text), 6)))
    for stdin in (reads, bsq("count -k 1-4", stdin=reads)):
        result = bsq("zscore -k 4 --model cpg-island", stdin=stdin)
        assert "begin as" not in result.err
        assert np.var(floats(result, "score")) < 1.3


def test_a_table_warns_only_where_it_cannot_tell_enough():
    def warnings(counting, flags, text):
        err = bsq(f"zscore {flags}", stdin=bsq(f"count {counting}", stdin=text)).err
        return [line for line in err.splitlines() if "warning: the table" in line]

    assert "count with -k 3-5" in warnings("-k 4", "-m 1", drawn("short"))[0]
    assert not warnings("-k 3-5", "-k 4 -m 1", drawn("short"))
    assert not warnings("-k 4", "-m 2", drawn("short"))
    canonical = "-k 4 --canonical", "--both-strands --model cpg-island"
    assert "how its records begin" in warnings(*canonical, drawn("short"))[0]
    assert not warnings(*canonical, LAMBDA.read_text())
    assert not warnings("-k 4", "-m 0", LAMBDA.read_text())


def test_a_dump_of_canonical_words_is_noticed():
    def dump(flags):
        counts = bsq(f"count -k 4 {flags}", LAMBDA).counts
        return "".join(f"{word} {count}\n" for word, count in counts.items())

    assert "seems to list canonical" in bsq("zscore", stdin=dump("--canonical")).err
    assert "seems to list canonical" not in bsq("zscore", stdin=dump("")).err
    mended = "canonical count\n" + dump("--canonical")
    assert "is canonical" in bsq("zscore", stdin=mended, status=1).error


def test_words_longer_than_every_record_have_no_score():
    result = bsq("zscore -k 7 -m 1", stdin=drawn("short"))
    assert set(result.column("score")) == {"NA"}
    assert "no word of 7 known letters" in result.err


def test_rmes_keeps_its_formulas_and_warns_where_ends_matter(write, tmp_path):
    line, [genome] = f"rmes --gauss -l 4 -m 1 -o {tmp_path}/r -s", letters_of(LAMBDA).values()
    assert "use bsq zscore" in bsq(line, write(drawn("mixed"))).err
    assert "use bsq zscore" in bsq(line, write(fasta("Z".join(["ACGGTCATT"] * 50)))).err
    assert not bsq(line, write(fasta(genome[:20_000], genome[20_000:] + "NACGT"))).err


def test_circles_shorter_than_a_word_get_a_warning():
    rows = ">a\nACG\n>b\nACGTTGCAAGGCT\n"
    assert "more than once round 1 record" in bsq("zscore -k 4 -m 0 --circular", stdin=rows).err
    assert "more than once" not in bsq("zscore -k 3 -m 0 --circular", stdin=rows).err
