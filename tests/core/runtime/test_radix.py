import numpy as np
import pytest

from bioseq_cli.core.runtime.kernels import radix


@pytest.mark.parametrize("size", [0, 1, 24, 25, 1000, 100_000])
@pytest.mark.parametrize("bits", [0, 3, 20, 64, "mixed"])
def test_keys_of_any_spread_are_sorted(size, bits):
    random = np.random.default_rng(size)
    keys = random.integers(1 << 64, size=size, dtype=np.uint64)
    keys >>= random.integers(64, size=size, dtype=np.uint64) if bits == "mixed" else 64 - bits
    expected = np.sort(keys)
    radix.sort(keys)
    np.testing.assert_array_equal(keys, expected)
