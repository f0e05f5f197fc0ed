from itertools import pairwise

import pytest

from tests.support import (
    DATA,
    GLOBINS,
    LAMBDA,
    SAMPLES,
    bsq,
    fasta,
    letters_of,
    random_text,
    report_of,
)

COIN, TOSSES = SAMPLES / "coin.hmm.v1.tsv", fasta("010101111111")


MOTIF = DATA / "motif.hmm.tsv"


def spans(result):
    return [(int(row["start"]), int(row["end"]), row["state"]) for row in result.rows]


def test_the_two_decodings_of_the_coin():
    posterior = bsq("segment --model", COIN, stdin=TOSSES)
    assert spans(posterior) == [(1, 6, "fair"), (7, 12, "loaded")]
    assert posterior.column("posterior", float) == pytest.approx([0.8487, 0.773], abs=1e-3)
    viterbi = bsq("segment --method viterbi --model", COIN, stdin=TOSSES)
    assert spans(viterbi) == [(1, 5, "fair"), (6, 12, "loaded")]


def test_bed_counts_from_zero():
    result = bsq("segment -f bed --model", COIN, stdin=TOSSES)
    assert result.out == "s0\t0\t6\tfair\t849\t.\ns0\t6\t12\tloaded\t773\t.\n"


def test_a_model_of_the_first_release_opens_whole(tmp_path):
    result = bsq("hmm-train --max-iter 0 --init", COIN, "--report", tmp_path / "r", stdin=TOSSES)
    assert result.raw == COIN.read_bytes()
    assert report_of(tmp_path / "r")["loglik"] == "-7.032203"


@pytest.mark.parametrize("method", ["posterior", "viterbi"])
@pytest.mark.parametrize("training", ["-n 1", "-n 3 -m 2"])
def test_segments_tile_each_record(write, method, training):
    records = ["NN" + random_text(500, "AT") + "NNNN" + random_text(40_000, "GCCA"), "A", "NNN"]
    genome = write(fasta(*records))
    model = bsq(f"hmm-train {training} --max-iter 5 --starts 1", genome)
    rows = bsq(f"segment --model - --method {method}", genome, stdin=model).rows
    for number, record in enumerate(records):
        own = [row for row in rows if row["record"] == f"s{number}"]
        assert (own[0]["start"], own[-1]["end"]) == ("1", str(len(record)))
        for before, after in pairwise(own):
            assert int(after["start"]) == int(before["end"]) + 1
            assert after["state"] != before["state"]


def test_lambda_has_a_gc_rich_left_part():
    result = bsq("segment -n 2", LAMBDA)
    assert result.raw == bsq("segment --model -", LAMBDA, stdin=bsq("hmm-train -n 2", LAMBDA)).raw
    assert len(found := spans(result)) < 12
    assert any(start < 1000 and end > 20_000 and state == "state2" for start, end, state in found)


def test_default_starts_find_regimes_where_a_pattern_is_likelier(tmp_path):
    def trained(flags):
        result = bsq(
            f"hmm-train -n 3 --max-iter 200 {flags} --report",
            tmp_path / "r",
            DATA / "human_chr16.fa",
        )
        return result, report_of(tmp_path / "r")

    (model, report), (_, free) = trained(""), trained("--min-stay 1")
    assert "only follow words and codons" in model.err
    assert float(free["loglik"]) > float(report["loglik"])
    assert min(float(free[f"transition.state{q}.state{q}"]) for q in "123") < 0.9
    assert len(bsq("segment --model -", DATA / "human_chr16.fa", stdin=model).rows) < 33_760 / 100


def test_the_seed_decides_and_the_threads_do_not():
    def train(flags):
        return bsq(f"hmm-train -n 3 --max-iter 3 {flags}", LAMBDA).raw

    assert train("-j 1") == train("-j 3") != train("--seed 2")


def test_an_unfinished_training_says_so(tmp_path):
    result = bsq("hmm-train --max-iter 1 --report", tmp_path / "r", LAMBDA)
    assert "had not converged" in result.err
    assert report_of(tmp_path / "r")["converged"] == "no"


def test_viterbi_is_the_default_when_a_transition_is_forbidden(write):
    one_way = COIN.read_text().replace("fair\t0.2", "fair\t0").replace("loaded\t0.8", "loaded\t1")
    assert "using viterbi" in bsq("segment --model", write(one_way), stdin=TOSSES).err


def test_input_that_does_not_suit_the_model(write):
    model = write(bsq("hmm-train -n 1", stdin=fasta("ACCA")).raw)
    assert "the model is for DNA" in bsq("segment --model", model, GLOBINS, status=1).error
    error = bsq("segment --model", model, stdin=fasta("ANCG"), status=1).error
    assert "cannot emit the G at position 4 of record 's0'" in error


def test_the_coin_is_scored_and_drawn_as_a_curve():
    assert bsq("score --model", COIN, stdin=TOSSES).column("loglik") == ["-7.032203"]
    rows = [
        line.split()
        for line in bsq("segment -f bedgraph --model", COIN, stdin=TOSSES).out.splitlines()
    ]
    assert [row[1:3] for row in rows] == [[str(at), str(at + 1)] for at in range(12)]
    loaded = [0.065, 0.102, 0.038, 0.124, 0.105, 0.474, 0.670, 0.770, 0.817, 0.827, 0.807, 0.747]
    assert [float(row[3]) for row in rows] == pytest.approx(loaded, abs=5e-4)
    fair = bsq("segment -f bedgraph --only fair --model", COIN, stdin=TOSSES).out.split()[3]
    assert float(fair) == pytest.approx(1 - 0.065, abs=5e-4)


def test_selections_and_gff():
    assert spans(bsq("segment --only loaded --model", COIN, stdin=TOSSES)) == [(7, 12, "loaded")]
    long = bsq("segment --method viterbi --min-length 6 --model", COIN, stdin=TOSSES)
    assert spans(long) == [(6, 12, "loaded")]
    assert bsq("segment --min-length 99 --model", COIN, stdin=TOSSES).rows == []
    gff = bsq(
        "segment -f gff --only fair --model", COIN, stdin=fasta("010101111111", names=["a;b"])
    )
    assert (
        gff.out
        == "##gff-version 3\na%3Bb\tbsq\tfair\t1\t6\t0.848651\t.\t.\tID=a%3Bb:1-6;Name=fair\n"
    )


def test_a_window_under_an_hmm_is_a_record_of_its_own():
    text = random_text(50, "ACGTacgtN")
    line = "score --model cpg --null cpg-background --skip-masked"
    windows = bsq(f"{line} --window 20 --step 15", stdin=fasta(text))
    alone = bsq(line, stdin=fasta(*(text[at : at + 20] for at in (0, 15, 30))))
    for name in ("length", "loglik", "log_odds", "bits_per_letter"):
        assert windows.column(name) == alone.column(name)
    reads = bsq("score --model cpg", stdin="@a\n\n+\n\n@b\nAN\n+\nII\n")
    assert reads.column("loglik", float) == pytest.approx([0, -1.386294])


def test_an_impossible_window_scores_minus_infinity_but_a_record_is_an_error():
    windows = bsq("score --window 6 --model", MOTIF, stdin=fasta("CCCCCCCTATACGG"))
    [possible] = bsq("score --model", MOTIF, stdin=fasta("CTATAC")).column("loglik")
    assert windows.column("loglik") == ["-inf", possible, "-inf"]
    error = bsq("score --model", MOTIF, stdin=fasta("CCCCC"), status=1).error
    assert "cannot end after the C at position 5" in error


def test_digits_outside_the_alphabet_keep_their_places():
    result = bsq("segment --model", COIN, stdin=fasta("0120120120"))
    assert spans(result)[-1][1] == 10
    assert "letters outside the alphabet 01" in result.err
    assert "most of its letters" in bsq("score --model", COIN, stdin=fasta("HTHH"), status=1).error
    assert bsq("score --model", COIN, stdin=fasta("NNN")).column("loglik", float) == [0]


def test_what_a_forgotten_row_would_change_gets_a_note(write):
    text = MOTIF.read_text().replace("label\tm4\t-\tmotif\t-\n", "")
    notes = bsq("score --model", write(text), stdin=fasta("CTATAC")).err
    assert "are silent: 'skip1, skip2'" in notes
    assert "keep their names: 'm4'" in notes
    typed = COIN.read_text().split("\n", 2)[2].replace("0.5", "1/2")
    result = bsq("score --model", write(typed), stdin=TOSSES)
    assert (result.column("loglik"), "the letters 01" in result.err) == (["-7.032203"], True)
    assert (
        "header row is missing"
        in bsq("score --model", write(typed.split("\n", 1)[1]), status=1).error
    )


@pytest.mark.parametrize(("length", "records"), [(30, 5), (600_000, 2)])
def test_the_truth_of_a_simulation_is_what_its_letters_show(tmp_path, write, length, records):
    plain = COIN.read_text().replace("0\t0.5", "0\t1").replace("1\t0.5", "1\t0")
    plain = write(plain.replace("0.05", "0").replace("0.95", "1"))
    truth = tmp_path / "truth.bed"
    drawn = bsq(f"simulate --length {length} --records {records} --truth {truth} --model", plain)
    assert bsq("segment -f bed --model", plain, stdin=drawn).out == truth.read_text()
    assert bsq("score --model", plain, stdin=drawn).column("length", int) == [length] * records


def test_a_model_with_an_end_chooses_its_lengths():
    lengths = bsq("score --model", MOTIF, stdin=bsq("simulate --records 9000 --model", MOTIF))
    assert sum(lengths.column("length", int)) / 9000 == pytest.approx(10 + 3.8 + 10, rel=0.03)
    assert "cannot make a record" in bsq("simulate --length 3 --model", MOTIF, status=1).error


@pytest.mark.parametrize("method", ["baum-welch", "viterbi", "sem"])
def test_training_keeps_the_shape_of_its_start(tmp_path, method):
    def shape(text):
        rows = [line.split("\t") for line in text.splitlines()]
        return {tuple(row[:4]) for row in rows if len(row) == 5 and row[4] != "0"}

    drawn = bsq("simulate --records 3000 --model", MOTIF)
    line = f"hmm-train --method {method} --pseudocount 1 --report {tmp_path / 'r'} --init"
    assert shape(bsq(line, MOTIF, stdin=drawn).out) == shape(MOTIF.read_text())
    report = report_of(tmp_path / "r")
    assert (report["converged"], report["parameters"]) == ("yes", "10")
    assert float(report["end.tail"]) == pytest.approx(0.1, abs=0.03)


def test_the_report_has_the_likelihood_of_the_model_and_its_errors(tmp_path):
    line = (
        f"hmm-train -n auto --max-states 2 --method viterbi --bootstrap 8 --report {tmp_path / 'r'}"
    )
    model = bsq(f"{line} -j 1", LAMBDA)
    assert "raise hmm-train's --max-states" in model.err
    report = report_of(tmp_path / "r")
    assert bsq("score --model -", LAMBDA, stdin=model).column("loglik") == [report["loglik"]]
    assert report["bic"] == report["bic.2"] != report["bic.1"]
    assert 0.001 < float(report["se.emission.state1.A"]) < 0.01
    bsq(f"{line} -j 3", LAMBDA)
    assert report_of(tmp_path / "r") == report


LABELS = {
    "bed": "track name=x\ns0\t4\t7\tCDS\t0\t+\nother\t0\t5\tCDS\n",
    "csv": "chrom,from,to,name\ns0,4,6,CDS\ns0,5,7,CDS\n",
    "gff": "##gff-version 3\ns0\t.\tgene\t4\t8\t.\t+\t.\tID=g\ns0\t.\tCDS\t5\t7\t.\t+\t0\tID=c\n"
    "##FASTA\n>s0\nA\n",
    "ours": "record\tstart\tend\tstate\ns0\t5\t7\tCDS\n",
}


@pytest.mark.parametrize("layout", LABELS)
def test_known_paths_give_their_counts(tmp_path, write, layout):
    line = f"hmm-train --pseudocount 1 --report {tmp_path / 'r'} --labels"
    bsq(line, write(LABELS[layout]), stdin=fasta("ATANGGCAT"))
    report = report_of(tmp_path / "r")
    expected = {
        "start.background": 2 / 3,
        "transition.background.CDS": 2 / 7,
        "transition.CDS.CDS": 3 / 5,
        "emission.CDS.G": 3 / 7,
        "emission.background.A": 4 / 9,
    }
    assert {key: float(report[key]) for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("labels", "flags", "cause"),
    [
        ("chr1\t0\t3\tx\n", "", "about 'chr1', and the input has 's0'"),
        ("s0\t0\t30\tx\n", "", "line 1: the interval ends at 30"),
        ("s0\t0\t5\tx\ns0\t4\t6\ty\n", "", "line 2: this 'y' overlaps a 'x'"),
        ("s0\t0\t5\tx\ns0\t6\n", "", "line 2: expected BED"),
        ("s0\t1\t5\tx\ns0\t6\t9\ty\n", "", "seems to count from 1"),
        ("s0\t5\t2\tx\n", "", "starts after its end"),
        ("s0\t0\t5\tx\n", "--feature y", "no 'y', but 'x'"),
        ("s0\t0\t5\tx\n", "--init cpg", "the model has no label 'x'"),
    ],
)
def test_labels_that_do_not_fit(write, labels, flags, cause):
    result = bsq(f"hmm-train {flags} --labels", write(labels), stdin=fasta("ACGTACGTA"), status=1)
    assert cause in result.error


def test_cpg_islands_of_a_sequence_that_the_model_has_not_seen():
    [text] = letters_of(DATA / "human_chr16.fa").values()
    found = spans(result := bsq("segment --model cpg --only island", DATA / "human_chr16.fa"))
    assert not result.err
    islands = "".join(text[start - 1 : end] for start, end, _ in found).upper()
    assert 1500 < len(islands) < 4000
    assert islands.count("CG") * len(islands) / islands.count("C") / islands.count("G") > 0.6


def test_hydropathy_finds_the_helices_of_rhodopsin():
    helices = [(37, 61), (74, 98), (114, 133), (153, 176), (203, 230), (253, 276), (285, 309)]
    rows = bsq("segment --letter-scores hydropathy --min-length 10", DATA / "opsin.fa").rows
    assert list(rows[0]) == ["record", "start", "end", "score", "p_value"]
    for row, (start, end) in zip(rows, helices, strict=True):
        assert start < (int(row["start"]) + int(row["end"])) / 2 < end


@pytest.mark.parametrize("scores", ["0 -1\n1 0.75\n", "score;letter;note\n-1;0;x\n0,75;1\n"])
def test_letter_scores_from_a_file(write, scores):
    result = bsq("segment --min-score 1 --letter-scores", write(scores), stdin=TOSSES)
    assert result.out.splitlines()[1:] == ["s0\t6\t12\t5.25\tNA"]
    assert "not below 0" in result.err


@pytest.mark.parametrize(
    ("scores", "cause"),
    [
        ("A C G\n1 -2 1\n", "the letter T, and the scores lack it"),
        ("A 1\nA 2\n", "line 2: the letter A has a score already"),
        ("Ala 1\nC 2\nG 1\n", "'Ala' is not one letter"),
        ("A 1\nC x\nG 1\n", "line 2: expected a letter and its score"),
    ],
)
def test_letter_scores_that_do_not_fit(write, scores, cause):
    assert (
        cause in bsq("segment --letter-scores", write(scores), stdin=fasta("ACGT"), status=1).error
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("segment", "give one of"),
        ("segment -n 2 --model cpg", "give one of"),
        ("segment --model cpg -m 1", "without -n"),
        ("segment --model cpg --only islands", "the label 'islands'"),
        ("segment -n 3 -f bedgraph", "choose among"),
        ("segment --model cpg -f bedgraph --min-length 5", "has no segments"),
        ("segment --letter-scores hydropathy --only x", "with --letter-scores"),
        ("hmm-train --bootstrap 5", "without --report"),
        ("hmm-train --max-states 3", "without -n auto"),
        ("hmm-train --init cpg -n auto", "to change the 5 states"),
        ("hmm-train --labels x --method sem", "paths are known"),
        ("score --model cpg --circular", "with an HMM"),
        ("simulate --model cpg", "give --length"),
        ("simulate --model cpg-island --length 5 --truth /dev/null", "has no states"),
    ],
)
def test_bad_usage(line, cause):
    assert cause in bsq(line, stdin=fasta("ACGT"), status=2).error
