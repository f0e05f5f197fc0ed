import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.models.hmm_file import hmm_text, read_hmm
from bioseq_cli.formats.models.markov_file import markov_text, read_markov
from tests.examples import COUNTS, HMM, MARKOV, MOTIF
from tests.support import GLOBINS, LAMBDA, bsq, fasta


def resaved(text, separator, quoting=csv.QUOTE_MINIMAL):
    """As a spreadsheet saves it: a title, empty rows, padded cells, and perhaps decimal commas."""
    rows = [line.split("\t") for line in text.splitlines()]
    width, saved = max(map(len, rows)), io.StringIO()
    for row in [["Results of Monday"], [], *rows[:4], [], *rows[4:], []]:
        cells = [cell.replace(".", ",") if separator == ";" else cell for cell in row]
        csv.writer(saved, delimiter=separator, quoting=quoting).writerow(
            cells + [""] * (width - len(row))
        )
    return saved.getvalue()


SPREADSHEETS = [(",", csv.QUOTE_MINIMAL), (";", csv.QUOTE_MINIMAL), ("\t", csv.QUOTE_ALL)]


def rewritten(write, text):
    source = Source(Job(), str(write(text)))
    parts = hmm_text(read_hmm(source)) if "kind" in text else markov_text(read_markov(source))
    return b"".join(parts).decode()


@pytest.mark.parametrize("name", COUNTS)
def test_one_count_table_in_many_forms(name):
    result = bsq("count", stdin=COUNTS[name])
    assert result.out == COUNTS["ours"]
    assert ("has no header" in result.err) == (name in ("kmc", "jellyfish", "no header"))


@pytest.mark.parametrize("saving", SPREADSHEETS)
def test_tables_that_a_spreadsheet_saved_again(write, saving):
    for first, then in (
        ("count -k 1-3", "count -k 1-3"),
        ("align", "distance"),
        ("distance", "tree"),
    ):
        table = bsq(first, GLOBINS)
        assert bsq(then, stdin=resaved(table.out, *saving)).raw == bsq(then, stdin=table).raw
    for model in (HMM, MARKOV):
        assert rewritten(write, resaved(model, *saving)) == model


@given(st.lists(st.text("ACGT", min_size=32, max_size=50), min_size=1, max_size=3), st.data())
def test_count_tables_read_back_unchanged(records, data):
    lengths = data.draw(st.sampled_from(["1-3", "11", "31-32"]))
    flags = data.draw(st.sampled_from(["", "--canonical"]))
    table = bsq(f"count -k {lengths} {flags}", stdin=fasta(*records))
    assert bsq(f"count -k {lengths}", stdin=table).raw == table.raw


@pytest.mark.parametrize(
    "command", ["markov-fit -m 2", "markov-fit -m 9", "hmm-train -m 1 --max-iter 2"]
)
def test_models_read_back_exactly(write, command):
    text = bsq(command, LAMBDA).out
    assert rewritten(write, text) == text


def test_a_markov_model_of_the_first_release_opens_whole(write):
    assert rewritten(write, MARKOV) == MARKOV


def test_a_model_typed_by_hand(write):
    typed = "context T G C A\n-  0.1 0.2 0.3 0.395\na  25% 25% 50% 0\n"
    [[empty, after_a]] = read_markov(Source(Job(), str(write(typed)))).phases
    assert empty.probabilities[0] == pytest.approx(np.array([0.395, 0.3, 0.2, 0.1]) / 0.995)
    assert (after_a.probabilities.tolist(), after_a.counts) == ([[0, 0.5, 0.25, 0.25]], None)
    assert rewritten(write, HMM.split("\n", 2)[2].replace("\t", "  ")) == HMM


def test_the_longest_context_of_an_emission_applies(write):
    text = HMM + "emission\tfair\t1\t1\t1\n"
    emissions = read_hmm(Source(Job(), str(write(text)))).emissions()
    assert emissions.tolist() == [[[0.5, 0.5], [0.5, 0.5], [0, 1]], [[0.05, 0.95]] * 3]


def test_silent_states_ties_labels_and_ends_open_whole(write):
    model = read_hmm(Source(Job(), str(write(MOTIF))))
    assert model.states == ["lead", "m1", "skip1", "m2", "skip2", "m3", "m4", "tail"]
    assert model.table_of.tolist() == [0, 1, -1, 2, -1, 1, 2, 0]
    assert model.shown_labels == ["background", "motif"]
    assert model.transitions[-2].tolist() == [0] * 7 + [0.9, 0.1]
    text = rewritten(write, MOTIF)
    assert set(MOTIF.splitlines()[4:]) <= set(text.splitlines())
    assert rewritten(write, text) == text


def test_ties_may_be_written_in_several_ways(write):
    named = MOTIF.replace("emission\tm1", "emission\tT-box").replace("m3\t-\tm1", "m3\t-\tT-box")
    backwards = MOTIF.replace("tie\tm3\t-\tm1\t-", "tie\tm1\t-\tm3\t1")
    repeated = MOTIF + "emission\tm3\t-\tT\t0.9\nemission\tm3\t-\tC\t0.1\n"
    for text in (named + "tie\tm1\t-\tT-box\n", backwards, repeated):
        assert rewritten(write, text) == rewritten(write, MOTIF)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HMM.replace("hmm 1", "hmm 2"), "line 1: this is version 2 .* install a newer bsq"),
        (MARKOV.replace("markov 1", "markov 7"), "version 7"),
        (HMM.replace("0.9\n", "0.8\n"), "line 6: the transitions from 'fair' sum to 0.9"),
        (HMM.replace("0.95", "0.5"), "line 12: the emissions of 'loaded' sum to 0.55"),
        (HMM.replace("0.95", "-1"), "line 13: '-1' is not a number from 0 up"),
        (HMM.replace("-\tloaded\t0.1", "-\tlaoded\t0.1"), "'laoded' has no rows"),
        (HMM.replace("-\t1\t0.5", "-\t2\t0.5"), "'2' is not a letter of 01"),
        (HMM + "start\tfair\t-\t-\t0\n", "has a row already"),
        (HMM + HMM, "a second model"),
        (HMM + "label\tFair\t-\tx\t-\n", "line 14: the state 'Fair' has no transitions"),
        (HMM.replace("-\tloaded\t0.1", "-\tEnd\t0.1"), "a row of the kind end"),
        (MOTIF.replace("skip2\t-\tm3", "skip2\t-\tskip1"), "cycle: 'skip.' -> 'skip.' -> 'skip.'"),
        (MOTIF.replace("-\t-\t0.1", "-\t-\t0.2"), "line 18: .* 'tail', with its end, sum to 1.1"),
        (MOTIF.replace("m3\t-\tm1", "m3\t-\tskip1"), "'skip1' has no emissions to be tied to"),
        (MOTIF + "emission\tm3\t-\tT\t1\n", "are tied, but their emissions differ"),
        (MOTIF + "label\tm3\t-\tother\t-\n", "this label of 'm3' has a row already"),
        (MOTIF.replace("motif\t-", "motif\t0.5"), "a label has no probability"),
        (MARKOV.replace("0.6\t0\t0.4", "0.7\t0\t0.4"), "line 4: .* after 'A' sum to 1.1"),
        (MARKOV.replace("\nT\t", "\nN\t"), "line 7: the context 'N'"),
        (MARKOV.replace("\tG\tT", "\tG\tG"), "one column for each"),
        (MARKOV[:-9], "line 7: a number is missing"),
    ],
)
def test_broken_models_are_explained(write, text, cause):
    with pytest.raises(DataError, match=cause):
        rewritten(write, text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("word\tcount\tfrequency\nAC\t3\t0.75\n", "sum to 0.75, not 1"),
        ("AC\t3\t0.75\n", "sum to 0.75, not 1"),
        ("canonical\tcount\nAC\t3\n", "canonical"),
        ("word\tcount\nAC\t3\nAN\t1\n", "line 3: 'AN' is not a word"),
        ("word\tcount\nAC\t3\nAT\t1.5\n", "line 3: the count '1.5'"),
        ("word\tcount\nAC\t3\nAT\t1.2E+07\n", "line 3: the count"),
        ("word\tcount\tfrequency\nAC\t3\t0.75\nAT\t1\n", "line 3: the row has 2 cells"),
        ("record\tstart\tend\tword\tcount\na\t1\t2\tAC\t1\n", "windows"),
        ("word\tcount\n", "no rows"),
        ("word\tcount\nAC\t3\nword\tcount\nA\t3\n", "only some of the count tables"),
    ],
)
def test_broken_count_tables_are_explained(text, cause):
    assert cause in bsq("markov-fit", stdin=text, status=1).error


def test_one_missing_word_in_a_large_table_is_noticed():
    lines = bsq("count -k 12", LAMBDA).out.splitlines(keepends=True)
    assert "cut" in bsq("count", stdin="".join(lines[:-1]), status=1).error


@pytest.mark.parametrize("length", [1, 3])
def test_rows_above_a_header_are_not_a_title(length):
    bare, headed = (bsq(f"count -k {length} {flag}", LAMBDA).raw for flag in ("--no-header", ""))
    assert bsq("count", stdin=bare + headed).raw == bsq(f"count -k {length}", LAMBDA, LAMBDA).raw


def test_tables_that_do_not_match_are_not_added_up():
    def joined(*flags):
        return b"".join(bsq(f"count {each}", LAMBDA).raw for each in flags)

    assert "only some" in bsq("zscore", stdin=joined("-k 1-3", "-k 3 --no-header"), status=1).error
    assert (
        "2 phases cannot"
        in bsq("count", stdin=joined("-k 2 --phases 3", "-k 2 --phases 2"), status=1).error
    )
    pooled = bsq("count --phases 1", stdin=joined("-k 2 --phases 3"))
    assert pooled.counts == bsq("count -k 2", LAMBDA).counts


def test_what_cannot_be_checked_gets_a_warning():
    assert "no frequencies" in bsq("count", stdin="kmer,count\nAC,3\n").err
    assert "Jellyfish" in bsq("count -k 3", stdin=">12\nAAA\n>3\nAAC\n>7\nACG\n").err
    assert "Jellyfish" not in bsq("count -k 3", stdin=">2\nAAA\n>1\nAAC\n>3\nACG\n").err


@pytest.mark.parametrize(
    "text", [",0,1\n0,.9,.1\n1,.5,.5\n", "1,0,context,note\n.1,.9,0,ok\n.5,.5,1,\n"]
)
def test_a_chain_with_other_columns(write, text):
    assert rewritten(write, text).endswith("context\t0\t1\n0\t0.9\t0.1\n1\t0.5\t0.5\n")
