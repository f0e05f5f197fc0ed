"""Compiled hot loops. They trust their callers for array sizes, and release the GIL when slow.

Import a plain kernel by name. A vector kernel is built once for each instruction set: reach it as
an attribute of this package, which loads the build that this processor can run.
"""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from bioseq_cli.core.errors import UsageError

_VECTOR_KERNELS = (
    *(f"align_lanes{bits}" for bits in (8, 16, 32)),
    *(f"align_stripes{bits}" for bits in (16, 32, 64)),
    *(f"pruning{states}_{bits}" for states in (4, 20) for bits in (32, 64)),
    "fitch",
    "hmm_scaled",
    "hmm_words",
    "pair_lattice",
    "scan",
    "site_pairs",
)


def instruction_sets() -> list[str]:
    """The instruction sets that were built and that this processor has, slowest first."""
    from bioseq_cli.core.kernels.cpu import supported

    return [name for name in supported() if find_spec(f"{__name__}.site_pairs_{name}")]


@cache
def instruction_set() -> str:
    """The instruction set in use: the fastest, unless BSQ_SIMD names another."""
    usable = instruction_sets()
    wanted = os.environ.get("BSQ_SIMD") or usable[-1]
    if wanted not in usable:
        raise UsageError(f"BSQ_SIMD is '{wanted}', but this machine runs only {', '.join(usable)}")
    return wanted


def load(name: str) -> ModuleType:
    if name not in _VECTOR_KERNELS:
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}_{instruction_set()}")


if TYPE_CHECKING:
    from bioseq_cli.core.kernels import fitch, hmm_scaled, hmm_words, pair_lattice, scan, site_pairs

    __all__ = ["fitch", "hmm_scaled", "hmm_words", "pair_lattice", "scan", "site_pairs"]
else:
    __getattr__ = load
