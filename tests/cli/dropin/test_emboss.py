import io
import os
import pty
import re
import subprocess

import pytest
from Bio import Align, AlignIO

from tests.support import BIN, GLOBINS, bsq, needs, random_text, shell

GENE = random_text(130)
FILES = {
    "a.fa": f">gi|12|ref|NM_1.2| the first\n{GENE}\n",
    "b.fa": f">db:one x\n{random_text(70, seed=2)}{GENE[5:60].lower()}{GENE[64:]}\n"
    f">two\n{GENE[:22]}\n",
    "p.fa": ">sp|P12345|A_LONG_NAME_HUMAN first\nMKVLAAGIVGLLLAQWERTYHHKPLMNDE\n",
    "n.fa": f">gene/1-50,x\n{GENE[:50]}\n>gb|AB123456.1|LOC the second\n{GENE[9:]}\n",
    "list": "# mine\nb.fa:two\nasis:GGTCAGTTCAGG\n",
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {**FILES, "globins.fa": GLOBINS.read_text()}.items():
        (tmp_path / name).write_text(text)


def undated(text):
    return re.sub(r"# Rundate: .*\n", "", text).split("\n")


CASES = [
    "a.fa b.fa",
    "-asequence a.fa -bse=b.fa -gapo 12 -gapextend=2.5",
    "globins.fa:hba_human globins.fa -datafile EPAM250",
    "p.fa globins.fa -aformat fasta",
    *(f"a.fa b.fa -aformat {layout}" for layout in ("pair", "fasta", "score", "markx10")),
    "a.fa b.fa -awidth 33 -supper2 -sid1 mine",
    "a.fa b.fa -nobrief",
    "a.fa b.fa -brief N -slower",
    "a.fa b.fa:one -sbegin1 20 -send1 -10 -sbegin2 60",
    "a.fa -sbegin 9 b.fa:two",
    "a.fa a.fa -sreverse1 -sreverse2",
    "fasta::a.fa @list",
    "a.fa[10:100] b.fa:one -sbegin1 50",
    "a.fa n.fa -aformat fasta",
    "a.fa b.fa:one -datafile EDNAMAT",
    "asis:MKWUWEXOFJWB asis:MKWCWEXKFLWB -aformat score",
    "asis:MKWUWEXOWJWBW*WXW asis:MKWUWEXKWLWDW*WAW -sprotein",
    "asis:ACGTACRACGUACNGTXCAGTSCAG asis:ACGUACAACGTACNGTACAGTSCAG -snucleotide",
    "asis:GATTACAGATTACA asis:GATTCAGATTACA -sprotein1 -sprotein2",
]


@needs("needle")
@pytest.mark.parametrize(
    "line",
    [
        *(f"{program} {case}" for program in ("needle", "water") for case in CASES),
        "water asis:AAAA asis:CCCC",
        "needle a.fa b.fa:one -endweight",
        "needle a.fa b.fa:one -endweight -endopen 3 -endextend 0.25",
    ],
)
def test_reports_are_those_of_emboss(tmp_path, line):
    line += " -auto -stdout"
    assert undated(bsq(line).out) == undated(shell(line, tmp_path).out)


def test_a_region_in_an_address_is_that_of_the_qualifiers():
    ours, qualified = (
        bsq(f"water a.fa {b} -auto -stdout").out
        for b in ("a.fa[10:50:r]", "a.fa -sbegin 10 -send 50 -srev")
    )
    assert ours[ours.index("#===") :] == qualified[qualified.index("#===") :]


@pytest.mark.parametrize("program", ["needle", "water"])
def test_biopython_reads_the_reports(program):
    def report(layout):
        return io.StringIO(bsq(f"{program} a.fa b.fa:one -stdout -aformat {layout}").out)

    rows = [str(record.seq) for record in AlignIO.read(report("srspair"), "emboss")]
    assert list(Align.read(report("fasta"), "fasta")) == rows
    assert Align.read(report("sam"), "sam")[1] == rows[1]


def test_the_optimum_where_needle_misses_it():
    line = "needle asis:WWWWWWIVDDDDDDDD asis:WWWWWWLLCCCCCCCC -stdout -aformat score"
    assert "(55.5)" in bsq(line).out


def test_water_shows_the_best_pair_when_none_scores_above_zero():
    assert "asis asis 1 (-1.0)" in bsq("water asis:WWKW asis:GDGT -stdout -aformat score").out


def test_a_link_a_filter_and_the_default_name(tmp_path):
    (tmp_path / "water").symlink_to(BIN / "bsq")
    filtered = shell("./water -filter -bsequence b.fa -aformat score < a.fa", tmp_path)
    assert filtered.out.startswith("NM_1.2 one ")
    bsq("water a.fa b.fa -aformat score")
    assert (tmp_path / "nm_1.water").read_text() == filtered.out


def test_a_person_is_prompted(tmp_path):
    ours, theirs = pty.openpty()
    os.write(ours, b"b.fa\n25\n\nresult\n")
    done = subprocess.run(
        [BIN / "bsq", "needle", "a.fa"], stdin=theirs, capture_output=True, timeout=60
    )
    os.close(ours)
    os.close(theirs)
    assert b"Gap opening penalty [10.0]: Gap extension penalty [0.5]: " in done.stderr
    assert "# Gap_penalty: 25.0\n# Extend_penalty: 0.5\n" in (tmp_path / "result").read_text()


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("needle a.fa", 2, "-bsequence is missing"),
        ("needle a.fa b.fa -aglobal3", 2, "-aglobal is an option of EMBOSS"),
        ("water a.fa b.fa -endweight", 2, "no option -endweight"),
        ("needle a.fa b.fa -gap 3", 2, "could be -gapopen or -gapextend"),
        ("needle a.fa b.fa -gapopen x", 2, "takes a number"),
        ("needle a.fa b.fa -aformat msf", 2, "msf is not supported"),
        ("needle a.fa b.fa a.fa", 2, "is also an input"),
        ("needle a.fa b.fa:three", 1, "no entry 'three'"),
        ("needle a.fa b.fa -sbegin1 999", 1, "has 130 letters"),
        ("needle a.fa globins.fa", 1, "-sprotein"),
        ("needle p.fa p.fa -snucleotide1", 1, "does not seem to be DNA"),
        ("needle a.fa b.fa -datafile EBLOSUM62", 1, "say -sprotein"),
        ("needle a.fa[200:300] b.fa", 1, "none from 200 to 300"),
    ],
)
def test_refusals(tmp_path, line, status, cause):
    assert cause in bsq(line, status=status).error
    assert len(list(tmp_path.iterdir())) == len(FILES) + 1


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("a.fa b.fa", "using -gapopen 10.0: answers"),
        ("a.fa b.fa -auto -gapopen 200", "would lower them"),
        ("asis:ACGTRYKMSWRYKM asis:ACGTRYKMSW -auto", "say -snucleotide"),
    ],
)
def test_a_warning_where_emboss_would_answer_otherwise(line, text):
    assert text in bsq(f"needle {line} -stdout", stdin="5\n2\n").err
    assert not bsq("needle a.fa b.fa -auto -stdout").err


def test_help_and_version():
    assert "-gapopen" in bsq("water -help").out
    assert bsq("needle -version").out == "EMBOSS:6.6.0.0\n"
