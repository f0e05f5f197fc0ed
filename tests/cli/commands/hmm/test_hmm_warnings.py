"""Where there is nothing to learn or to find, hmm-train and segment say so, and only there."""

import re

import numpy as np
import pytest

from bioseq_cli.core.hmm.diagnostics import merged
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.estimation import EmSettings
from bioseq_cli.core.hmm.model import plain_hmm, transition_matrix
from bioseq_cli.core.hmm.simulate import simulate_records
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.hmm.train import train
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA
from tests.support import DATA, LAMBDA, bsq, fasta, letters_of, random_text, sequences

COIN, MOTIF = DATA / "coin.hmm.tsv", DATA / "motif.hmm.tsv"
METHODS = ["baum-welch", "viterbi", "sem"]
[HUMAN] = letters_of(DATA / "human_chr16.fa").values()
REGIMES = "".join(random_text(400, ["AATTCG", "ATCCGG"][x % 2], seed=x) for x in range(12))


def reads(text, length=100):
    return fasta(*re.findall(f".{{{length}}}", text))


def test_viterbi_training_loses_a_state_of_the_coin():
    tosses = bsq("simulate --length 2000 --model", COIN)
    line = "hmm-train -n 2 --alphabet 01"
    assert "'state2' is never reached" in bsq(f"{line} --method viterbi", stdin=tosses).err
    assert not bsq(line, stdin=tosses).err


@pytest.mark.parametrize("method", METHODS)
def test_a_state_too_many_gets_a_warning(method):
    line = f"hmm-train --method {method} --starts 2 --max-iter 60"
    doubt = re.compile("never reached|by BIC")
    assert doubt.search(bsq(f"{line} -n 2", stdin=fasta(random_text(3000))).err)
    assert doubt.search(bsq(f"{line} -n 3", stdin=fasta(REGIMES)).err)
    assert not doubt.search(bsq(f"{line} -n 2", stdin=fasta(REGIMES)).err)


def test_segments_of_random_reads_get_a_warning():
    assert "no better than one" in bsq("segment -n 2", stdin=reads(random_text(3000))).err
    assert "warning" not in bsq("segment -n 2", stdin=reads(REGIMES)).err


def test_short_states_in_reads_are_not_taken_for_words():
    # An HMM of order 1 gives a read's first letter 1/4, which a fair rival must do as well.
    emissions = np.repeat([[[75, 2, 3, 20]], [[20, 3, 2, 75]]], 4, axis=1) / 100
    transitions = transition_matrix(np.full(2, 0.5), np.array([[0.9, 0.1], [0.1, 0.9]]))
    parts = simulate_records(
        Job(), plain_hmm(DNA, "ab", 1, transitions, emissions), np.array([100_000]), [1]
    )
    text = b"".join(part.letters.tobytes() for part in parts).decode()
    result = bsq("hmm-train -m 1 --starts 2 --max-iter 60", stdin=reads(text, 20))
    assert "only follow words" not in result.err


def test_merging_all_states_gives_the_plain_chain():
    records = sequences(REGIMES)
    fit = train(Job(), records, 3, 0, 1, EmSettings(max_iterations=5))
    engine = engine_for(Job(), merged(fit.model, fit.counts, range(3)))
    counts = np.array([REGIMES.count(letter) for letter in DNA.letters])
    expected = counts @ np.log(counts / counts.sum())
    assert engine.logliks(LetterTrack(records, 0)).sum() == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_a_given_state_that_cannot_be_reached(write, method):
    text = COIN.read_text().replace("start\tfair\t-\t-\t0.5", "start\tfair\t-\t-\t1")
    text = re.sub("start\tloaded.*\n|transition\tfair\t-\tloaded.*\n", "", text)
    model = write(text.replace("fair\t0.9", "fair\t1"))
    result = bsq(f"hmm-train --method {method} --init", model, stdin=fasta(random_text(200, "01")))
    assert "'loaded' is never reached" in result.err


def test_given_states_that_start_alike_stay_alike(write):
    alike = write(COIN.read_text().replace("0.05", "0.5").replace("0.95", "0.5"))
    result = bsq("hmm-train --init", alike, stdin=fasta(random_text(2000, "01")))
    assert "'fair, loaded' differ by no more than chance" in result.err


def test_given_states_that_differ_get_no_warning():
    for model, flags in ((COIN, "--length 3000"), (MOTIF, "--records 500")):
        records = bsq(f"simulate {flags} --model", model)
        assert "warning" not in bsq("hmm-train --init", model, stdin=records).err


def test_labels_that_teach_nothing(write):
    line = f"hmm-train --labels {write('s0 0 400 x')}"
    assert "no more than chance" in bsq(line, stdin=fasta(random_text(800))).err
    assert "'x' is never reached" in bsq(line, stdin=fasta("N" * 400 + random_text(400))).err
    assert "warning" not in bsq(line, stdin=fasta(REGIMES[:800])).err


def test_a_model_of_one_record_does_not_know_how_reads_start(write):
    def warnings(flags):
        model = write(bsq(f"hmm-train {flags}", stdin=fasta(REGIMES)).raw)
        return bsq("segment --model", model, stdin=reads(REGIMES)).err

    assert "seldom or never starts in 'state2'" in warnings("")
    assert not warnings("--pseudocount 1")


@pytest.mark.parametrize("layout", [fasta, reads])
def test_islands_need_dna_that_lacks_cpg(layout):
    for text in (random_text(20_000), *letters_of(LAMBDA).values()):
        assert "for vertebrate genomes" in bsq("segment --model cpg", stdin=layout(text)).err
    for text in (HUMAN, HUMAN[15_718:16_929]):
        assert not bsq("segment --model cpg", stdin=layout(text)).err


@pytest.mark.parametrize("method", ["posterior", "viterbi"])
def test_an_island_spans_a_few_n_but_no_gap(method):
    def islands(unknown):
        record = fasta(HUMAN[15_000:16_300] + "N" * unknown + HUMAN[16_300:18_000])
        result = bsq(f"segment --model cpg --only island --method {method}", stdin=record)
        return list(zip(result.column("start", int), result.column("end", int), strict=True))

    assert len(islands(50)) == 1
    (_, left_end), (right_start, _) = islands(300)
    assert 1200 < left_end <= 1300
    assert 1600 < right_start < 1700


def test_segments_of_unknown_letters_get_a_warning():
    result = bsq("segment -n 2", stdin=fasta(REGIMES, "N" * 50))
    assert "mostly unknown letters, such as 1-50 of 's1'" in result.err
    scaffold = fasta(REGIMES[:200] + "N" * 100 + REGIMES[200:])
    assert "warning" not in bsq("segment -n 2", stdin=scaffold).err


def test_a_gap_makes_no_stretch_significant(write):
    scores, text = "A -1\nC -1\nG 1\nT -1\n", random_text(2000)
    plain = bsq("segment --letter-scores", write(scores), stdin=fasta(text))
    gapped = bsq(
        "segment --letter-scores", write(f"{scores}N -99\n"), stdin=fasta(text + "N" * 2000)
    )
    assert gapped.rows == plain.rows
    assert "warning" not in gapped.err
    spanning = bsq("segment --letter-scores", write(scores), stdin=fasta(f"{text}G{'N' * 50}G"))
    assert "mostly unknown letters" in spanning.err
    only_gap = fasta("N" * 50)
    assert not bsq(
        "segment --alphabet dna --letter-scores", write(f"{scores}N -9\n"), stdin=only_gap
    ).rows
