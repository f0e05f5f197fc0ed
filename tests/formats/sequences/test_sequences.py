import gzip
import textwrap

import pytest
from Bio import SeqIO
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.formats.io import source as source_module
from bioseq_cli.formats.io import streams
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.sequences import fastx
from bioseq_cli.formats.sequences.reader import SequenceReader
from tests.examples import ALIGNMENTS, ROWS, SEQUENCES
from tests.support import bsq, fasta, large, large_names, random_text


def reader_of(path, **settings):
    return SequenceReader(Inputs(Job(), [str(path)]), **settings)


def records_in(path, **settings):
    batches = reader_of(path, **settings).batches()
    return [(name, b[i].tobytes().decode()) for b in batches for i, name in enumerate(b.names)]


@pytest.mark.parametrize("name", SEQUENCES)
def test_one_sequence_in_many_forms(name):
    assert bsq("count -k 12", stdin=SEQUENCES[name]).counts == {"ACGTACGTTGCA": 1}


@pytest.mark.parametrize("name", ALIGNMENTS)
def test_one_alignment_in_many_forms(write, name):
    found = records_in(write(ALIGNMENTS[name]), keep_gaps=True)
    assert {name: row.replace(".", "-").replace("*", "-") for name, row in found} == ROWS


@pytest.mark.parametrize("quality", [False, True])
@given(
    st.lists(
        st.tuples(st.text("ab>@+;é", min_size=1), st.text("ACGTacgtN", min_size=1)), min_size=1
    ),
    st.integers(1, 9),
    st.integers(1, 20),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_width_buffers_and_line_ends_change_nothing(
    tmp_path, monkeypatch, quality, records, width, chunk, end
):
    monkeypatch.setattr(streams, "CHUNK", chunk)
    monkeypatch.setattr(source_module, "_HEAD", 4)
    monkeypatch.setattr(fastx, "BATCH_LETTERS", chunk)
    lines = []
    for name, letters in records:
        lines += [f"{'@' if quality else '>'}{name} more", *textwrap.wrap(letters, width)]
        if quality:
            lines += ["+", *textwrap.wrap(random_text(len(letters), "@+>I"), width + 1)]
    (tmp_path / "in").write_bytes(end.join(lines).encode())
    assert records_in(tmp_path / "in") == records


def test_words_cross_line_ends_but_not_unknown_letters():
    assert bsq("count -k 3", stdin=">a\r\nACG\r\nTAC\r\n").counts == dict.fromkeys(
        ["ACG", "CGT", "GTA", "TAC"], 1
    )
    assert bsq("count -k 2", stdin=">a\nACgtNAC\n").counts == {"AC": 2, "CG": 1, "GT": 1}
    assert bsq("count -k 2", stdin=">a\nAC?GRT\n").counts == {"AC": 1}


def test_a_fastq_record_ends_by_its_length(write):
    path = write("@a\nACGT\n+\n@III\n@b\n\n+\n\n@c\nG\n+\n+\n")
    assert records_in(path) == [("a", "ACGT"), ("b", ""), ("c", "G")]
    assert bsq("align", path).column("target") == ["c"]


def test_notes_and_warnings():
    result = bsq("count -k 1", stdin=">a\n>b\nAC-G\n>c\n--\n")
    assert result.counts == {"A": 1, "C": 1, "G": 1}
    for text in ("dropping the gaps", "'a' is empty", "'c' is empty"):
        assert text in result.err
    assert bsq("count -k 1 -q", stdin=">a\n>b\nAC-G\n").err == ""


def test_only_a_final_stop_is_dropped(write):
    assert records_in(write(">p\nMKE*LF*\n")) == [("p", "MKE*LF")]
    assert bsq("distance --model p", stdin=fasta("MK-EF*", "MKLEW")).rows[0]["s1"] == "0.25"


def test_digits_are_letters_only_when_listed():
    assert bsq("count -k 2 --alphabet 01", stdin=">a\n0011\n").counts == {"00": 1, "01": 1, "11": 1}
    assert bsq("count -k 1 --alphabet 123456", stdin="316664\n").counts["6"] == 3
    assert "--alphabet" in bsq("count -k 2", stdin=">a\n0011\n", status=1).error
    assert "outside the alphabet" in bsq("count -k 1 --alphabet HT", stdin=">a\nHTQ\n").err


@pytest.mark.parametrize(
    ("rows", "alphabet"),
    [
        (["ACRYNNNNNNNN", "ATRYNNNNNNNN", "GCRYNNNNNNNN"], DNA),
        (["N" * 300_000, "ACGT"], DNA),
        (["NNNN"], DNA),
        (["ACGT" * 10 + "E"], DNA),
        (["MKUW"], PROTEIN),
        (["X" * 300_000 + "MKVLE"], PROTEIN),
        (["GATTACA", "MEEPQSDPSV"], PROTEIN),
        (["GAGAGAGTGAGAGAGAGAGT", "MEEPQSDPSV"], PROTEIN),
    ],
)
def test_the_alphabet_guess(write, rows, alphabet):
    path = write(fasta(*rows))
    assert reader_of(path).alphabet == alphabet
    assert len(records_in(path)) == len(rows)


@pytest.mark.parametrize(("usual", "odd"), [(DNA, PROTEIN), (PROTEIN, DNA)])
def test_a_record_that_contradicts_the_guess_is_named(usual, odd):
    text = fasta(random_text(200_000, usual.letters), random_text(60, odd.letters))
    assert f"record 's1' seems to be {odd}" in bsq("count -k 1", stdin=text, status=1).error
    assert bsq(f"count -k 1 --alphabet {usual}", stdin=text).counts


def test_rare_amino_acids_follow_the_documented_rule():
    assert bsq("count -k 1", stdin=fasta("MUOJBZXE")).counts == {"E": 1, "M": 1}
    scores = [bsq("align", stdin=fasta(a, "WCKAE")).column("score") for a in ("WUOJE", "WCKXE")]
    assert scores[0] == scores[1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("genbank", "a"), ("genbank, malformed", "contig_7_length_12_cov_3.25"), ("embl", "A1.2")],
)
def test_flat_files_have_many_records(write, name, expected):
    assert records_in(write(SEQUENCES[name] * 2)) == [(expected, "ACGTACGTTGCA")] * 2


def test_phylip_names(write):
    strict = records_in(write("2 4\nisolate_01ACGT\nE. coli   ACGA\n"))
    assert strict == [("isolate_01", "ACGT"), ("E. coli", "ACGA")]
    long = records_in(write("2 4\nHomo sapiens 1  ACGT\nPan  ACGA\n"))
    assert long == [("Homo sapiens 1", "ACGT"), ("Pan", "ACGA")]


def test_phylip_layouts_agree(write):
    sequential = records_in(write("2 8\nx1 ACGT\nACGT\nx2 ACGA\nACGA\n"))
    interleaved = records_in(write("2 8\nx1 ACGT\nx2 ACGA\n\nACGT\nACGA\n"))
    assert sequential == interleaved == [("x1", "ACGTACGT"), ("x2", "ACGAACGA")]


def test_nexus_sets_are_one_column(write):
    text = (
        "#NEXUS\nbegin data; dimensions ntax=1 nchar=4; format datatype=dna; matrix a A{AG}(C T)?;"
    )
    assert records_in(write(text), keep_gaps=True) == [("a", "ARY?")]


def test_no_word_spans_a_jump_in_maf():
    text = "##maf\na\ns h.1 0 2 + 99 AC\n\na\ns h.1 2 2 + 99 GT\n\na\ns h.1 50 2 + 99 AA\n"
    assert bsq("count -k 2", stdin=text).counts == {"AA": 1, "AC": 1, "CG": 1, "GT": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("@a\nAC\n+\nII\n@b\n", "line 6: read 'b' is truncated"),
        ("@a\nACG\n+\nII\n@b\nA\n+\nI\n", "line 5: read 'a' does not have one quality"),
        ("@a\nAC\n@b\nAC\n+\nII\n", "line 3: read 'a' has no '+'"),
        (">a\nACGT>b\nACGT\n", "line 2: '>' cannot be part of the sequence of 'a'"),
        (">a\nACGT\n<html>\n", "line 3: '<' cannot"),
        ("ACGTACGT\n>b\nACGT\n", "line 1: a sequence comes before"),
        (">a\n>b\n", "it has no sequence"),
        ("LOCUS       big 90 bp\nCONTIG      join(a,b)\n//\n", "record 'big' has no sequence"),
        ("ID   big; SV 1;\nSQ   Sequence\n//\n", "record 'big.1' has no sequence"),
        ("LOCUS       cut 90 bp\nORIGIN\n 1 acgt\n", "record 'cut' is truncated"),
        (fasta("AC-T", "AC-", "ACGT"), "row 's1' has 3 columns"),
        (ALIGNMENTS["clustal"].replace("-GCA", "-GC"), "line 9: row 'x2' has 3 columns"),
        (ALIGNMENTS["clustal"].split("x3    TGCC")[0], "no piece of row 'x3'"),
        (ALIGNMENTS["clustal"] * 2, "a second alignment"),
        (ALIGNMENTS["phylip"].replace("-GCA", "-GC"), "row 'x2' has 11 columns"),
        (ALIGNMENTS["phylip"].split("x3")[0], "truncated"),
        (ALIGNMENTS["phylip"] * 2, "one alignment at a time"),
        ("2 6\nAA CC\nGG TT\nCC AA\nTT GG\n", "interleaved or sequential"),
        (ALIGNMENTS["nexus"].replace("-...", "-.."), "row 'x2' has 11 columns"),
        (ALIGNMENTS["nexus"].split("x3")[0], "truncated"),
        (ALIGNMENTS["stockholm"].replace("GT-GCA", "GT-GC"), "row 'x2' has 5 columns"),
        (ALIGNMENTS["stockholm"].replace("//", ""), "truncated"),
        (ALIGNMENTS["maf"][:-1], "row 'x2.d' has 5 columns"),
        (fasta("ACGT", "ACGA", names="aa"), "the name 'a' occurs more than once"),
        ("CLUSTAL\n\na ACGT\nb ACGT\nb ACGA\n", "the name 'b' occurs more than once"),
    ],
)
def test_broken_files_are_explained(write, text, cause):
    error = bsq("distance", write(text, "broken"), status=1).error
    assert "broken" in error
    assert cause in error


PUBLIC = [name for name in large_names("formats/*") if "/newick/" not in name]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PUBLIC)
def test_public_samples_read_as_biopython_reads_them(name):
    path = large(name)
    ours = [row.upper().replace(".", "-") for _, row in records_in(path, keep_gaps=True)]
    kind = path.parent.name
    if kind == "phylip":
        kind += {"seq": "-sequential", "pri": "-relaxed"}.get(path.name[:3], "")
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        theirs = [
            str(r.seq).upper() for r in SeqIO.parse(file, kind.replace("fasta", "fasta-pearson"))
        ]
    if path.name == "humor.maf":  # Biopython fills in its dots, which the sizes show to be gaps.
        theirs = [
            x.split()[5].upper().replace(".", "-") for x in path.read_text().split("\ns ")[1:]
        ]
    if kind == "maf":  # Biopython has a record for each row of each block.
        ours, theirs = (sorted("".join(rows).replace("-", "")) for rows in (ours, theirs))
    assert ours == theirs
