import pytest

from tests.support import LAMBDA, bsq, fasta, large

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
    [("-k 4 -m 3", "minus 2"), ("-w GAZC", "only the letters"), ("", "-k"), ("-k 4 -w ACGT", "-k")],
)
def test_refusals(flags, cause):
    assert cause in bsq(f"zscore {flags}", LAMBDA, status=2).error
