"""Builds the compiled kernels. All other metadata is in pyproject.toml."""

import os
import platform
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

RUNTIME = Path("bioseq_cli/core/runtime/kernels")
# Cython's memoryview support is compiled once, into this module, and not into every kernel.
SHARED = ".".join([*RUNTIME.parts, "cython_shared"])

# cpu.pyx must test for every feature that is switched on here.
AVX2 = ["-mavx2", "-mfma", "-mpopcnt"]
INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if platform.machine() == "x86_64" and "universal" not in sysconfig.get_platform():
    INSTRUCTION_SETS["avx2"] = AVX2
    INSTRUCTION_SETS["avx512"] = [*AVX2, "-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]

# The sources that are built once for every instruction set. Each gives one module or several, by
# what is added to its name and to the compiler's flags.
VECTOR_KERNELS: dict[str, dict[str, list[str]]] = {
    **{
        name: {"": []}
        for name in (
            "fitch",
            "hmm_scaled",
            "hmm_words",
            "pair_lattice",
            "profile_lattice",
            "site_pairs",
        )
    },
    "align_lanes": {f"{bits}": [f"-DLANE_BITS={bits}"] for bits in (8, 16, 32)},
    "align_stripes": {f"{bits}": [f"-DLANE_BITS={bits}"] for bits in (16, 32, 64)},
    "lcs": {"": ["-DLANE_BITS=32"]},
    "scan": {"": ["-DLANE_BITS=8"]},
    "pruning": {
        f"{states}_{bits}": [f"-DSTATES={states}", f"-DLANE_BITS={bits}"]
        for states in (4, 20)
        for bits in (32, 64)
    },
}

# Without contraction, a * b + c rounds alike on processors with and without fused multiply-add.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def extension(module: str, sources: list[str], flags: list[str]) -> list[Extension]:
    """Translate one source for one module. A folder each lets a source serve several modules."""
    translated: list[Extension] = cythonize(
        [Extension(module, sources)],
        build_dir=f"build/cython/{module}",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        quiet=True,
    )
    # Set only now: cythonize would let the flags of one module leak into the next of that source.
    translated[0].extra_compile_args = FLAGS + flags
    translated[0].include_dirs = [str(RUNTIME)]
    return translated


def extensions() -> list[Extension]:
    found = extension(SHARED, [], [])
    for source in sorted(Path("bioseq_cli").rglob("*.pyx")):
        module = ".".join(source.with_suffix("").parts)
        if source.stem not in VECTOR_KERNELS:
            flags = [f"-DINSTRUCTION_SETS={len(INSTRUCTION_SETS)}"]
            found += extension(module, [str(source)], flags)
        for variant, flags in VECTOR_KERNELS.get(source.stem, {}).items():
            for name, instructions in INSTRUCTION_SETS.items():
                found += extension(f"{module}{variant}_{name}", [str(source)], flags + instructions)
    return found


setup(ext_modules=extensions(), options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}})
