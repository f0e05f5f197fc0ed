import re

import pytest

from tests.support import bsq, large

SUPPORTED = "((a:1,b:1)90:1,(c:1,(d:1,e:1)70:1)80:1,f:1);"
THREE = "((a:1,b:1):1,c:1,(d:1,e:1):1);\n((a:3,b:1):2,d:1,(c:1,e:1):2);\n(a:2,b:1,c:1,d:1,e:1);\n"


def test_supports_stay_with_their_splits():
    found = bsq("tree --root d", stdin=SUPPORTED).out
    assert found == "(d:0.5,(e:1,(c:1,((a:1,b:1)90:1,f:1)80:1)70:1):0.5);\n"
    assert bsq("tree --root 'b, a'", stdin=found).out.startswith("((a:1,b:1)90:0.5,(f:1,(c:1,")


def test_names_of_clades_stay_with_their_nodes():
    assert bsq("tree --root a", stdin="((a,b)x,(c,d)y,e)z;").out == "(a,(b,((c,d)y,e)z)x);\n"
    found = bsq("tree --root a", stdin="((a,b)x/9/90,(c,d)y/80,e)z;").out
    assert found == "(a,(b,((c,d)y/80,e)z/9/90)x);\n"


@pytest.mark.parametrize(
    "support", ["-0.25", "88.5/NA", "-/97", "*/0.9", "/97", "*", "95#1", "#1", "'[q1=0.6;pp1=0.9]'"]
)
def test_every_kind_of_support_stays_with_its_split(support):
    found = bsq("tree --root a", stdin=f"((a,b){support},c,d);").out
    assert found == f"(a,(b,(c,d){support}));\n"


def test_taxa_stay_with_the_clades_that_survive():
    given = "(((a,b)'100.0:g__X',c)'70:f__F; o__O',(d,e)'20.0:g__Y',(f,g)30)d__D;"
    found = bsq("tree --collapse 50", stdin=given)
    assert found.out == "(((a,b)'100.0:g__X',c)'70:f__F; o__O',d,e,f,g)d__D;\n"
    assert "1 name whose clade is gone, such as 'g__Y'" in found.err
    found = bsq("tree --root c", stdin=given)
    assert found.out == "(c,((a,b)'100.0:g__X',((d,e)'20.0:g__Y',(f,g)30)70))d__D;\n"
    assert "2 names" in found.err
    found = bsq("tree --root d,e", stdin=given)
    assert found.out.startswith("((d,e)'20.0:g__Y',(((a,b)'100.0:g__X',c)'70:f__F; o__O',")
    assert found.out.endswith(",(f,g)30)20.0)d__D;\n")
    assert not found.err


@pytest.mark.parametrize(
    ("root", "given", "rooted"),
    [
        ("a", "((a,b)90,(c,d)g__Y);", "(a,(b,(c,d)'90:g__Y'));"),
        ("a", "(((a,b)'9:Apes',c,d)p__P)d__D;", "(a,(b,(c,d)9))'d__D; p__P';"),
        ("a", "((a,b)'>.06<.08',(c,d)'B(.1,.2)',e);", "(a,(b,((c,d)'B(.1,.2)',e)));"),
        ("a", "((a,b)$1,(c,d)$2,e);", "(a,(b,((c,d)$2,e)));"),
        ("a", "((a,b)Node#1,c,d);", "(a,(b,(c,d))Node#1);"),
        (
            "midpoint",
            "(((a:1,b:1)g__G:4)f__F:1,c:1,d:1);",
            "((a:1,b:1)'f__F; g__G':2.5,((c:1,d:1):1):1.5);",
        ),
    ],
)
def test_rerooting_tells_names_of_clades_from_names_of_nodes(root, given, rooted):
    assert bsq(f"tree --root {root}", stdin=given).out == f"{rooted}\n"


def test_collapsing_by_astrals_local_posterior():
    given = "((a,b)'[pp1=0.4;pp2=0.5]',(c,d)'[q1=0.4;pp1=0.9]',e);"
    assert bsq("tree --collapse 0.5", stdin=given).out == "(a,b,(c,d)'[q1=0.4;pp1=0.9]',e);\n"


def test_a_gene_tree_may_repeat_names():
    given = "((a:1,a:1)90:1,(b:1,c:1)20:1,b:5);"
    assert bsq("tree-draw", stdin=given).out.count(" a\n") == 2
    assert bsq("tree --collapse 50", stdin=given).out == "((a:1,a:1)90:1,b:1,c:1,b:5);\n"
    assert bsq("tree --root midpoint", stdin=given).out.startswith("(b:3.5,((a:1,a:1)90:1,")
    assert bsq("tree --root c", stdin=given).out == "(c:0.5,(b:1,((a:1,a:1)90:1,b:5)20:1):0.5);\n"
    found = bsq("tree --root a", stdin=given)
    assert found.out == "((a:1,a:1)90:0.5,((b:1,c:1)20:1,b:5)90:0.5);\n"
    assert "every tip named 'a'" in found.err


def test_collapsing_goes_by_the_last_number():
    given = SUPPORTED.replace("70", "99/70").replace("90", "5/90")
    found = bsq("tree --collapse 80", stdin=given).out
    assert found == "((a:1,b:1)5/90:1,(c:1,d:1,e:1)80:1,f:1);\n"
    clock = bsq("tree --collapse 80", stdin="(((a:1,b:1)70:1,c:2)90:1,d:3);").out
    assert clock == "((a:2,b:2,c:2)90:1,d:3);\n"
    assert "polytomy" in bsq("tree --collapse 80 --root d,e", stdin=SUPPORTED).err
    assert "same scale" in bsq("tree --collapse 70", stdin="((a,b)0.9,c,d);").err


def test_drawing():
    assert bsq("tree-draw --width 23", stdin="((a:1,b:2)95:2,c:1);").out.splitlines() == [
        "          ┌───── a",
        "┌─────────┤ 95",
        "│         └────────── b",
        "│",
        "└───── c",
        "",
        "├────┤ 1",
    ]
    lines = bsq("tree-draw --ascii --width 20", stdin="(a,(b,'\x1bc'));x;").out.splitlines()
    assert [line[-3:] for line in lines] == ["- a", "|", "- b", "--+", " ?c", "", "- x"]


def test_a_drawing_hides_no_branch_and_invents_none():
    assert bsq("tree-draw", stdin="((a:1,b:1):0.001,c:1);").out.splitlines()[1] == "┌┤"
    assert "not to scale" in bsq("tree-draw", stdin="((a:0,b:0):0,c:0);").out


def test_robinson_foulds_and_branch_score(write):
    assert bsq("tree-compare", stdin=THREE).out.splitlines() == [
        "tree_a\ttree_b\trf\trf_normalized\tbranch_score",
        "1\t2\t2\t0.5\t3.1622777",
        "1\t3\t2\t1\t1.7320508",
        "2\t3\t2\t1\t3",
    ]
    path = write(THREE)
    assert bsq("tree-compare", path, path).column("rf", int) == [0, 2, 2, 2, 0, 2, 2, 2, 0]
    assert bsq("tree-compare --paired", path, path).column("tree_b", int) == [1, 2, 3]
    assert "A ends" in bsq("tree-compare --paired -", path, stdin="(a,b,c,d,e);", status=1).error
    [row, *_] = bsq("tree-compare -", path, stdin="((b,a),(c,(d,e)));").rows
    assert (row["rf"], row["branch_score"]) == ("0", "NA")
    listed = bsq("tree-compare --splits", path).out.splitlines()
    assert listed[1:3] == ["1\t2\ta\t1\td,e", "1\t2\tb\t2\tc,e"]


def test_consensus():
    assert bsq("tree-consensus", stdin=THREE).out == "(a:2,b:1,(c:1,d:1,e:1)66.7:1.5);\n"
    assert bsq("tree-consensus --rule strict", stdin=THREE).out == "(a:2,b:1,c:1,d:1,e:1);\n"
    greedy = bsq("tree-consensus --rule greedy", stdin=THREE).out
    assert greedy == "(a:2,b:1,(c:1,(d:1,e:1)33.3:1)66.7:1.5);\n"
    assert bsq("tree-consensus", stdin="((a,b),c,d);((a,c),b,d);").out == "(a,b,c,d);\n"


WEIGHTED = "[&W 0.9]((a,b),c,d);\n" + "[&W 0.05]((a,c),b,d);\n" * 2


def test_trees_count_by_their_weights(write):
    assert bsq("tree-consensus", stdin=WEIGHTED).out == "(a,b,(c,d)90);\n"
    assert bsq("tree-consensus --rule strict", stdin=WEIGHTED).out == "(a,b,c,d);\n"
    onto = write("[&W 0.5]((a,c)'3:g__X',b,d);")
    assert bsq("tree-consensus --onto", onto, stdin=WEIGHTED).out == "((a,c)'10:g__X',b,d);\n"
    rooted = bsq("tree --root d", stdin=WEIGHTED)
    assert bsq("tree-consensus", stdin=rooted).out == "(d,(a,b)90,c);\n"
    assert bsq("tree-consensus", stdin="[&W 3](a:1,b:1);(a:3,b:3);").out == "(a:1.5,b:1.5);\n"


def test_weights_of_0_and_ties_by_weight():
    nothing = "[&W 0]((a,c),b,d);((a,b),c,d);"
    assert bsq("tree-consensus --rule strict", stdin=nothing).out == "(a,b,(c,d)100);\n"
    # In floating point, 0.1 + 0.2 is more than 0.3.
    tied = "[&W 0.3]((a,b),c,d);[&W 0.1]((a,c),b,d);[&W 0.2]((a,c),b,d);"
    assert bsq("tree-consensus", stdin=tied).out == "(a,b,c,d);\n"
    assert bsq("tree-consensus --rule greedy", stdin=tied).out == "(a,b,(c,d)50);\n"


@pytest.mark.parametrize(
    ("burn_in", "support"), [("0", 71), ("0.29", 100), (".285", 98.6), ("1", 71.7), ("29", 100)]
)
def test_the_burn_in_is_of_each_file(write, burn_in, support):
    run = "((a,c),b,d);\n" * 29 + "((a,b),c,d);\n" * 71
    for options in ("", f"--onto {write('(a,b,(c,d));')}"):
        found = bsq(f"tree-consensus --burn-in {burn_in} {options} -", write(run), stdin=run)
        assert re.findall("[0-9.]+", found.out) == [str(support)]


def test_a_burn_in_that_makes_no_sense():
    for text in ("1.5", "-1", "25%", "nan"):
        assert "neither a fraction" in bsq(f"tree-consensus --burn-in={text}", status=2).err
    assert "warning" in bsq("tree-consensus --burn-in 1", stdin=WEIGHTED).err


@pytest.mark.parametrize("burn_in", ["0.25", "50"])
def test_mrbayes_own_supports(burn_in):
    runs = [large(f"treefiles/replicase.run{number}.t") for number in (1, 2)]
    theirs = large("treefiles/replicase.con.tre")
    found = bsq(f"tree-consensus --burn-in {burn_in}", *runs)
    assert bsq("tree-compare -", theirs, stdin=found).column("rf") == ["0"]
    supports = sorted(map(float, re.findall(r"\)([0-9.]+):", found.out)))
    assert supports == pytest.approx([78.15, 97.02, 100, 100, 100, 100], abs=0.051)


@pytest.mark.parametrize(
    ("line", "given", "cause"),
    [
        (
            "tree-compare",
            "(a,b,c);(a,b,x,y);",
            "tree 1 has 'c'; only standard input, tree 2 has 'x', 'y'",
        ),
        ("tree-consensus", "(a,b,c);(a,b);", "only standard input, tree 1 has 'c'"),
        ("tree-compare", "(a,b,c);", "only one tree"),
        ("tree-consensus", "(a,,c);", "tip 2 has no name"),
        ("tree-draw", ">a\nACGT\n", "not trees"),
        ("tree --root x", SUPPORTED, "no tip named 'x'"),
        ("tree --root c,d", SUPPORTED, "also has 'e'"),
        ("tree --root a,b", "(a,b);", "the whole tree"),
        ("tree --root midpoint", "(a:1,(b:1,c:1));", "above 'b' and 'c' has no length"),
        ("tree --collapse 50", "((a,b),c,d);", "no supports"),
        ("tree --root a", "((a,b),(a,c),d);", "several tips are named 'a'"),
        ("tree --root a,b", "(a,a,b);", "the whole tree"),
        ("tree-compare", "(a,b,c);(a,b,a);", "tree 2: the name 'a' occurs more than once"),
        ("tree-consensus", "(a,b,a);", "tree 1: the name 'a' occurs more than once"),
        ("distance", "(a:1,b:1,a:1);", "the name 'a' occurs more than once"),
        ("tree-consensus", "[&W 0](a,b,c);", "every tree has the weight 0"),
        ("tree-consensus --burn-in 3", THREE, "3 trees, and --burn-in 3 leaves none"),
    ],
)
def test_refusals(line, given, cause):
    assert cause in bsq(line, stdin=given, status=1).error


def test_a_ladder_of_100000_tips(write):
    ladder = write("(" * 99_999 + "t0:1" + "".join(f",t{n}:1):1" for n in range(1, 100_000)) + ";")
    rooted = bsq("tree --root midpoint", ladder)
    assert bsq("tree-compare --no-header -", ladder, stdin=rooted).out == "1\t1\t0\t0\t0\n"


def test_deep_trees_are_drawn_summed_up_and_evolved():
    ladder = "(" * 2999 + "t0:1" + "".join(f",t{n}:1):1" for n in range(1, 3000)) + ";"
    assert bsq("tree-draw", stdin=ladder).out.count(" t") == 3000
    assert (
        bsq("tree-consensus", stdin=bsq("tree --root t1", stdin=ladder * 2)).out.count(")100")
        == 2997
    )
    assert bsq("simulate --tree - --model JC --length 1", stdin=ladder).out.count(">") == 3000
