"""Which letters hmm-train --labels takes from BED12 and GFF, and the files that segment writes."""

import subprocess

import numpy as np
import pytest

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.segments import Segments
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.tracks.annotation import read_labels
from bioseq_cli.formats.tracks.segments import with_id_suffixes
from tests.support import LAMBDA, bsq, fasta, needs, sequences

BASES = "ACGTTGCAACGGTACCATGA"
GENE = "s0 2 20 gene 0 - 4 18 0 3 4,2,4, 0,7,14,"
CIRCLE = "s0 . region 1 20 . + . ID=s0;Is_circular=true"


def tabbed(*rows):
    return "".join(row.replace(" ", "\t") + "\n" for row in rows)


@pytest.mark.parametrize(
    ("rows", "features", "expected"),
    [
        (["s0 0 20 gene 0 + 0 20 0 2 4,4, 0,16,"], [], "gggg............gggg"),
        (["s0 0 20 gene 0 + 0 20 255,0,0 2 4,4 0,16 more"], [], "gggg............gggg"),
        ([GENE], [], "..gggg...gg.....gggg"),
        ([GENE], ["exon"], "..eeee...ee.....eeee"),
        ([GENE], ["CDS"], "....CC...CC.....CC.."),
        ([GENE, "s0 6 9 rna 0 + 9 9 0 1 3, 0,"], [], "..ggggrrrgg.....gggg"),
        ([GENE, "s0 6 9 rna 0 + 9 9 0 1 3, 0,"], ["CDS"], "....CC...CC.....CC.."),
        (["s0 2 10 gene 0 + 4 7"], ["CDS"], "....CCC............."),
        (["s0 2 6 m 9 + 2 6 0 9 55 5"], [], "..mmmm.............."),  # bedMethyl
        (["s0 2 6 peak 0 . 5 3 2 1"], [], "..pppp.............."),  # narrowPeak
        ([CIRCLE, "s0 . CDS 15 23 . + 0 ID=c"], [], "CCC...........CCCCCC"),
        (["s0 . CDS 15 23 . - 0 ID=c", CIRCLE], [], "CCC...........CCCCCC"),
        (
            [CIRCLE, "s0 . CDS 18 19 . + 0 ID=c", "s0 . CDS 22 25 . + 1 ID=c"],
            [],
            ".CCCC............CC.",
        ),
        (
            [CIRCLE.replace("region", "plasmid"), "s0 . tRNA 20 21 . + . ID=t"],
            [],
            "t..................t",
        ),
    ],
)
def test_the_letters_that_get_a_label(write, rows, features, expected):
    for source in Inputs(Job(), [str(write(tabbed(*rows)))]):
        names, labels = read_labels(source, sequences(BASES), features, None)
    assert "".join(names[x].replace("background", ".")[0] for x in labels) == expected


def test_bed12_gff_and_gtf_of_one_gene_give_one_model(write):
    parts = [(5, 6), (10, 11), (17, 18)]
    gff = tabbed(
        "s0 . mRNA 3 20 . - . ID=m", *(f"s0 . CDS {a} {b} . - 0 Parent=m" for a, b in parts)
    )
    gtf = "".join(f's0\t.\tCDS\t{a}\t{b}\t.\t-\t0\tgene_id "g"; tag "x";\n' for a, b in parts)
    results = [
        bsq("hmm-train --feature CDS --labels", write(text), stdin=fasta(BASES))
        for text in (tabbed(GENE), GENE, gff, gtf)
    ]
    assert len({result.out for result in results}) == 1
    assert all("strands are ignored" in result.err for result in results)


@pytest.mark.parametrize(
    ("row", "status", "message"),
    [
        (GENE, 0, "--feature CDS takes only their thick parts"),
        (GENE.replace("0 3", "0 2"), 0, "the blocks do not fit"),
        (GENE.replace("14,", "15,"), 0, "the blocks do not fit"),
        ("s0 . CDS 15 23 . + 0 ID=c", 1, "Is_circular=true"),
        (f"{CIRCLE}\ns0 . CDS 15 36 . + 0 ID=c", 1, "line 2: the interval ends at 36"),
        (f"{CIRCLE.replace('20', '30')}\ns0 . CDS 15 23 . + 0 ID=c", 1, "a circle of 30"),
        (f"{CIRCLE.replace('s0', 's1')}\ns0 . CDS 15 23 . + 0 ID=c", 1, "ends at 23"),
    ],
)
def test_rows_that_get_a_message(write, row, status, message):
    result = bsq("hmm-train --labels", write(tabbed(row)), stdin=fasta(BASES), status=status)
    assert message in result.err


@pytest.mark.parametrize("layout", ["bed", "gff", "tsv"])
def test_a_name_with_a_leading_quote_is_read_back(write, layout):
    record = fasta(BASES, names=['"a'])
    found = bsq(f"segment --model cpg -f {layout}", stdin=record)
    cell = {"bed": '"a', "gff": "%22a", "tsv": '"""a"'}[layout]
    assert found.out.splitlines()[-1].split("\t")[0] == cell
    assert "emission\tbackground" in bsq("hmm-train --labels", write(found.raw), stdin=record).out


def test_bedgraph_has_no_quoting():
    result = bsq("segment --model cpg -f bedgraph", stdin=fasta(BASES, names=['"a']))
    assert {line.split("\t")[0] for line in result.out.splitlines()} == {'"a'}


def test_records_of_one_name_get_their_own_ids():
    result = bsq("segment --model cpg -f gff", stdin=fasta(*["ACGT"] * 4, names="cdcc"))
    ids = [line.split("\t")[8].split(";")[0] for line in result.out.splitlines()[1:]]
    assert ids == ["ID=c:1-4", "ID=d:1-4", "ID=c:1-4.3", "ID=c:1-4.4"]
    assert result.err.count("several records are named 'c'") == 1


def test_ids_stay_unique_across_pieces_and_batches():
    def piece(names, *rows):
        records, starts, stops = np.array(rows).T
        return Segments(names, records, starts, stops, *[starts] * 5)

    first, second = ["a", "b"], ["b", "c"]
    pieces = [
        piece(first, (0, 0, 9), (1, 0, 9)),
        piece(first, (1, 0, 9), (1, 9, 12)),  # a gene on the other strand
        piece(second, (0, 9, 12), (1, 9, 12)),
    ]
    suffixes = [own.tolist() for _, own in with_id_suffixes(Job(), pieces)]
    assert suffixes == [[0, 0], [3, 0], [5, 0]]


@needs("gt")
@pytest.mark.parametrize("source", ["--model cpg", "--model genes", "--letter-scores {}"])
def test_genometools_counts_every_row_as_a_feature(write, source):
    text = "".join(LAMBDA.read_text().splitlines()[1:])
    names = ["c", "c", '"a;b=c,d&e', "#x", "%41", ">é", "c:1-4"]
    records = fasta(
        *(text[at : at + 6000] for at in (0, 0, *range(6000, 36_000, 6000))), names=names
    )
    line = "segment -f gff --min-length 30 " + source.format(write("A -2\nT -2\nC 1\nG 1\n"))
    gff = bsq(line, stdin=records).raw
    subprocess.run(["gt", "gff3validator"], input=gff, capture_output=True, check=True)
    tidy = subprocess.run(["gt", "gff3", "-retainids"], input=gff, capture_output=True, check=True)
    ids = {row.split(b"\t")[8].split(b";")[0] for row in tidy.stdout.splitlines() if b"\t" in row}
    assert len(ids) == gff.count(b"\n") - 1
