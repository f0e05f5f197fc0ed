"""Chooses among the builds of the vector kernels, one for each SIMD instruction set.

A plain kernel is imported by name. A vector kernel is an attribute of its `kernels` package, which
loads the build that this processor can run.
"""

import os
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from bioseq_cli.core.runtime.errors import UsageError


def instruction_sets() -> list[str]:
    """Return the instruction sets that were built and that this processor has, slowest first."""
    from bioseq_cli.core.runtime.kernels.cpu import supported

    built = "bioseq_cli.core.distances.kernels.site_pairs_{}"  # Any vector kernel would tell.
    return [name for name in supported() if find_spec(built.format(name))]


@cache
def instruction_set() -> str:
    """Return the instruction set in use: the fastest, unless BSQ_SIMD names another."""
    usable = instruction_sets()
    wanted = os.environ.get("BSQ_SIMD") or usable[-1]
    if wanted not in usable:
        raise UsageError(f"BSQ_SIMD is '{wanted}', but this machine runs only {', '.join(usable)}")
    return wanted


def load(package: str, name: str) -> ModuleType:
    """Import the build of this vector kernel for the instruction set in use."""
    return import_module(f"{package}.{name}_{instruction_set()}")


def loader(package: str) -> Callable[[str], ModuleType]:
    """Return the `__getattr__` of a package that has vector kernels."""

    @cache
    def is_vector_kernel(name: str) -> bool:
        return bool(find_spec(f"{package}.{name}_baseline"))

    def attribute(name: str) -> ModuleType:
        if not is_vector_kernel(name):
            raise AttributeError(name)
        return load(package, name)

    return attribute
