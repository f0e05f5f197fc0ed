import pytest

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Source
from tests.support import large

BLOCK = "s x 0 4 + 9 ACGT\ns y 0 4 + 9 ACGA\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"# LAST version 1\na score=8\n{BLOCK}p ~~~~\n", "maf"),
        (
            "# LAST version 1\n#\n" + "# query target score\n" * 300 + f"\na mismap=1\n{BLOCK}",
            "maf",
        ),
        (f"track name=x\na\n{BLOCK}".replace(" 0 ", "\t0\t"), "maf"),
        ("a\ns 2\nt 4 6\n", "matrix"),
        ("4 1\n((a #1,b),c,d);\n", "newick"),
        ("  2\n\n(a,b,c);\n(a,c,b);\n", "newick"),
        ("3 1 // one tree\n[&U] (a,\nb,c)\n", "newick"),
        ("3 3\na 0 1 2\nb 1 0 3\nc 2 3 0\n", "matrix"),
        ("4 4\na ACGT 4\nb ACGT 4\nc ACGT 4\nd ACGA 4\n", "phylip"),
        ("20641\n20701 CGTCCATGCA GGATCCATTA\n", "raw"),
        ("1\nATG GCC AAA TTT\n13\nGGG TAA\n", "raw"),
        ("        10         20\nMKVLEWAAKL MKVLEWAAKL\n", "raw"),
        ("  10  20  30\nMKVLEWAAKL MKVLEWAAKL MKVLEWAAKL\n\n  40\nMKVLEWAAKL MK\n", "raw"),
        ("ACGTACGTAC 110\nACGTACGTAC 120\nACG 123\n", "raw"),
        ("ACGTACGTAC 110\nACGTACGTAG 120\n", "counts"),
        ("AAA AAC ACC CCC\n0 1 2 3\n1 0 1 2\n2 1 0 1\n3 2 1 0\n", "matrix"),
        ("1\nescherichia\n", "matrix"),
        ("2\nESCHERICHIA\nSALMONELLA 3\n", "matrix"),
        ("#NEXUS\n[begin trees;]\nbegin data;", "nexus"),
        ("2 4\n(a) ACGT\n(b) ACGA\n", "phylip"),
        ("3\n(a)\n(b) 2\n(c) 4 6\n", "matrix"),
    ],
)
def test_the_format_is_recognised(write, text, expected):
    assert Source(Job(), str(write(text))).format == expected


def test_public_tree_files_are_recognised():
    paths = [*large("treefiles").iterdir(), *large("clock").glob("*.nwk")]
    for path in paths:
        if path.suffix not in (".aa", ".nuc", ".p"):
            source = Source(Job(), str(path))
            assert source.holds(Content.TREES), path
            assert not source.holds(Content.SEQUENCES), path
