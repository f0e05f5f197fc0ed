from itertools import pairwise

import pytest

from tests.support import GLOBINS, LAMBDA, SAMPLES, bsq, fasta, random_text, report_of

COIN, TOSSES = SAMPLES / "coin.hmm.v1.tsv", fasta("010101111111")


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
    found = spans(bsq("segment --model -", LAMBDA, stdin=bsq("hmm-train -n 2", LAMBDA)))
    assert len(found) < 12
    assert any(start < 1000 and end > 20_000 and state == "state2" for start, end, state in found)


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
