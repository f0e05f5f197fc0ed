"""A skip names what is missing, and `--forbid-skips` makes it a failure."""

import pytest

from tests.support import ROOT, needs

TESTS = """
import pytest
from bioseq_cli.core.runtime.kernels import cpu
from tests.support import large, needs

cpu.supported = lambda: ["baseline"]

def test_instruction_set(simd):
    pass

def test_data():
    large("phylo/DS1.fasta")

@needs("baseml")
def test_program():
    pass
"""


@pytest.fixture
def run_without_data_or_peers(pytester, monkeypatch):
    """Runs pytest on a few tests, as on a bare machine whose processor has no vector extensions."""
    monkeypatch.delenv("BSQ_DATA", raising=False)
    monkeypatch.setenv("PATH", str(pytester.path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    pytester.makepyfile(
        test_few=TESTS, test_library="import pytest\npytest.importorskip('no_such_library')"
    )
    flags = "-p", "tests.conftest", "--continue-on-collection-errors", "-rs"
    return lambda *more: pytester.runpytest_subprocess(*flags, *more)


def test_a_bare_machine_passes_and_each_skip_says_why(run_without_data_or_peers):
    result = run_without_data_or_peers()
    assert result.ret == 0
    result.assert_outcomes(passed=1, skipped=5)
    for reason in ("phylo/DS1.fasta is missing", "Debian package paml", "instruction set avx512"):
        assert reason in result.stdout.str()


def test_only_a_lacking_instruction_set_may_skip_when_skips_are_forbidden(
    run_without_data_or_peers,
):
    result = run_without_data_or_peers("--forbid-skips")
    assert result.ret == 1
    result.assert_outcomes(passed=1, skipped=2, failed=1, errors=2)
    assert "phylo/DS1.fasta is missing" in result.stdout.str()


def test_a_program_that_ci_would_not_install_is_refused():
    with pytest.raises(AssertionError, match=r"tests/peers\.tsv"):
        needs("no-such-program")
