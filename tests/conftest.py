"""Fixtures and settings for all the tests."""

import pytest
from hypothesis import HealthCheck, settings

from bioseq_cli.core.runtime import simd as dispatch
from bioseq_cli.core.runtime.kernels import cpu
from tests.skips import LACKS_INSTRUCTION_SET

pytest_plugins = ["pytester", "tests.skips"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def simd(request, monkeypatch):
    """Runs a test once on each instruction set, and skips those that the processor lacks.

    One that it has, but for which no kernel was built, fails.
    """
    if request.param not in cpu.supported():
        pytest.skip(f"{LACKS_INSTRUCTION_SET} {request.param}")
    monkeypatch.setenv("BSQ_SIMD", request.param)
    dispatch.instruction_set.cache_clear()
    yield request.param
    dispatch.instruction_set.cache_clear()


@pytest.fixture
def write(tmp_path):
    """Makes a file from text or bytes, and returns its path."""

    def make(content, name=None):
        path = tmp_path / (name or f"file{len(list(tmp_path.iterdir()))}")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make
