"""The compiled loops of this package. They trust their callers for array sizes."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime import simd

if not TYPE_CHECKING:
    __getattr__ = simd.loader(__name__)
