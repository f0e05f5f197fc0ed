import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.tree import Tree
from bioseq_cli.formats.io import source, streams
from bioseq_cli.formats.io.source import Inputs
from bioseq_cli.formats.trees.newick import newick_text
from bioseq_cli.formats.trees.reader import placed_trees
from tests.examples import TREES
from tests.support import bsq, large, large_names


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (TREES["quoted"], TREES["quoted"]),
        (TREES["supports"], "((a:1,b:1)88.5/97:0.001,c:1,d:1);\n"),
        (TREES["many"], "(a,(b,c));\n((a)x,b:1,c,d)root;\n"),
        (TREES["nexus"], "(a:1,'b c':2,(d)2);\n(d,'b c',a);\n"),
        ("(Homo sapiens : 1 , 5'end:2)", "('Homo sapiens':1,'5''end':2);\n"),
        ("((a,b):0.1[95],c);", "((a,b)95:0.1,c);\n"),
        ("(,,(,));", "(,,(,));\n"),
        ("a;", "a;\n"),
    ],
)
def test_trees_survive_a_read_and_a_write(text, written):
    assert bsq("tree", stdin=text).out == written


@st.composite
def trees(draw):
    parents, path = [-1], [0]
    for node in range(1, draw(st.integers(2, 12))):
        path = path[: draw(st.integers(1, len(path)))]
        parents.append(path[-1])
        path.append(node)
    names = st.text("a_'\" \t;:,()[]é$\\", max_size=4)
    labels = [f"{draw(names)}{node}{draw(names)}" for node in range(len(parents))]
    lengths = [draw(st.floats(allow_infinity=False)) for _ in parents]
    return Tree(np.array(parents), np.array(lengths), labels)


@given(st.lists(trees(), min_size=1, max_size=3), st.integers(1, 30))
def test_what_we_write_we_read_back(tmp_path, monkeypatch, written, chunk):
    monkeypatch.setattr(streams, "CHUNK", chunk)
    monkeypatch.setattr(source, "_HEAD", 4)
    (tmp_path / "t").write_bytes(b"".join(map(newick_text, written)))
    for ours, (found, _) in zip(
        written, placed_trees(Inputs(Job(), [str(tmp_path / "t")])), strict=True
    ):
        assert (found.parents.tolist(), found.labels) == (ours.parents.tolist(), ours.labels)
        np.testing.assert_array_equal(found.lengths, ours.lengths)


@pytest.mark.parametrize("wrapping", ["{}", "#NEXUS\nbegin trees; tree t = {} end;"])
def test_a_ladder_of_100000_tips(wrapping):
    ladder = "(" * 99_999 + "t0:1" + "".join(f",t{n}:1):1" for n in range(1, 100_000)) + ";\n"
    assert bsq("tree", stdin=wrapping.format(ladder)).out == ladder


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(a,b);\n(a,(b,", "line 2: the tree is truncated"),
        ("((a,b);", "before its parentheses are closed"),
        ("(a,b));", "')' is out of place"),
        ("(a,b)\n(c,d);", "line 2: '(' is out of place"),
        ("(a:x,b);", "'x' is not a branch length"),
        ("(a:0,5,b:1e999);", "'1e999' is not a branch length"),
        ("(a,'b);", "' has no partner"),
        ("(a,b[x);", "[ has no partner"),
        ("4 1\n\n((a,b),c,d;\n", "line 3: the tree ends before"),
        ("(a:#1,b);", "'#1' is not a branch length"),
        ("#NEXUS\nbegin trees;\ntree t = (a,\n(b;", "line 4"),
    ],
)
def test_broken_trees_are_explained(text, cause):
    assert cause in bsq("tree", stdin=text, status=1).error


TIPS = {
    "ByteOrderMarkFile.nwk": [3],
    "horses.tree": [10, 10],
    "int_node_labels.nwk": [28],
    "nj.tre": [5],
    "test.new": [33],
}


@pytest.mark.parametrize("name", large_names("formats/newick/*"))
def test_public_samples(name):
    path = large(name)
    assert [len(t.tip_names) for t, _ in placed_trees(Inputs(Job(), [str(path)]))] == TIPS[
        path.name
    ]
