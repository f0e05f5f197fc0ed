"""Trees as MrBayes, BEAST, GTDB, PAML and others write them."""

import numpy as np
import pytest

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.supports import supports_of
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.trees.reader import placed_trees
from tests.support import bsq, large


def trees_in(path):
    return [tree for tree, _ in placed_trees(Inputs(Job(), [str(path)]), allow_repeated_names=True)]


@pytest.mark.parametrize(
    ("ending", "label"),
    [
        ("[&prob=0.3]:1", "0.3"),
        ('[&prob_stddev=0.1,prob(percent)="30",prob=3.000e-001]:1[&length_mean=2]', "0.3"),
        ("[&height={1,2},posterior=1.0]:1", "1"),
        (":[&posterior=0.3]1", "0.3"),
        (":1[&&NHX:S=x:B=30:D=N]", "30"),
        (":1[&&NHX:support=0.3]", "0.3"),
        ("n7:1[&&NHX:B=94.0]", "n7/94"),
        ("[&prob=0.3]n7:1", "n7/0.3"),
        ("g__X:1[&bootstrap=30]", "'30:g__X'"),
        ('[&label="88.5/97"]:1', "88.5/97"),
        ('[&label="100.0:g__X"]:1', "'100.0:g__X'"),
        ('[&"Consensus support(%)"=30.0]:1', "30"),
        ("[30]:1", "30"),
        (":1[0.9,-0.8]", "0.9/-0.8"),
        ("95[&prob=0.3]:1", "95"),
        ("[&location.prob=0.3,set.prob={0.3,0.7},B=2]:1", ""),
        ('[&note="x,prob=0.3",label="Apes"]:1', ""),
        ("[prob=0.3]:1", ""),
    ],
)
def test_supports_in_comments(ending, label):
    given = f"((a:1[&prob=1],b:1){ending},c:1,d:1)[&posterior=1];"
    assert bsq("tree", stdin=given).out == f"((a:1,b:1){label}:1,c:1,d:1);\n"


def test_supports_in_comments_are_rooted_and_collapsed():
    given = "((a:1,b:1)[&prob=0.3]:1,c:1,d:1);"
    assert bsq("tree --root a", stdin=given).out == "(a:0.5,(b:1,(c:1,d:1)0.3:1):0.5);\n"
    assert bsq("tree --collapse 0.5", stdin=given).out == "(a:1,b:1,c:1,d:1);\n"


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("[&W 0.25] (a,b,c);", 0.25),
        ("[&R] [&w 1/4](a,b,c);", 0.25),
        ("[&U &W=2.5e-1](a,b,c);", 0.25),
        ("[&W3](a,b,c);", 3),
        ("(a,b,c)[0.2500];", 0.25),
        ("#NEXUS\nbegin trees; tree t [p = 0.5] = [&W 0.25] (a,b,c); end;", 0.25),
        ("#NEXUS\nbegin trees; tree t [&W 0.25] = [&U] (a,b,c); end;", 0.25),
        ("[W 0.25][&width=2][0.5](a,b,c)[100];", 1),
        ("((a,b)[0.9],c)[0.5];", 1),
        ("(a[&W 0.25],b,c);", 1),
    ],
)
def test_weights(write, text, weight):
    assert [tree.weight for tree in trees_in(write(text))] == [weight]
    rewritten = bsq("tree --root c", stdin=text)
    assert [tree.weight for tree in trees_in(write(rewritten.out))] == [weight]
    assert not rewritten.err


@pytest.mark.parametrize("weight", ["-1", "1/0", "1/", "much", "1e300"])
def test_an_unusable_weight_is_reported(weight):
    found = bsq("tree", stdin=f"(a,b);\n[&W {weight}](a,b);")
    assert found.out == "(a,b);\n" * 2
    assert "line 2" in found.err
    assert "is not a weight" in found.err


TAXA = "begin taxa; taxlabels a b c; end;"
NUMBERED = "begin trees; tree t = (1,2,3); end;"
REVERSED = "begin trees; translate 1 c, 2 b, 3 a; tree t = (1,2,3); end;"
DATA = "begin data; dimensions ntax=3 nchar=4; format {}; matrix\n{}; end;"


@pytest.mark.parametrize(
    ("blocks", "tips"),
    [
        (TAXA + REVERSED + NUMBERED, ["cba", "abc"]),
        (REVERSED + NUMBERED, ["cba", "cba"]),
        (TAXA + "begin trees; translate x c; tree t = (x,2,a); end;", ["cba"]),
        ("begin taxa; taxlabels 3 b c; end;" + NUMBERED.replace("1", "c"), ["cb3"]),
        (DATA.format("datatype=dna", "a AC\nGT\nb ACGT\n'c' ACGT") + NUMBERED, ["abc"]),
        (DATA.format("interleave", "a 01\nb 01\nc 01\n\n" * 2) + NUMBERED, ["abc"]),
        (DATA.format("datatype=standard", "a 0{0 1}11 b 0(01)1 1 c 0000") + NUMBERED, ["abc"]),
        (
            DATA.format("datatype=continuous", "a {0}\nb {0}\nc {0}".format("1.5 " * 4)) + NUMBERED,
            ["abc"],
        ),
        (TAXA + DATA.format("datatype=dna", "c ACGT\nb ACGT\na ACGT") + NUMBERED, ["abc"]),
        (
            "begin taxa; title 'My taxa'; taxlabels x y z; end;"
            + TAXA
            + NUMBERED.replace("tree t", "link taxa = My_taxa; tree t")
            + NUMBERED,
            ["xyz", "abc"],
        ),
        (f"{TAXA}{NUMBERED}\n#NEXUS\n{NUMBERED}\n#NEXUS\n{REVERSED}", ["abc", "123", "cba"]),
    ],
)
def test_numbered_tips(write, blocks, tips):
    path = write(f"#NEXUS\n{blocks}")
    assert ["".join(tree.tip_names) for tree in trees_in(path)] == tips
    assert not bsq("tree-draw", path).err


def test_a_number_that_no_taxon_has_is_reported():
    found = bsq("tree", stdin=f"#NEXUS\n{TAXA}{NUMBERED.replace('3', '4')}")
    assert found.out == "(a,b,4);\n"
    assert "no taxon has the number '4'" in found.err
    short = DATA.format("datatype=dna", "a ACG\nb ACGT\nc ACGT")
    assert "keep their numbers" in bsq("tree-draw", stdin=f"#NEXUS\n{short}{NUMBERED}").err


@pytest.mark.parametrize(
    ("text", "written", "message"),
    [
        ("4 1\n((a #1,b),c,d);\n", "((a,b),c,d);", "marks on tips, such as '#1'"),
        ("((a #1,b $2),c '#3','d e' #4);", "((a,b),c,'d e');", "marks on tips"),
        ("3 1\n(a#1:1,b:2#1,c: 3 #0.25);", "(a:1,b:2,c:3);", "marks on tips"),
        ("((a,b) #1:1,(c,d)95:2 #2,(e,f)x:3 $1);", "((a,b)#1:1,(c,d)95#2:2,(e,f)'x $1':3);", ""),
        ("(1234_5#6,'a #1',c);", "(1234_5#6,'a #1',c);", ""),
        ("(clone #1,clone #2,c);", "('clone #1','clone #2',c);", ""),
        (" 2\n\n(a,b); / it's ((a\n[\n(x,y);\n]\n(b,\na);\n\nSo (a; b'\n", "(a,b);(b,a);", ""),
        ("2 2 (a,b);(b,a);", "(a,b);(b,a);", ""),
        ("(a,b); // it's (a; b\n(b,a);\n// end of file\n", "(a,b);(b,a);", ""),
        ("2 1\n(a,b);\n(b,a);\n", "(a,b);", "skipped those below"),
        ("2 1\n(a,b);\n2 1\n(b,a);\n", "(a,b);", "several files joined"),
        ("2 3\n(a,b);\n", "(a,b);", "has 1 tree, but its first line announces 3"),
        ("3 1\n(a,b);\n", "(a,b);", "has 2 tips, but the first line announces 3"),
    ],
)
def test_paml_trees(text, written, message):
    found = bsq("tree", stdin=text)
    assert found.out.replace("\n", "") == written
    assert message in found.err
    assert found.err.count("\n") == bool(message)


# The trees, and the first one's tips and supports.
REAL_FILES = {
    "treefiles/ADH.nhx": (1, 8, 1),
    "treefiles/DS1.con.tre": (1, 27, 24),
    "treefiles/DS2.trprobs": (20, 29, 0),
    "treefiles/Gq.con.tre": (1, 12, 9),
    "treefiles/abglobin.trees": (1, 5, 0),
    "treefiles/beast_mcc.tree": (1, 15, 13),
    "treefiles/brown.trees": (1, 5, 0),
    "treefiles/carnivore.figtree.tree": (1, 63, 61),
    "treefiles/gtdbtk.ar122.classify.tree": (1, 1251, 1245),
    "treefiles/lysozymeSmall.trees": (2, 7, 0),
    "treefiles/mcmctree.tree": (1, 103, 0),
    "treefiles/mtCDNApri.trees": (1, 7, 0),
    "treefiles/notung.nhx": (1, 24, 0),
    "treefiles/phyldog.nhx": (1, 16, 0),
    "treefiles/pythonidae.mb.con": (2, 33, 29),
    "treefiles/replicase.con.tre": (1, 9, 6),
    "treefiles/replicase.run1.t": (201, 9, 0),
    "clock/brown.rooted.nwk": (1, 5, 0),
    "clock/marswolf.puzzle.nwk": (2, 8, 4),
}


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files(name):
    trees = trees_in(large(name))
    supports = np.count_nonzero(~np.isnan(supports_of(trees[0])))
    assert (len(trees), len(trees[0].tips), supports) == REAL_FILES[name]
    assert "warning" not in bsq("tree-draw", large(name)).err
