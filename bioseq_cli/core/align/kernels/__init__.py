"""The compiled loops of this package. They trust their callers for array sizes."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime import simd

if TYPE_CHECKING:
    from bioseq_cli.core.align.kernels import pair_lattice as pair_lattice
else:
    __getattr__ = simd.loader(__name__)
