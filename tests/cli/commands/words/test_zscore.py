from collections import Counter
from itertools import product
from statistics import NormalDist

import numpy as np
import pytest

from tests.examples import FAMILIES
from tests.references.words import Estimated, compound_poisson, count_words, reverse_complement
from tests.support import LAMBDA, bsq, fasta, large, letters_of, random_text

ECOLI = "genomes/ecoli_NC_000913.3.fna.gz"


@pytest.mark.parametrize(
    ("genome", "word", "order", "count", "expected", "variance", "score"),
    [
        (None, "GATC", 2, 116, 212.230, 118.309, -8.8471),
        (ECOLI, "GCTGGTGG", 1, 499, 70.152, 70.025, 51.2481),
        (ECOLI, "GCTGGTGG", 2, 499, 173.950, 171.728, 24.8044),
        (ECOLI, "GCTGGTGG", 6, 499, 420.102, 159.502, 6.2472),
        (ECOLI, "GGCGCC", 4, 93, 2063.740, 1184.121, -57.2705),
    ],
)
def test_the_values_of_rmes(genome, word, order, count, expected, variance, score):
    [row] = bsq(f"zscore -w {word} -m {order}", large(genome) if genome else LAMBDA).rows
    assert int(row["count"]) == count
    assert (float(row["expected"]), float(row["variance"])) == pytest.approx(
        (expected, variance), abs=1e-3
    )
    assert float(row["score"]) == pytest.approx(score, abs=1e-4)
    assert row["p_value"] != "0"


def test_all_words_are_listed_by_falling_score():
    result = bsq("zscore -k 6 -m 2", LAMBDA)
    assert " ".join(result.rows[0]) == "word count expected variance score p_value q_value rank"
    keys = [(-abs(float(row["score"])), row["word"]) for row in result.rows]
    assert keys == sorted(keys)
    assert result.column("rank", int) == list(range(1, 4097))
    assert "0" in result.column("count")


@pytest.mark.parametrize("flags", ["-k 6 -m 2", "-w GATC -w gcgcgc -m 1", "-k 3"])
def test_a_table_gives_the_scores_that_its_sequences_give(flags):
    table = bsq("count -k 1-6", LAMBDA)
    assert bsq(f"zscore {flags}", stdin=table).raw == bsq(f"zscore {flags}", LAMBDA).raw


def test_the_length_defaults_to_the_tables_and_the_order_to_the_highest():
    table = bsq("count -k 1-4", LAMBDA)
    assert bsq("zscore", stdin=table).raw == bsq("zscore -k 4 -m 2", LAMBDA).raw


def test_a_count_that_cannot_vary_has_no_score():
    rows = bsq("zscore -k 3", stdin=fasta("ACGT" * 30)).rows
    assert {(row["variance"], row["score"], row["q_value"], row["rank"]) for row in rows} == {
        ("0.000", "NA", "NA", "NA")
    }


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-k 4 -m 3", "can be at most 2"),
        ("-w GAZC", "only the letters ACGT and the codes"),
        ("", "-k"),
        ("-k 4 -w ACGT", "-k"),
        ("-w " + "A" * 65, "1 to 64 letters"),
        ("-w " + "N" * 11, "the limit is"),
        ("-k 4 --skew --both-strands", "--skew"),
        ("-w ANNNNNNA --method poisson", "use --method gauss"),
        ("-k 4 -m 1 --model cpg-island", "--order cannot"),
    ],
)
def test_refusals(flags, cause):
    assert cause in bsq(f"zscore {flags}", LAMBDA, status=2).error


TEXT = random_text(3000, weights=[3, 2, 2, 3])


def numbers(row, *names):
    return [float(row[name]) for name in names]


def approximately(values):
    return pytest.approx(values, rel=2e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("flags", "family"),
    [
        ("-w aRaY", ["AAAC", "AAAT", "AGAC", "AGAT"]),
        ("-w AATA --both-strands", ["AATA", "TATT"]),
        ("-w ATAT --both-strands", ["ATAT"]),
        ("-w AWAT --both-strands", ["AAAT", "ATAT", "ATTT"]),
    ],
)
def test_families(flags, family):
    null, counts = Estimated(count_words([TEXT], 2), 1), count_words([TEXT], 4)
    count, mean = sum(counts[word] for word in family), sum(map(null.mean, family))
    [row] = bsq(f"zscore -m 1 {flags}", stdin=fasta(TEXT)).rows
    assert numbers(row, "count", "expected", "variance") == approximately(
        [count, mean, null.variance(family)]
    )

    probabilities = compound_poisson(null, family, 400)
    tail = probabilities[count:].sum() if count > mean else probabilities[: count + 1].sum()
    score = -NormalDist().inv_cdf(tail) * (1 if count > mean else -1)
    variance = probabilities @ (np.arange(401) - mean) ** 2
    [row] = bsq(f"zscore -m 1 --method compound-poisson {flags}", stdin=fasta(TEXT)).rows
    assert numbers(row, "score", "p_value", "variance") == approximately(
        [score, min(1, 2 * tail), variance]
    )

    starts = [at for at in range(len(TEXT)) if TEXT[at : at + 4] in family]
    [row] = bsq(f"zscore -m 1 --method poisson {flags}", stdin=fasta(TEXT)).rows
    assert int(row["count"]) == 1 + (np.diff(starts) >= 4).sum()


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--both-strands",
        "--skew",
        "--phases 2",
        "--circular --method poisson",
        "--method auto --both-strands --phases 3",
    ],
)
def test_a_word_scores_alike_alone_and_among_all(flags):
    def scores(which):
        rows = bsq(
            f"zscore {which} -m 1 {flags} --sort word", stdin=fasta(TEXT, "ACAN" + TEXT[:50])
        ).rows
        return [
            {**row, "rank": 0, "q_value": 0}
            for row in rows
            if row["word"] in ("AAAAA", "ACAC", "CATG")
        ]

    assert scores("-w CATG -w AAAAA -w ACAC") == scores("-k 5") + scores("-k 4")


def test_both_strands_lists_each_pair_of_words_once():
    words = bsq("zscore -k 4 --both-strands --sort word", LAMBDA).column("word")
    assert words == sorted(
        {min(w, reverse_complement(w)) for w in map("".join, product("ACGT", repeat=4))}
    )


def test_phases_are_an_alphabet_of_letters_with_positions():
    phased = tuple((letter, at % 3) for at, letter in enumerate(TEXT))
    null = Estimated(Counter(phased[at : at + 2] for at in range(len(TEXT) - 1)), 1)
    forms = {
        str(p + 1): [tuple((x, (p - 3 + at) % 3) for at, x in enumerate("ATAT"))] for p in range(3)
    }
    forms["all"] = [form for [form] in forms.values()]
    rows = bsq("zscore -w ATAT -m 1 --phases 3", stdin=fasta(TEXT)).rows
    assert {row["phase"] for row in rows} == set(forms)
    for row in rows:
        family = forms[row["phase"]]
        count = sum(phased[at : at + 4] in family for at in range(len(TEXT)))
        expected = [count, sum(map(null.mean, family)), null.variance(family)]
        assert numbers(row, "count", "expected", "variance") == approximately(expected)


def test_skew():
    rows = {row["word"]: row for row in bsq("zscore -k 4 -m 1 --skew", LAMBDA).rows}
    expected = [74, 44, 1.681818, 4.857425]  # from R'MES
    assert numbers(rows["TCTA"], "count", "reverse_count", "skew", "score") == approximately(
        expected
    )
    assert rows["GATC"]["score"] == "NA"


def test_long_words_take_the_order_of_bic():
    [genome] = letters_of(LAMBDA).values()
    result = bsq(f"zscore -w {genome[100:164]} -w {'ACGT' * 8} --method auto", LAMBDA)
    assert "order 2, by BIC, for words of 64" in result.err
    present, absent = result.rows
    assert float(present["expected"]) == approximately(
        Estimated(count_words([genome], 3), 2).mean(genome[100:164])
    )
    assert float(present["p_value"]) == pytest.approx(2 * float(present["expected"]), rel=1e-4)
    assert [absent[key] for key in ("count", "score", "p_value")] == ["0", "0", "1"]


@pytest.mark.parametrize("method", ["gauss", "compound-poisson", "poisson"])
def test_far_tails_stay_finite(method):
    text = random_text(200_000).replace("GGCG", "GGAG") + "GATTACAGTCCC" * 3000
    rows = bsq(f"zscore -w GATTACAG -w GGCG -m 0 --method {method}", stdin=fasta(text)).rows
    assert [float(row["score"]) > 0 for row in rows] == [True, False]
    assert all(20 < abs(float(row["score"])) < 1e4 for row in rows)
    assert int(rows[0]["p_value"].split("e")[1]) < -1000


def test_auto_chooses_for_each_word_and_gauss_warns_once():
    line = "zscore -w GATC -w GCTGGTGG -m 2"
    result, rare = (
        bsq(f"{line} --method auto", LAMBDA),
        bsq(f"{line} --method compound-poisson", LAMBDA),
    )
    assert result.column("method") == ["gauss", "compound-poisson"]
    assert result.column("score") == [bsq(line, LAMBDA).column("score")[0], rare.column("score")[1]]
    assert "warning" not in result.err
    assert bsq("zscore -k 7", LAMBDA).err.count("warning") == 1


def test_selection_leaves_ranks_and_q_values_alone():
    rows = bsq("zscore -k 4", LAMBDA).rows
    assert bsq("zscore -k 4 --max-q 0.01", LAMBDA).rows == [
        r for r in rows if float(r["q_value"]) <= 0.01
    ]
    assert bsq("zscore -k 4 --top 9 --sort word", LAMBDA).rows == sorted(
        rows[:9], key=lambda r: r["word"]
    )


def test_files_of_families(write):
    counts = count_words([TEXT], 3)
    found = [
        bsq("zscore -m 0 --families", write(text), stdin=fasta(TEXT)).counts for text in FAMILIES
    ]
    assert found[0] == {
        "anc": counts["AAC"] + counts["AGC"],
        "other": counts["CGA"] + counts["TAT"],
    }
    assert found[1] == {
        "GAN": sum(counts[f"GA{x}"] for x in "ACGT"),
        "mix": counts["ACG"] + counts["TTT"],
    }
    assert "line 2" in bsq("zscore --families", write("ACG\nx AC ACG\n"), LAMBDA, status=1).error
    assert "promises" in bsq("zscore --families", write(FAMILIES[0][:-5]), LAMBDA, status=1).error


def test_a_known_model_suits_tables_too(write):
    line = (
        f"zscore -k 4 --both-strands --model {write(bsq('markov-fit -m 2', stdin=fasta(TEXT)).raw)}"
    )
    for flags in ("", "--canonical"):
        assert bsq(line, stdin=bsq(f"count -k 4 {flags}", LAMBDA)).raw == bsq(line, LAMBDA).raw
    assert (
        "canonical" in bsq("zscore", stdin=bsq("count -k 1-4 --canonical", LAMBDA), status=1).error
    )


def test_a_family_is_not_named_after_a_word_that_it_lacks(write):
    assert "is a word" in bsq("zscore --families", write("GAATTC GGATCC\n"), LAMBDA, status=1).error


def test_a_word_that_the_model_rules_out_gets_a_warning(write):
    model = write("context A C G U\n- 0.5 0.5 0 0\n")
    assert "rules out 1 word" in bsq("zscore -w TT --model", model, LAMBDA).err
