"""The compiled loops of this package. They trust their callers for array sizes."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime import simd

if TYPE_CHECKING:
    from bioseq_cli.core.distances.kernels import site_pairs as site_pairs
else:
    __getattr__ = simd.loader(__name__)
