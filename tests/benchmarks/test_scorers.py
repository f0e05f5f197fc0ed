"""The scorers of the benchmarks, on cases small enough to work out."""

import pytest

from benchmarks.scorers.balibase import accuracy, aligned_rows
from benchmarks.scorers.intervals import Interval, agreement, bed_intervals, gff_cds
from benchmarks.scorers.scop import Hit, blast_hits, search_accuracy

# Its core columns A, C and D hold 1, 3 and 1 pairs. W is alone, and e is outside the core.
REFERENCE = aligned_rows(">a first\nWAC\nDe\n>b\n-AC-e\n>c\n--CDe\n")


def test_the_reference_scores_one_against_itself():
    assert accuracy(REFERENCE, REFERENCE) == (1, 1)


def test_sp_counts_core_pairs_and_tc_core_columns():
    # The C of row c is moved, which loses two pairs and one column. Misplacing an e costs nothing.
    rows = {"c": "-C-DE", "a": "WACDE", "b": "-ACE-"}
    assert accuracy(rows, REFERENCE) == (3 / 5, 2 / 3)


def test_an_alignment_that_lost_a_residue_is_not_scored():
    with pytest.raises(ValueError, match="shorter"):
        accuracy({**REFERENCE, "b": "-AC--"}, REFERENCE)


QUERY, SAME_FOLD, LONER = "q/a.1.1.1", "n/a.1.2.1", "z/b.1.1.1"
HOMOLOGUES = ["h1/a.1.1.1", "h2/a.1.1.2", "h3/a.1.1.2", "h4/a.1.1.3"]
OTHER_FOLD = "f/a.11.1.1"
DOMAINS = [QUERY, SAME_FOLD, LONER, OTHER_FOLD, *HOMOLOGUES]
HITS = [
    Hit(QUERY, HOMOLOGUES[2], 0.9),  # It is listed first, but ranks below the false hit.
    Hit(QUERY, QUERY, 1e-50),
    Hit(QUERY, HOMOLOGUES[0], 1e-9),
    Hit(QUERY, HOMOLOGUES[0], 1e-5),
    Hit(QUERY, SAME_FOLD, 1e-4),
    Hit(QUERY, HOMOLOGUES[1], 0.01),
    Hit(QUERY, OTHER_FOLD, 0.5),
    Hit(QUERY, OTHER_FOLD, 0.6),
    Hit(QUERY, LONER, 2),
]


def test_sensitivity_counts_each_homologue_once_up_to_the_first_other_fold():
    assert search_accuracy(HITS, [QUERY], DOMAINS) == (2 / 4, 1)


def test_a_homologue_that_ties_with_a_false_hit_is_not_found():
    hits = [Hit(QUERY, HOMOLOGUES[0], 3), Hit(QUERY, OTHER_FOLD, 3)]
    assert search_accuracy(hits, [QUERY], DOMAINS) == (0, 0)


def test_a_query_without_hits_counts_as_zero():
    assert search_accuracy(HITS, [QUERY, HOMOLOGUES[0]], DOMAINS) == (1 / 4, 1 / 2)


def test_a_query_without_homologues_counts_only_for_false_hits():
    hits = [*HITS, Hit(LONER, QUERY, 1), Hit(LONER, SAME_FOLD, 0.1)]
    assert search_accuracy(hits, [QUERY, LONER], DOMAINS) == (2 / 4, 3 / 2)


def test_the_evalue_is_the_eleventh_column_of_blast():
    assert blast_hits("q\tt\t90\t10\t1\t0\t1\t10\t1\t10\t2e-05\t30\n") == [Hit("q", "t", 2e-5)]


def test_gff_counts_from_one_and_bed_from_zero():
    gff = "##gff-version 3\nx\t.\tgene\t1\t50\t.\t-\t.\t.\nx\t.\tCDS\t11\t40\t.\t-\t0\t.\n"
    assert gff_cds(gff) == bed_intervals("y\t10\t40\tname\t0\t-\n") == [Interval(10, 40, "-")]
    assert bed_intervals("y\t10\t40\n") == [Interval(10, 40)]


def test_f1_counts_each_base_once():
    # 50 of the 100 true bases are among the 150 predicted.
    found = agreement([Interval(50, 150), Interval(80, 200)], [Interval(0, 100)], by_strand=False)
    assert found == pytest.approx((1 / 2, 1 / 3, 0.4))


def test_the_strand_matters_only_if_asked_for():
    predicted, truth = [Interval(0, 10, "+"), Interval(10, 40, "-")], [Interval(0, 40, "+")]
    assert agreement(predicted, truth, by_strand=True) == (1 / 4, 1 / 4, 1 / 4)
    assert agreement(predicted, truth, by_strand=False) == (1, 1, 1)


def test_no_prediction_scores_zero():
    assert agreement([], [Interval(0, 10)], by_strand=False) == (0, 0, 0)
