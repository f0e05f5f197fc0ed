"""The compiled loops of this package. They trust their callers for array sizes."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime import simd

if TYPE_CHECKING:
    from bioseq_cli.core.search.kernels import scan as scan
else:
    __getattr__ = simd.loader(__name__)
