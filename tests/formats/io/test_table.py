import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.formats.io import formulas, table
from bioseq_cli.formats.io.report import report_text
from bioseq_cli.formats.io.table import cell_text


@settings(max_examples=500)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([6, 8, 10]))
def test_reals_have_their_digits(value, digits):
    text = cell_text(table.reals([value], digits))
    error = abs(float(text) / 2 - value / 2) * 2 if math.isfinite(float(text)) else 0
    assert error <= 0.5001 * 10.0 ** (1 - digits) * abs(value) + 5e-324


def test_reals_look_as_printf_writes_them():
    values = np.random.default_rng(1).normal(size=5000) * 10.0 ** np.tile(range(-20, 5), 200)
    text = bytes(table.rows_text([table.reals(values)])).decode()
    assert text.split() == [f"{value:g}" for value in values]
    values = np.append(values, np.round(values, 4))
    text = bytes(table.rows_text([table.reals(values, 10)])).decode()
    assert text.split() == [f"{value + 0:.10g}" for value in values]


@pytest.mark.parametrize(
    ("column", "text"),
    [
        (table.reals([math.nan]), "NA"),
        (table.reals([-0.0]), "0"),
        (table.reals([0.99999999]), "1"),
        (table.reals([9.9999999e-7]), "1e-06"),
        (table.reals([1234567.891], 6, 3), "1234567.891"),
        (table.logliks([-2.0]), "-2.000000"),
        (table.logliks([-math.inf]), "-inf"),
        (table.exact_scores(np.array([123456789.01])), "123456789.01"),
        (table.integers([2**63 - 1]), "9223372036854775807"),
        (table.integers([-7]), "-7"),
        (table.integers([table.NA]), "NA"),
        (table.probabilities(np.array([math.log(0.05)])), "0.05"),
        (table.probabilities(np.array([math.log(2.5) - 5000 * math.log(10)])), "2.5e-5000"),
        (table.probabilities(np.array([math.nan])), "NA"),
        (table.names(["a\tb"]), '"a\tb"'),
        (table.names(["5'\"x"]), '"5\'""x"'),
    ],
)
def test_cells(column, text):
    assert cell_text(column) == text


@pytest.mark.parametrize(
    ("alphabet", "word"), [(DNA, "TGCA" * 8), (DNA, "GATTACA"), (PROTEIN, "YAK")]
)
def test_words(alphabet, word):
    numbers = np.array([alphabet.number(word)], np.uint64)
    assert cell_text(table.words(numbers, alphabet.letters, len(word))) == word


def test_a_column_may_hold_several_cells():
    columns = [table.names(["a", "b"]), table.integers([[1, 2], [3, 4]])]
    assert bytes(table.rows_text(columns)) == b"a\t1\t2\nb\t3\t4\n"


def test_formats_without_quoting_keep_names_as_they_are():
    names = ['"a', 'b"1', "=c"]
    assert bytes(table.rows_text([table.unquoted(names)])) == b'"a\nb"1\n=c\n'
    assert table.unquoted_row(names) == b'"a\tb"1\t=c\n'


@pytest.mark.parametrize("write", [table.unquoted, table.unquoted_row])
@pytest.mark.parametrize("name", ["a\tb", "a\nb", "a\rb"])
def test_formats_without_quoting_refuse_a_name_that_would_add_a_cell(write, name):
    with pytest.raises(DataError, match="tab or line break"):
        write(["fine", name])


@pytest.mark.parametrize("name", ["=1+1", "@b", "-c", "+d", "-1+1", " =a", "\t=a", "\uff1da", "--"])
def test_formulas_are_escaped_in_rows_headers_and_reports(name):
    with formulas.guarding(Job(), escape=True):
        row = bytes(table.rows_text([table.names(["a", name])]))
        texts = row, table.header_text(["a", name]), report_text(None, [("a", name)])
    assert all(f"'{name}".encode() in text for text in texts)


@pytest.mark.parametrize("name", ["a=b", "a-", "-", "+", "-1", "+2.5", "-1e-07", "-inf", "'=a", ""])
def test_numbers_and_lone_signs_are_not_formulas(name):
    with formulas.guarding(Job(), escape=True):
        assert cell_text(table.names([name])) == name
        assert table.quoted(name) == name


@given(st.lists(st.text('a1 \t\n\r"=-', max_size=4), min_size=1, max_size=3))
def test_the_quick_look_at_all_names_misses_nothing(names):
    with formulas.guarding(Job(), escape=True):
        one_by_one = "".join(table.quoted(name) + "\n" for name in names)
        assert bytes(table.rows_text([table.names(names)])).decode() == one_by_one
