"""The benchmarks take too long to run here, but they must keep up with the code that they use."""

from importlib import import_module

import pytest

from benchmarks import datasets
from benchmarks.__main__ import GROUPS, SLOW_GROUPS, main


@pytest.mark.parametrize("name", GROUPS + SLOW_GROUPS)
def test_every_group_imports(name):
    assert callable(import_module(f"benchmarks.{name}").run)


def test_a_group_names_the_data_set_that_it_lacks(monkeypatch, capfd):
    monkeypatch.setattr(datasets, "FOLDER", None)
    main(["zscore"])
    assert "skipped: the data set genomes/ecoli_NC_000913.3.fna.gz" in capfd.readouterr().out
