"""Builds the compiled kernels. All other metadata is in pyproject.toml."""

import os
import platform
import sysconfig

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = "bioseq_cli.core.kernels"
FOLDER = PACKAGE.replace(".", "/")
# Cython's memoryview support is compiled once, into this module, and not into every kernel.
SHARED = f"{PACKAGE}.cython_shared"

# cpu.pyx must test for every feature that is switched on here.
AVX2 = ["-mavx2", "-mfma", "-mpopcnt"]
INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if platform.machine() == "x86_64" and "universal" not in sysconfig.get_platform():
    INSTRUCTION_SETS["avx2"] = AVX2
    INSTRUCTION_SETS["avx512"] = [*AVX2, "-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl"]

# Module name: source and extra flags. Each is built once for every instruction set.
VECTOR_KERNELS: dict[str, tuple[str, list[str]]] = {
    **{f"align_lanes{bits}": ("align_lanes", [f"-DLANE_BITS={bits}"]) for bits in (8, 16, 32)},
    **{f"align_stripes{bits}": ("align_stripes", [f"-DLANE_BITS={bits}"]) for bits in (16, 32, 64)},
    "hmm_scaled": ("hmm_scaled", []),
    "hmm_words": ("hmm_words", []),
    "site_pairs": ("site_pairs", []),
    "pair_lattice": ("pair_lattice", []),
    "fitch": ("fitch", []),
    "scan": ("scan", ["-DLANE_BITS=8"]),
    **{
        f"pruning{states}_{bits}": ("pruning", [f"-DSTATES={states}", f"-DLANE_BITS={bits}"])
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


def extension(module: str, source: str, flags: list[str]) -> list[Extension]:
    """Translate one source for one module. A folder each lets a source serve several modules."""
    translated: list[Extension] = cythonize(
        [Extension(f"{PACKAGE}.{module}", [f"{FOLDER}/{source}.pyx"] if source else [])],
        build_dir=f"build/cython/{module}",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        quiet=True,
    )
    # Set only now: cythonize would let the flags of one module leak into the next of that source.
    translated[0].extra_compile_args = FLAGS + flags
    translated[0].include_dirs = [FOLDER]
    return translated


def extensions() -> list[Extension]:
    sources = {name.removesuffix(".pyx") for name in os.listdir(FOLDER) if name.endswith(".pyx")}
    found = extension("cython_shared", "", [])
    for source in sorted(sources - {source for source, _ in VECTOR_KERNELS.values()}):
        found += extension(source, source, [])
    for module, (source, flags) in VECTOR_KERNELS.items():
        for name, instructions in INSTRUCTION_SETS.items():
            found += extension(f"{module}_{name}", source, flags + instructions)
    return found


setup(ext_modules=extensions(), options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}})
