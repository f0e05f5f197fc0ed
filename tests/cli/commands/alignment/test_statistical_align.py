import numpy as np
import pytest

from tests.support import GLOBINS, bsq, fasta, letters_of, random_text, report_of

THREE = fasta(*list(letters_of(GLOBINS).values())[:3])
DNA = fasta("ACGTTGCAAGGCTTACGGATcca", "ACGTTGCAGGCTTACGGAUCCN")


@pytest.mark.parametrize("method", ["pair-hmm", "tkf91", "tkf92"])
def test_columns_and_report(tmp_path, method):
    result = bsq(f"align --method {method} --report", tmp_path / "r", stdin=DNA)
    [row], [scored], report = result.rows, bsq("align", stdin=DNA).rows, report_of(tmp_path / "r")
    assert list(row) == [*scored, "loglik", "distance", "posterior"]
    assert (row["score"], row["distance"]) == (scored["score"], "0")
    assert row["query_aligned"].replace("-", "") == DNA.split()[1]
    assert row["loglik"] == report["loglik"]
    assert ("deletion_rate" in report, "fragment_length" in report) == (
        "tkf" in method,
        "92" in method,
    )


def test_distance_takes_the_estimates_unless_a_model_is_named():
    pairs = bsq("align --method tkf92", stdin=THREE)
    assert bsq("distance -f long", stdin=pairs).column("distance") == pairs.column("distance")
    bare = pairs.out.split("\n", 1)[1]
    assert bsq("distance -f long", stdin=bare).column("distance") == pairs.column("distance")
    assert bsq("distance -f long --model count", stdin=pairs).column("distance")[0] == "24"


def test_posteriors_stand_under_their_columns():
    lines = bsq("align --method pair-hmm -f pair --samples 2", stdin=THREE).out.splitlines()
    blocks = [
        lines[at : at + 2]
        for at, x in enumerate(lines)
        if x[:2] in ("s1", "s2") and lines[at - 1][:1] == " "
    ]
    assert len(blocks) == 18
    for row, marks in blocks:
        assert (len(marks), len(marks.split()[0])) == (
            21 + len(row.split()[2]),
            len(row.split()[2]),
        )
        assert set(marks) <= set(" 0123456789*")


def test_samples_are_seeded_and_viterbi_is_one_alignment():
    line = "align --method tkf91 --samples 20"
    found = bsq(f"{line} -j 2", stdin=THREE)
    assert (
        found.out
        == bsq(f"{line} -j 1", stdin=THREE).out
        != bsq(f"{line} --seed 2", stdin=THREE).out
    )
    assert len(set(found.column("cigar")[20:40])) > 3
    assert bsq("align --method tkf91 --viterbi", stdin=THREE).column("cigar")[0] == "146M"


@pytest.mark.parametrize("method", ["pair-hmm", "tkf92"])
def test_an_overlap_is_found_and_unknown_letters_have_no_distance(method):
    whole = random_text(500)
    found = bsq(f"align --method {method}", stdin=fasta(whole[:300], whole[200:], "N" * 40))
    assert int(found.rows[0]["identities"]) >= 100
    assert found.column("distance") == ["0", "NA", "NA"]


def test_strands_are_chosen_first_and_unrelated_pairs_get_a_warning():
    forward = random_text(80)
    turned = forward[::-1].translate(str.maketrans("ACGT", "TGCA"))
    found = bsq("align --method pair-hmm --both-strands", stdin=fasta(forward, turned))
    assert (found.column("strand"), found.column("cigar"), "unrelated" in found.err) == (
        ["-"],
        ["80M"],
        False,
    )
    assert (
        "unrelated"
        in bsq("align --method pair-hmm", stdin=fasta(forward, random_text(80, seed=2))).err
    )


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--viterbi", 2, "--viterbi cannot be used without --method pair-hmm"),
        ("--method tkf91 --mode local", 2, "--mode is global"),
        ("--method tkf91 --score-only", 2, "--score-only cannot"),
        ("--method tkf91 --model LG", 1, "is for protein"),
    ],
)
def test_refusals(options, status, cause):
    assert cause in bsq(f"align {options}", stdin=DNA, status=status).error


def test_runaway_insertions_are_refused_at_once():
    line = "simulate --tree - --model JC --length 100 --insertion-rate 1 --indel-length 5"
    assert "lower --insertion-rate" in bsq(line, stdin="(a:10,b:10);", status=1).error


def test_simulated_indels_come_at_their_rates_with_the_true_alignment(tmp_path):
    line = "simulate --tree - --model JC --length 20000 --insertion-rate 0.05 --deletion-rate 0.1"
    bsq(f"{line} --indel-length 3 --truth {tmp_path}/t -o {tmp_path}/o", stdin="(a:0,b:0.2,c:0.2);")
    true, plain = letters_of(tmp_path / "t"), letters_of(tmp_path / "o")
    assert {name: row.replace("-", "") for name, row in true.items()} == plain
    a, b, c = (np.array(list(row)) for row in true.values())
    assert not ((a == "-") & ((b == "-") == (c == "-"))).any()
    assert len(plain["b"]) / 20000 == pytest.approx(np.exp(-0.05 * 3 * 0.2), abs=0.01)
    assert (b[a != "-"] != "-").mean() == pytest.approx(np.exp(-0.1 * 3 * 0.2), abs=0.01)
    assert (a != b)[(a != "-") & (b != "-")].mean() == pytest.approx(0.1756, abs=0.01)
