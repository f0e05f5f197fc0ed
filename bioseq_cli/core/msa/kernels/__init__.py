"""The compiled loops of this package. They trust their callers for array sizes."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime import simd

if TYPE_CHECKING:
    from bioseq_cli.core.msa.kernels import lcs as lcs
    from bioseq_cli.core.msa.kernels import profile_lattice as profile_lattice
else:
    __getattr__ = simd.loader(__name__)
