"""A pytest plugin: `--forbid-skips` turns a skip into a failure.

CI uses it, so that a missing peer or data set cannot pass unnoticed. The one skip that it allows is
for an instruction set that the processor lacks, which nothing can install.

PYTEST_DONT_REWRITE, since conftest.py imports this module before pytest loads it.
"""

import pytest

LACKS_INSTRUCTION_SET = "this processor lacks the instruction set"


def pytest_addoption(parser):
    parser.addoption(
        "--forbid-skips",
        action="store_true",
        help="fail a test that skips, unless the processor lacks its instruction set",
    )


def _fail_if_forbidden(report, config):
    if report.skipped and config.getoption("forbid_skips") and not hasattr(report, "wasxfail"):
        _path, _line, reason = report.longrepr
        if LACKS_INSTRUCTION_SET not in reason:
            report.outcome, report.longrepr = "failed", f"{reason} (with --forbid-skips)"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _fail_if_forbidden((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    """Catch a whole module that skips, as `pytest.importorskip` makes it."""
    return _fail_if_forbidden((yield), collector.config)
