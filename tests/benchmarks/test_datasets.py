"""The manifest of large data sets lists all that are in use, and its check names what is amiss."""

import ast
import gzip
import hashlib
import re

import pytest

from benchmarks import datasets
from benchmarks.datasets import MANIFEST, Dataset, MissingDataError, dataset_path
from tests.support import ROOT, large_names, shell

ECOLI = "genomes/ecoli_NC_000913.3.fna.gz"
FOLDERS = {dataset.name.split("/")[0] for dataset in MANIFEST}


def names_in_use(node):
    """Yield the constants given to `large` or `dataset_path`, and others that name a data file.

    A name that is computed is checked when it is used, by `dataset_path`.
    """
    match node:
        case ast.Call(ast.Name("large" | "dataset_path"), [ast.Constant(name)]):
            yield name
        case ast.Constant(str(text)):
            if re.fullmatch(r"\w+/[\w./-]+\.\w+", text) and text.split("/")[0] in FOLDERS:
                yield text
        case ast.JoinedStr():
            pass
        case _:
            for child in ast.iter_child_nodes(node):
                yield from names_in_use(child)


def test_every_data_set_in_use_is_listed():
    paths = [path for folder in ("tests", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    used = {name for path in paths for name in names_in_use(ast.parse(path.read_text()))}
    assert {ECOLI, "balibase/ref", "treefiles/lysin.nuc"} <= used
    assert not {name for name in used if not datasets.listed(name)}


def test_each_data_set_has_an_origin_a_credit_and_a_checksum():
    assert len({dataset.name for dataset in MANIFEST}) == len(MANIFEST)
    for dataset in MANIFEST:
        assert all(dataset), dataset
        assert dataset.origin.startswith(("https://", "Debian package ")), dataset
        assert re.fullmatch("[0-9a-f]{64}", dataset.sha256), dataset


def test_an_unlisted_file_is_refused_even_if_it_is_there(monkeypatch, tmp_path, write):
    monkeypatch.setattr(datasets, "FOLDER", tmp_path)
    with pytest.raises(LookupError, match=r"add new\.fa to benchmarks/datasets\.tsv"):
        dataset_path(write("", "new.fa").name)


def test_a_missing_data_set_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(datasets, "FOLDER", None)
    with pytest.raises(MissingDataError, match=f"{ECOLI} is missing: BSQ_DATA is not set"):
        dataset_path(ECOLI)
    monkeypatch.setattr(datasets, "FOLDER", tmp_path)
    (tmp_path / "balibase" / "in").mkdir(parents=True)
    assert dataset_path("balibase/in") == tmp_path / "balibase" / "in"
    with pytest.raises(MissingDataError, match="balibase/ref is missing from"):
        dataset_path("balibase")


def test_a_glob_lists_the_manifest_and_not_the_machine(monkeypatch):
    monkeypatch.setattr(datasets, "FOLDER", None)
    assert large_names("balibase/*") == ["balibase/in", "balibase/ref"]


def test_the_check_tells_missing_from_different_and_unreadable(tmp_path, write):
    write("ACGT", "right")
    write(gzip.compress(b"ACGT"), "right.gz")
    write("ACGA", "changed")
    write(gzip.compress(b"ACGT")[:-6], "cut.gz")
    sha256 = hashlib.sha256(b"ACGT").hexdigest()
    names = "right", "right.gz", "changed", "cut.gz", "absent"
    found = datasets.problems(tmp_path, [Dataset(name, "", "", "", "", sha256) for name in names])
    assert {dataset.name: problem for problem, dataset in found} == {
        "changed": "different",
        "cut.gz": "unreadable",
        "absent": "missing",
    }


def test_the_checksum_of_a_folder_is_that_of_its_listing(tmp_path, write):
    write("", "b")
    write("", "a")
    empty = hashlib.sha256().hexdigest()
    listing = f"{empty}  a\n{empty}  b\n".encode()
    assert datasets.checksum(tmp_path) == hashlib.sha256(listing).hexdigest()


def test_the_command_says_where_to_get_what_is_missing(tmp_path):
    result = shell(f"BSQ_DATA={tmp_path} python -m benchmarks.datasets")
    assert result.status == 1
    assert f"missing: {ECOLI}\n    origin: https://" in result.out
    result = shell("BSQ_DATA= python -m benchmarks.datasets")
    assert result.status == 2
    assert "set BSQ_DATA" in result.err
