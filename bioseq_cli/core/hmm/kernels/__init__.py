"""The compiled loops of this package. They trust their callers for array sizes."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime import simd

if TYPE_CHECKING:
    from bioseq_cli.core.hmm.kernels import hmm_scaled as hmm_scaled
    from bioseq_cli.core.hmm.kernels import hmm_words as hmm_words
else:
    __getattr__ = simd.loader(__name__)
