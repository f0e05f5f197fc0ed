import pytest

from tests.support import bsq

CONSERVE = "conserve --model JC --rho 0.3 --transitions 0.1,0.1 -f bedgraph"


def maf(*blocks):
    """From the names in each block."""
    return "##maf\n" + "".join(
        "a\n"
        + "".join(
            f"s {name} {10 * at} 4 + 99 ACG{'TA'[row > 0]}\n"
            for row, name in enumerate(names.split())
        )
        for at, names in enumerate(blocks)
    )


def records(result):
    return list(dict.fromkeys(line.split("\t")[0] for line in result.out.splitlines()))


def test_the_extra_lines_of_last_are_skipped():
    text = "# LAST version 1\na score=8\ns x 0 4 + 9 ACGT\ns y 0 4 + 9 ACGA\np ~~~~\nc 1 0 2\n"
    assert bsq("distance --model p -f long", stdin=text).column("distance") == ["0.25"]


@pytest.mark.parametrize(
    ("first", "second", "record"),
    [
        ("GCA_01.2", "GCF_07.1", "chr1"),
        ("GCF_000001405.40", "GCA_9.1", "NC_000001.11"),
        ("HG002.1", "HG002.2", "1"),
        ("Zm_v4.0", "Os-1.0", "chr1"),
        ("S.cerevisiae", "S.paradoxus", "chrI"),
        ("mm10", "rn6", "GL456210.1"),
        ("homo_sapiens", "mus_musculus", "1"),
    ],
)
def test_a_species_may_have_dots(first, second, record):
    text = maf(f"{first}.{record} {second}.{record}")
    [row] = bsq("distance --model p -f long", stdin=text).rows
    assert (row["a"], row["b"]) == (first, second)
    assert records(bsq(CONSERVE, stdin=text)) == [record]


def test_a_tree_says_where_a_species_ends(write):
    text = maf("Ec.K12.chr Ec.O157.chr", "Ec.K12.p1 Ec.O157.p2")
    result = bsq(f"{CONSERVE} --tree", write("(Ec.K12:0.1,Ec.O157:0.1);"), stdin=text)
    assert (records(result), "warning" in result.err) == (["chr", "p1"], False)


@pytest.mark.parametrize("others", [("ctg1", "ctg2"), ("ctg1", "ctg1"), ("chr1", "chr2")])
def test_rows_with_no_species_go_by_their_places(write, others):
    text, tree = maf(f"chr1 {others[0]}", f"chr2 {others[1]}"), write("(x:0.1,y:0.1);")
    result = bsq(CONSERVE, stdin=text)
    assert records(result) == ["chr1", "chr2"]
    assert "matched by their places" in result.err
    named = maf("x.chr1 y.a", "x.chr2 y.b")
    assert bsq(f"{CONSERVE} --tree", tree, stdin=text).out == (
        bsq(f"{CONSERVE} --tree", tree, stdin=named).out
    )


def test_blocks_without_the_reference_get_a_warning():
    result = bsq(CONSERVE, stdin=maf("human mouse", "mouse rat", "human rat"))
    assert records(result) == ["human"]
    assert "left out 1 block without the reference 'human', as at line 5" in result.err
    chosen = bsq(f"{CONSERVE} --reference b", stdin=maf("a.1 b.1", "a.1 c.1"))
    assert "left out" not in chosen.err


@pytest.mark.parametrize(("size", "distance", "sites"), [(4, 0.25, 4), (8, 0.125, 8)])
def test_the_size_of_a_row_tells_what_its_dots_are(size, distance, sites):
    text = f"##maf version=1\na\ns x.c 0 8 + 9 ACGTACGT\ns y.c 0 {size} + 9 ....ACGA\n"
    found = bsq("distance --model p -f long", stdin=text)
    assert (found.column("distance", float), found.column("sites", int)) == ([distance], [sites])
