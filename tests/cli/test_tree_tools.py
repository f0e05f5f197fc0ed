import pytest

from tests.support import bsq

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


def test_comparing(write):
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
