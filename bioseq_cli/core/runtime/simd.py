"""Chooses among the builds of the vector kernels, one for each SIMD instruction set.

A plain kernel is imported by name. A vector kernel is an attribute of its `kernels` package, which
loads the build that this processor can run.
"""

import os
from collections.abc import Callable
from functools import cache
from types import ModuleType

from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.lazy import submodules


def instruction_sets() -> list[str]:
    """Return the instruction sets that were built and that this processor has, slowest first."""
    from bioseq_cli.core.runtime.kernels import cpu

    return cpu.supported()[: cpu.BUILT]


@cache
def instruction_set() -> str:
    """Return the instruction set in use: the fastest, unless BSQ_SIMD names another."""
    usable = instruction_sets()
    wanted = os.environ.get("BSQ_SIMD") or usable[-1]
    if wanted not in usable:
        raise UsageError(f"BSQ_SIMD is '{wanted}', but this machine runs only {', '.join(usable)}")
    return wanted


def loader(package: str) -> Callable[[str], ModuleType]:
    """Return the `__getattr__` of a package that has vector kernels."""
    submodule = submodules(package)
    return lambda name: submodule(f"{name}_{instruction_set()}")
