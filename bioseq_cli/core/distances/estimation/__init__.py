"""The formulas of the models that `distances/models.py` lists. Each module loads on first use."""

from typing import TYPE_CHECKING

from bioseq_cli.core.runtime.lazy import submodules

if TYPE_CHECKING:
    from bioseq_cli.core.distances.estimation import closed_forms as closed_forms
    from bioseq_cli.core.distances.estimation import gtr_logdet as gtr_logdet
    from bioseq_cli.core.distances.estimation import maximum_likelihood as maximum_likelihood
else:
    __getattr__ = submodules(__name__)
