"""What align and the EMBOSS drop-ins must both get right in SAM."""

import re

import pytest

from tests.support import bsq, fasta, needs, random_text, shell

WRITERS = [
    "align -f sam {read} {reference}",
    "align -f sam --no-header {read} {reference}",
    "align -f sam --method pair-hmm {read} {reference}",
    "needle {reference} {read} -auto -stdout -aformat sam",
    "water {reference} {read} -auto -stdout -aformat sam",
]


def edits(text):
    return [int(count) for count in re.findall(r"\tNM:i:(\d+)", text)]


@pytest.mark.parametrize("line", [*WRITERS, "align -f paf {read} {reference}"])
@pytest.mark.parametrize(
    ("read", "reference", "count"),
    [
        ("ACGTNNACGT", "ACGTNNACGT", 2),
        ("acgtnnACGT", "ACGTNxacgt", 2),
        ("ACGTRYACGT", "ACGTRCACGT", 1),
        ("ACGUACGUAC", "ACGTACGTAC", 0),
    ],
)
def test_n_is_an_edit_even_against_n(write, line, read, reference, count):
    result = bsq(line.format(read=write(fasta(read)), reference=write(fasta(reference))))
    assert edits(result.out) == [count]


def test_n_is_an_amino_acid_in_paf():
    assert edits(bsq("align -f paf", stdin=fasta("MKNNLE", "MKNNLE")).out) == [0]


@needs("samtools")
@pytest.mark.parametrize("line", [WRITERS[0] + " --both-strands", *WRITERS[3:]])
def test_samtools_agrees_on_ambiguity_codes(write, line):
    gene = random_text(400, "ACGTNRYK", weights=[20] * 4 + [4, 1, 1, 1])
    reads = [gene[at : at + 40] + "NT" + gene[at + 45 : at + 90] for at in range(0, 300, 30)]
    reference = write(fasta(gene, names=["gene"]))
    sam = bsq(line.format(read=write(fasta(*reads)), reference=reference)).out
    bare = write(re.sub(r"\tNM:i:\d+", "", sam))
    assert len(edits(sam)) == len(reads)
    assert edits(sam) == edits(shell(f"samtools calmd {bare} {reference}").out)


@pytest.mark.parametrize("line", WRITERS)
@pytest.mark.parametrize(
    ("read", "reference"),
    [*(("q", f"r{mark}1") for mark in "\"`'()[]{}<>é"), ("q", "=r"), ("q@1", "r"), ("qé", "r")],
)
def test_forbidden_names_are_refused(write, line, read, reference):
    paths = (write(fasta("ACGTTGCA", names=[name])) for name in (read, reference))
    result = bsq(line.format(read=next(paths), reference=next(paths)), status=1)
    assert "SAM does not allow the name" in result.error
    assert not result.raw


@pytest.mark.parametrize("name", ["r,1", "r\\1"])
def test_the_drop_ins_respell_commas_and_backslashes_as_emboss_does(write, name):
    path = write(fasta("ACGTTGCA", names=[name]))
    assert "SAM does not allow" in bsq("align -f sam", path, path, status=1).error
    assert "\tSN:r_1\t" in bsq("needle -auto -stdout -aformat sam", path, path).out


@pytest.mark.parametrize("line", WRITERS)
def test_other_punctuation_is_allowed(write, line):
    paths = (write(fasta("ACGTTGCA", names=[name])) for name in ("q(1)x", "HLA-A*01=x;+"))
    result = bsq(line.format(read=next(paths), reference=next(paths)))
    assert "q(1)x\t0\tHLA-A*01=x;+\t" in result.out
