"""The drop-in for R'MES, against the output of R'MES 3.1.0 on phage lambda."""

import gzip
import json
import re

import pytest

from tests.cli.dropin.rmes_extract import COMMANDS, EXPECTED, Extract, decimals, extracts
from tests.support import BIN, GLOBINS, LAMBDA, bsq, fasta, random_text, shell

# R'MES copies the title into its output, and this is the one that it was given.
LAMBDA_TITLE = ">gi|9626243|ref|NC_001416.1| Enterobacteria phage lambda, complete genome"
# A few decimals round the other way: they move the sum of a file by 6 last digits at most.
SUM_TOLERANCE = 10


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_files_of_rmes_to_the_byte_but_for_ties_and_a_last_digit(tmp_path, write):
    write(re.sub(">.*", LAMBDA_TITLE, LAMBDA.read_text()), "lambda.fa")
    result = shell("set -e\n" + re.sub(r"(?m)^rmes", "bsq rmes", COMMANDS.read_text()), tmp_path)
    assert (result.status, result.err) == (0, "")
    found, expected = extracts(tmp_path), json.loads(EXPECTED.read_text())
    assert found.keys() == expected.keys()
    for name, ours in found.items():
        theirs = Extract(**expected[name])
        for our_line, their_line in zip(ours.sample, theirs.sample, strict=True):
            assert decimals(our_line) == pytest.approx(decimals(their_line), abs=1), name
        assert ours.decimals_sum == pytest.approx(theirs.decimals_sum, abs=SUM_TOLERANCE), name
        assert ours.exact_sha256 == theirs.exact_sha256, name


def test_the_exercise_works_through_links_too(tmp_path):
    for name in ("rmes", "rmes.format"):
        (tmp_path / name).symlink_to(BIN / "bsq")
    table = shell(
        f"./rmes --gauss -s {LAMBDA} -l 4 -m 2 -o res && ./rmes.format < res.0", tmp_path
    ).out
    assert (
        table.split("\n")[8]
        == "      gatc |        116 |    212.230 |    118.309 |    -8.8471 |      1"
    )


def test_records_and_z_separate_pieces_and_other_characters_make_no_words(write):
    def composition(text):
        result = bsq("rmes.composition -l 2 -s", write(text))
        assert not result.err
        return {word: n for word, n in re.findall(r"(\w\w): (\d+) ", result.out) if n != "0"}

    assert composition(">one\nAC\n>tag cat\nGT\n") == {"ac": "1", "gt": "1"}
    assert composition(">one\nACZGU 12\nXGNCRA\n") == {"ac": "1", "gt": "1"}


def test_no_score_is_nan_or_inf(write, tmp_path):
    path = write(fasta("ACGT" * 3000 + "A" * 3000))
    for method in ("gauss", "poisson", "compoundpoisson", "skew"):
        bsq(f"rmes --{method} -l 5 -m 1 -o out -s", path)
        text = "".join(file.read_text() for file in tmp_path.glob("out.*"))
        assert not re.search("nan|inf", text)
        ranks = re.findall(r"(?m)\| +(\d+)$", bsq("rmes.format --tmin 0 out.0").out)
        assert ranks == [str(rank) for rank in range(1, 1025)]


def test_one_length_of_several():
    bsq("rmes --gauss -i 3 -a 5 -m 1 -o all -z -s", LAMBDA)
    bsq("rmes --gauss -l 4 -m 1 -o one -s", LAMBDA)
    assert bsq("rmes.format -l 4 all.0.gz").raw == bsq("rmes.format one.0").raw
    with gzip.open("all.0.gz") as file:
        assert "truncated" in bsq("rmes.format", stdin=file.read(9000), status=1).error
    assert "only words of length 4" in bsq("rmes.format -l 5 one.0", status=1).error


def test_other_alphabets(write, tmp_path):
    bsq("rmes --gauss --aa -l 2 -m 0 -o aa -s", GLOBINS)
    assert bsq("rmes.format --tmax 0 aa.0").out.count(" |") == 5 * (1 + 23**2)
    assert "seems to be protein" in bsq("rmes --gauss -l 3 -o x -s", GLOBINS, status=1).error
    text = bsq("rmes.composition --alphabet 10:Z:N -l 2 -s", write(">a\n110z0n1\n")).out
    assert "11: 1 10: 1 01: 0 00: 0 \n" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-l 4", "give one of --gauss"),
        ("--gauss", "give one of --length"),
        ("--gauss -l 4 -m 3", "at most 2"),
        ("--poisson -l 4 --phases 3", "--phases is for --gauss"),
        ("--gauss -l 4 --colour", "--colour"),
    ],
)
def test_refusals_leave_no_file(write, tmp_path, flags, cause):
    assert cause in bsq(f"rmes {flags} -o out -s", write(fasta(random_text(99))), status=2).error
    assert len(list(tmp_path.iterdir())) == 1
