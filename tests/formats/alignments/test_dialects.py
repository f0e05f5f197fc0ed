"""What PHYLIP, PAML, NEXUS, A3M and FASTA files say about their own columns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.cli.inputs.alignments import if_aligned
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.formats.io import source as source_module
from bioseq_cli.formats.io import streams
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences.reader import SequenceReader
from tests.formats.sequences.test_sequences import reader_of, records_in
from tests.support import bsq, fasta, large, report_of


def p_distance(text, flags=""):
    result = bsq(f"distance --model p -f long {flags}", stdin=text)
    return result.column("distance", float), result.err


def nexus(rows, format_="", commands="", after=""):
    matrix = "".join(f"s{at} {row}\n" for at, row in enumerate(rows))
    return (
        f"#NEXUS\nbegin data; dimensions ntax={len(rows)} nchar={len(rows[0])};\n"
        f"format {format_}; {commands}\nmatrix\n{matrix};\nend;\n{after}"
    )


@pytest.mark.parametrize(
    ("text", "distance", "message"),
    [
        ("2 4\na ACGT\nb ...A\n", 0.25, "a dot repeats"),
        ("2 5\na .ACGT\nb A.CGA\n", 1 / 3, ""),
        ("2 4\na  ACGT\nb  ACGA\n\nSome notes.\n", 0.25, "skipped 1 line"),
        ("2 4\na  MKVL\nb  MKVE\nSome data\nfrom a paper\n", 0.25, "skipped 2 lines"),
        ("2 4\na  ACGT\nb  ACGA\n1\n(a,b);\n", 0.25, "skipped 2 lines"),
        ("2 4\na  ACGT\nb  ACGA\n\n-------\nnotes\n", 0.25, "skipped 2 lines"),
        ("2 8\na ACGT 4\nb ACGA 4\n\nACGT 8\nACGT 8\n", 0.125, ""),
        ("2 8\n1\na ACGT\nb ACGA\n5\nACGT\nACGT\n9\n", 0.125, ""),
        ("2 8\n1\nACGT 4\nACGT 8\n2\nACGA 4\nACGT 8\n", 0.125, ""),
        ("2 8 I\n1\n2\n1\nACGT\n...A\n5\nACGT\n....\n", 0.125, ""),
        ("2 6 GC\na  ACGTAA\nb  ACGTAC\n", 1 / 6, ""),
        ("2 6 G\nG 2 3 3\na  ACGTAA\nb  ACGTAC\n", 1 / 6, "2 genes"),
        ("2 6 G\nG 2\n12\na  ACGTAA\nb  ACGTAC\n", 1 / 6, "2 genes"),
        ("2 4 G\nG 2\n1122\n1\nACGT\n2\nACGA\n", 0.25, "2 genes"),
        ("2 2 P\na  AC\nb  AT\n\n9 1\n", 0.1, ""),
        ("2 6 p\na  AAA CCC\nb  AAA CCT\n\n3 1\n", 1 / 12, ""),
        ("2 4\na AC!T\nb ACGA\n", 1 / 3, ""),
        (fasta("ATGAC!GGT", "ATGACCGGT"), 0, ""),
        (nexus(["ACGTACGN", "ACGTACGD"], "datatype=protein"), 0.125, "as protein"),
        (nexus(["RYRYSWA", "RYRYSWC"], "datatype=rna"), 1, "as DNA"),
        (nexus(["ACGT" * 8, "ACGT" * 7 + "ACGN"], "datatype=protein"), 1 / 32, "as protein"),
        (nexus(["0101", "01?0"], "datatype=standard"), 1 / 3, "the alphabet 01"),
        (nexus(["0121", "0120"], 'symbols="0~3"'), 0.25, "the alphabet 0123"),
        (nexus(["ABCD", "abcb"], 'datatype=standard symbols="A B C D"'), 0.25, "alphabet ABCD"),
        (nexus(["ACGT", "ACGN"], 'datatype=standard symbols="ACGTN"'), 0, "as DNA"),
        (nexus(["MKVN", "MKVL"], "datatype=protein missing=n"), 0, ""),
        (nexus(["ACGT", "ACGZ"], 'datatype=dna equate="Z=A"'), 0.25, "as DNA"),
        (nexus(["ACGT", "AEGz"], 'datatype=dna equate="E = {A G}" equate="Z=T"'), 0, "as DNA"),
        (nexus(["ACGT", "ACGA"], commands="eliminate 4;"), 0, "leaving out 1 column"),
        (nexus(["ACGTAC", "ACTTTT"], commands="eliminate 3 - .\\3;"), 0.25, "2 columns"),
        (nexus(["ACG", "ACT"], commands="charlabels x y z; eliminate z;"), 0, "1 column"),
        (nexus(["ACG", "ACT"], after="begin assumptions; exset * x (vector)=001;"), 0, "1 column"),
        (nexus(["AC", "AT"], after="begin assumptions; exset x=2; exset * y=;"), 0.5, ""),
        (nexus(["AC", "AT"], after="begin assumptions; wtset * x=1: 1-2;"), 0.5, ""),
        (fasta("MKVLE", "MKaaI-E"), 0.25, "A3M"),
        (fasta("MKa.VLE", "MKddI-E"), 0.25, "A2M"),
        ("#5\t1\n" + fasta("MKaVLE", "MKVLDa"), 0.2, "A3M"),
        (
            fasta("CCHH-", "99887", "MKVLE", "MKaaVLD", names=["ss_pred", "ss_conf", *"ab"]),
            0.2,
            "A3M",
        ),
        (fasta("ACGTa-", "ACGt-A"), 0, ""),
        (">a\n# a remark\n;TODO check\nACGT\n#>old\n#ACGTACGT\n>b\nACGA\n", 0.25, ""),
    ],
)
def test_columns_are_read_as_meant(text, distance, message):
    found, messages = p_distance(text)
    assert found == pytest.approx([distance])
    assert message in messages
    assert "warning" not in messages


@pytest.mark.parametrize(
    ("text", "distance", "warning"),
    [
        (fasta("AC0GTACGT", "ACTGTACG1"), 0, "line 2: digits among the letters of 's0'"),
        (fasta("AC 0 GTACGT", "ACTGTACG 1"), 0, "line 2: digits among the letters of 's0'"),
        (fasta("1C2GT01A", "ACTGTACC"), 0.25, "count as unknown"),
        (">a\nACGT\n#CGTACGT\n>b\nACGA\n", 0.25, "line 3: it looks like letters"),
        (">a\nMKVL\n>b\nMKVE\n; MKVLEWMKVL MKV 13", 0.25, "line 5: it looks like letters"),
        ("2 4\na ACGT\nb ACGA\nSecond gene:\n2 2\na AC\nb AC\n", 0.25, "another alignment"),
        (nexus(["MKVL", "MKVE"], "datatype=dna"), 0.25, "those of protein"),
        (nexus(["ACGT" * 20] * 2, "datatype=protein"), 0, "looks like DNA"),
        (nexus(["ACLE", "ACLF"], "datatype=mixed(dna:1-2, protein:3-4)"), 0.25, "mixes"),
        (nexus(["ACGT", "..GA"]), 0.5, "add matchchar"),
        (nexus(["AC", "AT"], after="begin mrbayes; exclude 2; end;"), 0.5, "'exclude' is not"),
        (nexus(["AC", "AT"], after="begin assumptions; wtset * x=2: 1;"), 0.5, "'wtset' is not"),
        (nexus(["AC", "AT"], after="begin sets; charset x=x; exset * y=x;"), 0.5, "'exset' is not"),
    ],
)
def test_doubtful_columns_get_a_warning(text, distance, warning):
    found, messages = p_distance(text)
    assert found == pytest.approx([distance])
    assert warning in messages[messages.index("warning") :]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 4\na ACGT\nb ACGA\nc ACGG\n", "goes on after its 2 rows"),
        ("2 4\na MKVL\nb MKVE\n\nc MKV\n", "goes on after its 2 rows"),
        ("2 4\na ACGT\nb ACGA\n\nACG\nACG\n", "goes on after its 2 rows"),
        ("2 4\na ACGT 4\nb ACGA 4\n\nACG 7\nACG 7\n", "goes on after its 2 rows"),
        ("2 4\na ACGT\nb ACGA\nThe outgroup:\nc ACGG\n", "goes on after its 2 rows"),
        ("2 4\na AC0T\nb ACGA\n", "'0' cannot"),
        ("2 2 P\na  AC\nb  AT\n\n9\n", "a whole number for each pattern"),
        ("2 4 W\nW         1101\na ACGT\nb ACGA\n", "site weights"),
        (nexus(["AC", "AT"], commands="eliminate 3;"), "'eliminate' has '3'"),
        (nexus(["AC", "AT"], commands="eliminate all;"), "every column"),
        (nexus(["AC", "AT"], 'equate="Z=AC"'), "'equate' needs pairs"),
        (nexus(["1", "2"], "datatype=continuous"), "continuous"),
        (nexus(["0A", "1A"], "datatype=mixed(standard:1,dna:2)"), "mixes dna and standard"),
        (fasta("MKVLE", "MKaaV-"), "columns"),
    ],
)
def test_damage_is_not_taken_for_a_dialect(text, cause):
    assert cause in bsq("distance", stdin=text, status=1).error


def test_skipped_letters_and_digits_are_reported_when_counting():
    result = bsq("count -k 1", stdin=">a\nAC0GT\n#CGTACGT\nACGT\n")
    assert sum(result.counts.values()) == 8
    assert "line 3: it looks like letters" in result.err
    assert "are skipped" in result.err
    assert "warning" not in bsq("count -k 1", stdin=">a\n1ACGTACGTAC10\n11 AC 12\n").err


@given(st.text("AC01 !\n", max_size=40), st.integers(1, 5))
def test_digits_do_not_depend_on_where_chunks_end(write, monkeypatch, body, chunk):
    path = write(f">a\nA{body}")
    whole = records_in(path, keep_gaps=True)
    with monkeypatch.context() as patch:
        patch.setattr(streams, "CHUNK", chunk)
        patch.setattr(source_module, "_HEAD", 4)
        assert records_in(path, keep_gaps=True) == whole


def test_the_declared_type_holds_unless_the_user_overrides_it(write):
    peptide = write("LOCUS       p    7 aa\nORIGIN\n 1 gattaca\n//\n")
    assert reader_of(peptide).alphabet == PROTEIN
    assert "protein" in bsq("segment --model cpg", peptide, status=1).error
    text = nexus(["ACGTACGN", "ACGTACGD"], "datatype=protein")
    assert p_distance(text, "--alphabet dna")[0] == [0]
    assert reader_of(write(nexus(["RYKM"], "datatype=dna"))).alphabet == DNA


def test_nexus_rows_may_go_by_number(write):
    text = "#NEXUS\nbegin taxa; taxlabels a b; end;\nbegin characters; dimensions nchar=2;\n"
    assert records_in(write(text + "matrix\n2 AC\n1 AT;")) == [("b", "AC"), ("a", "AT")]


@pytest.mark.parametrize("trees_first", [False, True])
def test_nexus_with_both_blocks_serves_either(trees_first):
    data = nexus(["ACGT", "ACGA", "ACTA"]).removeprefix("#NEXUS")
    trees = "begin trees; tree t=(s0:1,s1:2,s2:3); end;\n"
    text = "#NEXUS\n" + (trees + data if trees_first else data + trees)
    assert sum(bsq("count -k 1", stdin=text).counts.values()) == 12
    assert "s2" in bsq("tree-draw", stdin=text).out
    assert bsq("tree --in-format nexus-trees", stdin=text).out == "(s0:1,s1:2,s2:3);\n"


def aligned(path, **settings):
    inputs = Inputs(Job(), [str(path)])
    sequences = SequenceReader(inputs, keep_gaps=True).read_all()
    found = if_aligned([inputs], sequences, False, **settings)
    return found and [row.tobytes().decode() for row in found.rows]


def test_a3m_has_its_match_columns(write):
    path = write(fasta("MKVLE", "MKaaV-E", "eM-dVLEk"))
    assert aligned(path) == ["MKVLE", "MKV-E", "M-VLE"]
    assert aligned(path, keep_insertions=True) == ["-MK--VLE-", "-MKaaV-E-", "eM-d-VLEk"]
    assert "LENG  5\n" in bsq("profile", path).out


def test_masked_sequences_stay_unaligned(write):
    text = fasta("acACGTGCAcgt", "ACGTGGAtt")
    assert aligned(write(text)) is None
    assert aligned(write(text, "x.a3m")) == ["ACGTGCA", "ACGTGGA"]


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("treefiles/lysin.nuc", (25, 405)),
        ("treefiles/stewart.aa", (6, 130)),
        ("clock/brown.nuc", (5, 895)),
        ("clock/marswolf.phy", (8, 116)),
    ],
)
def test_public_alignments_with_notes(name, shape):
    rows = aligned(large(name))
    assert np.shape([list(row) for row in rows]) == shape
    assert "." not in "".join(rows)
    assert "warning" not in bsq("distance --model p", large(name)).err


def test_the_likelihood_of_a_paml_file_is_basemls(tmp_path):
    tree, report = large("clock/brown.rooted.nwk"), tmp_path / "report"
    bsq(
        f"tree --method ml --model JC --topology {tree} --report {report}", large("clock/brown.nuc")
    )
    assert float(report_of(report)["loglik"]) == pytest.approx(-2914.1151, abs=0.01)
