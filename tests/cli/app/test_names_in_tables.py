"""Awkward names in every table: quotes, and what a spreadsheet would run as a formula."""

import csv
import io

import pytest

from tests.support import DATA, LAMBDA, bsq, fasta, needs, random_text, shell

GENE = random_text(120)
ROWS = [GENE[:at] + "ACGT" + GENE[at + 4 :] for at in (10, 30, 50, 70)]
FORMULAS = ["=1+1", "@b", "-c", "+d"]
QUOTES = ['a"1', '"b', 'c"', '"d"']
TABLES = [
    "count -k 1 --per-record",
    "count -k 1 --window 50",
    "score --model cpg-island",
    "locate -p ACGT --both-strands",
    "segment --model cpg",
    "align --both-strands",
    "align --score-only",
    "align --method pair-hmm",
    "dotplot -k 20",
    "search {path}",
    "distance",
    "distance --no-header",
    "distance -f long",
    "distance --against {path}",
]


def cells_of(result):
    return list(csv.reader(io.StringIO(result.out), delimiter="\t", strict=True))


@pytest.fixture
def run(write):
    def on_names(line, names):
        path = write(fasta(*ROWS, names=names))
        return bsq(line.format(path=path), path)

    return on_names


def expected(run, line, names):
    """The table for ordinary names, with `names` in their places."""
    plain = run(line, ["n0", "n1", "n2", "n3"])
    assert "spreadsheet" not in plain.err
    assert "n1" in plain.out
    renamed = {f"n{at}": name for at, name in enumerate(names)}
    return [[renamed.get(cell, cell) for cell in row] for row in cells_of(plain)]


@pytest.mark.parametrize("line", TABLES)
def test_formulas_keep_their_bytes_and_get_one_warning(run, line):
    result = run(f"{line} -j 2", FORMULAS)
    assert cells_of(result) == expected(run, line, FORMULAS)
    assert result.err.count("--escape-formulas") == 1


@pytest.mark.parametrize("line", TABLES)
def test_the_flag_escapes_the_names_and_nothing_else(run, line):
    result = run(f"{line} --escape-formulas", FORMULAS)
    assert cells_of(result) == expected(run, line, [f"'{name}" for name in FORMULAS])
    assert "spreadsheet" not in result.err


@pytest.mark.parametrize("line", TABLES)
def test_a_name_with_a_quote_is_quoted(run, line):
    result = run(line, QUOTES)
    assert cells_of(result) == expected(run, line, QUOTES)
    assert '"a""1"' in result.out


@pytest.mark.parametrize(
    "line",
    [
        "tree",
        "msa",
        "align -f fasta",
        "align -f pair",
        "align -f paf",
        "distance -f phylip",
        "count -k 1",
        "locate -p GGGGGGGGGGGG",
    ],
)
def test_output_with_no_name_in_tsv_is_left_alone(run, line):
    result = run(line, FORMULAS)
    assert "spreadsheet" not in result.err
    assert run(f"{line} --escape-formulas", FORMULAS).raw == result.raw


def test_a_formula_in_the_header_alone_counts(write):
    line = f"distance --against {write(fasta(ROWS[0], names=['=a']))}"
    assert "'=a' as a formula" in bsq(line, stdin=fasta(ROWS[1])).err
    assert bsq(f"{line} --escape-formulas", stdin=fasta(ROWS[1])).out.startswith("name\t'=a\n")


def test_the_warning_is_the_same_for_any_threads():
    records = fasta(*[random_text(100_000)] * 30, names=[f"={99 - n}" for n in range(30)])
    one, two = (bsq(f"score --model cpg-island -j {j}", stdin=records) for j in (1, 2))
    assert one == two
    assert one.err.count("formula;") == 1


def test_our_own_signs_and_aligned_rows_are_not_formulas(tmp_path):
    rows = fasta("GGACGTACGTTT", "ACGTACGTTT", "AAACGTACGT")
    result = bsq("align --both-strands --escape-formulas", stdin=rows)
    assert "--ACGTACGTTT" in result.column("target_aligned")
    assert set(result.column("strand")) == {"+", "-"}
    assert "spreadsheet" not in bsq("align --both-strands", stdin=rows).err
    assert "spreadsheet" not in bsq("hmm-train --max-iter 1 --report", tmp_path / "r", LAMBDA).err


def test_the_taxa_of_a_verdict_and_of_a_split_are_names(run):
    assert "spreadsheet" in run("distance --check", FORMULAS).err
    trees = "((-a,-b),-c,-d);((-a,-c),-b,-d);"
    assert "spreadsheet" in bsq("tree-compare --splits", stdin=trees).err
    escaped = bsq("tree-compare --splits --escape-formulas", stdin=trees)
    assert [taxa[:2] for taxa in escaped.column("taxa")] == ["'-", "'-"]


def test_a_model_with_escaped_states_still_reads(write):
    model = write((DATA / "coin.hmm.tsv").read_text().replace("fair", "=fair"))
    line, tosses = f"hmm-train --init {model} --max-iter 1", fasta(random_text(99, "01"))
    assert "'=fair' as a formula" in bsq(line, stdin=tosses).err
    escaped = write(bsq(f"{line} --escape-formulas", stdin=tosses).raw)
    assert "'=fair" in bsq(f"segment --model {escaped}", stdin=tosses).column("state")


@pytest.mark.parametrize("line", ["distance", "distance -f long", "align"])
def test_quoted_names_read_back(run, line):
    matrix = bsq("distance", stdin=run(line, QUOTES))
    assert cells_of(matrix)[0] == ["name", *QUOTES]


def test_paf_has_no_quoting(run):
    rows = [line.split("\t") for line in run("align -f paf", QUOTES).out.splitlines()]
    assert {row[0] for row in rows} | {row[5] for row in rows} == set(QUOTES)


@needs("Rscript")
def test_r_reads_every_row(run, write):
    path = write(run("distance -f long", ['a"1', "b", "c", "d"]).raw)
    result = shell(f"""Rscript -e 'x <- read.delim("{path}"); cat(nrow(x), x$a[1])'""")
    assert result.out == '6 a"1'
