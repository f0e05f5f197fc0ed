from xml.etree import ElementTree

import pytest

from tests.examples import BLOCKS
from tests.support import DATA, ENVIRONMENT, GLOBINS, LAMBDA, bsq, fasta, shell

CPG = "score --model cpg-island --null cpg-background"
NAME = r"$\bad{$"


@pytest.mark.parametrize(
    ("line", "stdin", "text"),
    [
        ("count -k 1-4", GLOBINS.read_text(), "words of length 4"),
        ("count -k 9", fasta("ACGT"), "no words"),
        ("markov-fit", LAMBDA.read_text(), "order 2: BIC"),
        ("markov-fit --variable", LAMBDA.read_text(), "context tree"),
        ("markov-fit", fasta("A"), "order 0"),
        ("zscore -k 4 --top 1", LAMBDA.read_text(), ">GGCC<"),
        ("zscore -w GATC --phases 2", LAMBDA.read_text(), "GATC (all)"),
        ("zscore -k 3", fasta("ACGT" * 9), "expected count"),
        (f"{CPG} --window 3", fasta("ACGCGNNNNT", "A", names=[NAME, "b"]), NAME),
        (CPG, fasta("ACGT", "NN", names=[NAME, "b"]), NAME),
        (
            "align --both-strands --mode local",
            fasta("AAACCC", "GGGTTT", "A", names=[NAME, "b", "c"]),
            NAME,
        ),
        ("align", fasta("A"), "the best 0 of 0"),
        ("dotplot -k 3", fasta("AAACCCGGG", names=[NAME]), "opposite strands"),
        ("dotplot -k 9", fasta("AC", "GT"), "2 records"),
        ("dotplot -k 2", fasta("AC", "GT", names=[NAME, "b"]), NAME),
        ("hmm-train -n auto --max-states 2", LAMBDA.read_text(), "chosen: -66,6"),
        ("hmm-train --max-iter 0", fasta("A"), "not converged"),
        ("segment --model cpg", fasta("A", "CG" * 900, names=["b", NAME]), NAME),
        ("segment --model cpg -f bedgraph", fasta(*["ACGT"] * 9), "the 4 longest of 9 records"),
        ("segment --model genes", LAMBDA.read_text(), "coding -"),
        ("segment --letter-scores hydropathy", GLOBINS.read_text(), "stretch"),
        ("score --model cpg-island", fasta(*["ACGT"] * 50), "records"),
        (
            "distance",
            fasta("AAAA", "CCCC", "AACC", names=[NAME, "b", "c"]),
            "k80 distance (grey: NA)",
        ),
        ("distance -f long", fasta("A", names=[NAME]), NAME),
        (f"distance --against {GLOBINS}", GLOBINS.read_text(), "HBB_HUMAN"),
        ("tree --bootstrap 5", GLOBINS.read_text().split(">HBA")[0], "HBB_HUMAN"),
        ("tree-draw", f"(('{NAME}':1,b:1)88.5/97:1,c:1);(a,b);", ">88.5/97<"),
        ("conserve --transitions .1,.1 --reference c", BLOCKS, ">y<"),
        ("msa", fasta("ACGTT", "ACTT", names=[NAME, "b"]), NAME),
        ("msa --fast", fasta(*["ACGT"] * 101), "101 sequences"),
        ("align --method tkf91", fasta("ACGTT", "ACTT", names=[NAME, "b"]), NAME),
        (f"profile --name '{NAME}'", fasta("MKVLW", "MRVLW"), NAME),
        ("profile", fasta("ACGU", "ACGU"), "profile: 4 columns"),
        ("tree-draw", "a;", ">a<"),
        ("tree-consensus", "((a:9,b:1):1,c:1,d:1);", ">100<"),
    ],
    ids=lambda value: value[:20],
)
def test_pictures_name_what_they_show(tmp_path, line, stdin, text):
    assert bsq(f"{line} --plot", tmp_path / "a.svg", stdin=stdin).raw == bsq(line, stdin=stdin).raw
    assert text in (tmp_path / "a.svg").read_text()


# Markup, controls, a byte that is not UTF-8, and the two characters above them that XML forbids.
UNFIT = "x<&]]>\x01\x1b\x7f\udcff\ufffe\uffff"
PAIR = fasta("ACGTTGCA", "ACGTGCA", names=[UNFIT, "b"])


@pytest.mark.parametrize(
    ("line", "stdin"),
    [
        *((line, PAIR) for line in ("align", "align --method tkf91", "dotplot -k 3", "msa")),
        *((line, PAIR) for line in (CPG, f"{CPG} --window 3", "segment --model cpg")),
        *((line, fasta("ACGT", "ACGA", names=[UNFIT, "b"])) for line in ("distance", "tree")),
        (f"profile --name '{UNFIT}'", fasta("MKVLW", "MRVLW")),
        ("tree-draw", f"(('{UNFIT}':1,b:1)'{UNFIT}':1,c:1);"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_svg_is_well_formed_whatever_the_names(tmp_path, line, stdin):
    bsq(f"{line} --plot", tmp_path / "a.svg", stdin=stdin)
    assert "x<&]]>\ufffd" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


def test_svg_is_well_formed_whatever_the_states(tmp_path, write):
    text = (DATA / "coin.hmm.tsv").read_text().replace("fair", UNFIT)
    model = write(text.encode(errors="surrogateescape"))
    bsq(f"segment --model {model} --plot", tmp_path / "a.svg", stdin=fasta("01" * 20))
    assert "x<&]]>\ufffd" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


def test_the_users_matplotlib_settings_change_nothing(tmp_path, write, monkeypatch):
    line = "echo '(a:1,b:1,c:1);' | bsq tree-draw --plot t.svg >/dev/null && cat t.svg"
    plain = shell(line, tmp_path)
    assert (plain.status, plain.err) == (0, "")
    broken = b"text.usetex: True\nno.such.key: 1\nbackend: none-such\n# Latin-1: \xe9\n"
    monkeypatch.setitem(ENVIRONMENT, "MATPLOTLIBRC", str(write(broken, "matplotlibrc")))
    monkeypatch.setitem(ENVIRONMENT, "MPLCONFIGDIR", str(tmp_path))
    monkeypatch.setitem(ENVIRONMENT, "MPLBACKEND", "module://matplotlib_inline.backend_inline")
    assert shell(line, tmp_path) == plain
