import io
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.distances.matrix import DistanceMatrix
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.formats.io.kernels.cells import read_reals
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.matrices import distance_matrix
from bioseq_cli.formats.matrices.distance_matrix import read_matrix
from bioseq_cli.formats.matrices.distance_tables import write_rows
from tests.examples import MATRICES
from tests.support import PRIMATES, bsq, fasta, needs, shell

TREE = "(a:0,b:2,c:4);\n"


@pytest.mark.parametrize("name", MATRICES)
def test_one_matrix_in_many_layouts(name):
    assert bsq("tree", stdin=MATRICES[name]).out == TREE


@pytest.mark.parametrize(
    "name",
    [
        *(name for name in MATRICES if name.startswith("phylip")),
        *("tsv", "tsv, no corner", "tsv, no header", "csv, lower", "list"),
    ],
)
def test_names_may_be_numbers(name):
    text = (
        MATRICES[name]
        .replace("name", "x")
        .translate(str.maketrans({"a": "7", "b": "08", "c": "9"}))
    )
    assert bsq("tree", stdin=text).out == "(7:0,08:2,9:4);\n"


def test_strict_phylip_names():
    text = "3\nE. coli 1 0 2 4\nisolate_012 0 6\nc         4 6 0\n"
    assert bsq("tree", stdin=text).out == "('E. coli 1':0,isolate_01:2,c:4);\n"


@pytest.mark.parametrize("layout", ["square", "lower", "upper", "table", "list"])
def test_a_file_longer_than_the_lookahead(monkeypatch, layout):
    monkeypatch.setattr(distance_matrix, "LOOKAHEAD_BYTES", 10)
    square = np.abs(np.subtract.outer(range(30), range(30)))
    parts = {"lower": np.tri(30, k=-1), "upper": np.tri(30, k=-1).T}.get(layout, np.ones((30, 30)))
    rows = [f"t{i} {' '.join(map(str, square[i, parts[i] > 0]))}\n" for i in range(30)]
    text = ("x " + " ".join(f"t{i}" for i in range(30)) if layout == "table" else "30") + "\n"
    text += "".join(rows)
    if layout == "list":
        text = "".join(f"t{i} t{j} {square[i, j]}\n" for i in range(30) for j in range(i + 1, 30))
    found = [[int(row[f"t{i}"]) for i in range(30)] for row in bsq("distance", stdin=text).rows]
    assert found == square.tolist()
    assert "input" in bsq("distance", stdin=text[:-60], status=1).error


@given(
    st.lists(st.text("ab1#\"',;| \t(>@é-", min_size=1), min_size=1, max_size=5, unique=True),
    st.randoms(),
    st.booleans(),
)
def test_what_we_write_we_read_back(tmp_path, names, random, header):
    names = list({f"{name.lstrip()}x" if header else f"x{name}x" for name in names})
    values = [random.choice([0, 1, np.nan, 1e-9, 0.1234567891]) for _ in range(10)]
    matrix = DistanceMatrix(names, np.array(values[: len(names) * (len(names) - 1) // 2], float))
    text = io.BytesIO()
    write_rows(Job(), text.write, names, names if header else None, len(names), matrix.rows)
    (tmp_path / "m").write_bytes(text.getvalue())
    found = read_matrix(Source(Job(), str(tmp_path / "m"), None if header else "matrix"))
    assert found.names == names
    np.testing.assert_array_equal(found.triangle, matrix.triangle)


@pytest.mark.parametrize("name", MATRICES)
def test_trying_every_layout_does_not_excuse_damage(name):
    text = MATRICES[name]
    for damaged in (text.replace("6", "six", 1), text.replace("6", "", 1), text + "d\t1\t2\n"):
        assert bsq("tree", stdin=damaged, status=None).out in ("", TREE)
    # Without a size or a header, the first rows of a lower triangle or a list are a smaller one.
    if name not in ("lower, no count", "list, both ways", "as R prints it"):
        assert bsq("tree", stdin=text[: text.rindex("\n", 0, -1)], status=None).out in ("", TREE)


@pytest.mark.parametrize("separator", ["\t", ",", ";", " "])
@pytest.mark.parametrize("stem", ["s", "strain", "a very long strain"])
def test_names_with_blanks_take_no_digits(stem, separator):
    a, b, c = (f"{stem} {x}" for x in "ABC")
    text = f"\t3\n{a}\n{b}|12\n{c}|14|15\n".replace("|", separator)
    rows = bsq("distance -f long", stdin=text).rows
    assert [(row["a"], row["b"], row["distance"]) for row in rows] == [
        (a, b, "12"),
        (a, c, "14"),
        (b, c, "15"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "\t3\nstrain 1\nstrain 2\t12\nstrain 3\t14\t15\n",
        "strain 1\nstrain 2\t12\nstrain 3\t14\t15\n",
        "\tstrain 1\tstrain 2\tstrain 3\nstrain 1\t0\t12\t14\nstrain 2\t\t0\t15\nstrain 3\t\t\t0\n",
        "strain 1\tstrain 2\t12\nstrain 1\tstrain 3\t14\nstrain 2\tstrain 3\t15\n",
    ],
)
def test_tabs_keep_numbers_in_names(text):
    result = bsq("distance -f long", stdin=text)
    assert result.column("distance") == ["12", "14", "15"]
    assert result.column("b") == ["strain 2", "strain 3", "strain 3"]


@pytest.mark.parametrize("names", ["abc", "123"])
def test_our_list_is_read_with_its_columns_in_any_order(names):
    written = bsq(
        "distance -f long", stdin=fasta("AACCGGTTAC", "AACCGGTTAT", "AACCGATTCT", names=names)
    )
    table = [line.split("\t") for line in written.out.splitlines()]
    expected = bsq("distance", stdin=written).out
    for order in itertools.permutations(range(5)):
        if order.index(0) < order.index(1):
            text = "".join("\t".join(row[at] for at in order) + "\n" for row in table)
            assert bsq("distance", stdin=text).out == expected, order


@pytest.mark.parametrize("header", ["a\tb\tsites\tdistance", "ID1,ID2,Sites,Distance"])
def test_one_pair_goes_by_its_header(header):
    text = f"{header}\n" + ("x,y,9,1\n" if "," in header else "x\ty\t9\t1\n")
    assert bsq("tree", stdin=text).out == "(x:0.5,y:0.5);\n"


@pytest.mark.parametrize("cell", ['a"1', '"a""1"'])
def test_a_name_with_a_quote_is_read_quoted_or_not(cell):
    square = f"name\t{cell}\tb\n{cell}\t0\t2\nb\t2\t0\n"
    pairs = f"a\tb\tdistance\tvariance\tsites\n{cell}\tb\t2\tNA\tNA\n"
    for text in (square, square.partition("\n")[2], pairs):
        assert bsq("tree", stdin=text).out == "('a\"1':1,b:1);\n"


@pytest.mark.parametrize(
    "text",
    [
        "x\tx\t99.9999\t9\t9\nx\ty\t97.5\t8\t9\ny\tx\t98.5\t7\t9\n",
        "Ref_file\tQuery_file\tANI\tAlign_fraction_ref\tAlign_fraction_query\tRef_name\tQuery_name\n"
        "x\ty\t98.00\t80.1\t79.2\tNC_1 E. coli, K-12\tNC_2 E. coli\n",
    ],
)
def test_ani_becomes_a_distance(text):
    result = bsq("tree", stdin=text)
    assert result.out == "(x:0.01,y:0.01);\n"
    assert "1 - ANI/100" in result.err


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("3\na\nb\t97.5\nc\t88.1\t87.9\n", "percentages of identity"),
        ("a\tb\tidentity\nx\ty\t0.9\n", "'identity' is read as a distance"),
        ("x\ty\t1\t1\t0/1000\n", "share no hash"),
    ],
)
def test_doubtful_distances_get_a_warning(text, warning):
    assert warning in bsq("tree", stdin=text).err


@needs("mash")
def test_every_output_of_mash_gives_one_tree(tmp_path):
    assert shell(f"mash sketch -i -k 12 -o p {PRIMATES}", cwd=tmp_path).status == 0
    lines = ["dist p.msh p.msh", "dist -t p.msh p.msh", "triangle p.msh", "triangle -E p.msh"]
    found = []
    for line in lines:
        rows = bsq("distance -f long", stdin=shell(f"mash {line}", cwd=tmp_path)).rows
        found.append({frozenset((row["a"], row["b"])): row["distance"] for row in rows})
    assert len(found[0]) == 66
    assert found == found[:1] * 4


def test_asymmetry_within_rounding_is_averaged():
    assert bsq("tree", stdin="2\na 0 0.1234\nb 0.1235 0\n").out == ("(a:0.061725,b:0.061725);\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a\t0\t1\t2\t3\n", "truncated"),
        ("70000\n", "truncated"),
        ("3\na 0 2 4\nb 2 0 6\n", "truncated"),
        ("x,a,b,c\na,0,2,4\nb,2,0,6\n", "truncated"),
        ("3\na 0 2 4\nb 2 0 6\nc 4 7 0\n", "line 4: the matrix is not symmetric: 'b' to 'c' is 6"),
        ("3\na 0 2 4\nb 2 0\nc 4 6 0\n", "line 3: row 'b' has 2 distances"),
        ("x,a,b\na,0,two\nb,2,0\n", "line 2: 'two' is not a distance"),
        ("x,a,b\na,1,0.5\nb,0.5,1\n", "similarities"),
        ("0,2,4\n2,0,6\n4,6,0\n", "no names"),
        ("3\na\nb -2\nc 4 6\n", "impossible distance -2"),
        ("x,a,b,c\na,0,2,4\nb,2,0,6\nz,4,6,0\n", "named 'z'"),
        ("3\na\nb 2\na 4 6\n", "'a' occurs more than once"),
        ("a\tb\t2\na\tc\t4\n", "no distance between 'b' and 'c'"),
        ("3\nstrain 1\nstrain 2 12\nstrain 3 14 15\n", "line "),
        ("a,b,p_distance,k80_distance\nx,y,1,2\n", "name one 'distance'"),
        ("x\ty\t98.5\t100\t1\t0\t1\t100\t1\t100\t1e-9\t180\n", "head one column with 'distance'"),
        ("a\tb\t2\nb\ta\t3\n", "two different distances"),
    ],
)
def test_broken_matrices_are_explained(text, cause):
    assert cause in bsq("tree", stdin=text, status=1).error


def test_numbers_are_read_as_python_reads_them():
    random = np.random.default_rng(1)
    values = random.lognormal(0, 3, 4000)
    cells = [
        f"{x:.{n}{'fg'[n % 2]}}"
        for x, n in zip(values, random.integers(19, size=4000), strict=True)
    ]
    assert read_reals(" ".join(cells).encode()).tolist() == list(map(float, cells))
    assert read_reals(b"0.5x 0.1234567890 0.1234567890") is None


def test_the_error_of_a_distance_is_not_the_distance():
    assert "'distance'" in bsq("tree", stdin="a\tb\tk80\tdistance_se\nx\ty\t1\t2\n", status=1).error
    found = bsq("tree", stdin="a\tb\tdist_var\tk80_dist\nx\ty\t1\t2\n")
    assert found.out == "(x:1,y:1);\n"
    assert "the column 'k80_dist'" in found.err


@pytest.mark.parametrize("heading", ["AAI", "score", "jaccard", "sites"])
def test_a_list_of_something_else_gets_a_warning(heading):
    assert "is it one?" in bsq("tree", stdin=f"a\tb\t{heading}\nx\ty\t99\n").err


@pytest.mark.parametrize(
    "text", ["3\na\t2\t4\nb\t6\nc\n", "3\na\t0 2 4\nb\t2 0 6\nc\t4 6 0\n"], ids=["upper", "mixed"]
)
def test_a_matrix_under_its_size_is_no_count_table(text):
    assert bsq("tree", stdin=text).out == TREE
