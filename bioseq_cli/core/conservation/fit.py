"""Fits a phylo-HMM, and tests by likelihood ratios whether the data show any element.

Without elements the parameters are not identifiable: a conserved state that covers everything, on a
longer tree, is as likely as a neutral one that does. A fit alone would then call either at random.
The cost is one run of EM, or two if the first finds nothing.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.conservation.phylo_hmm import (
    Decoded,
    Parameters,
    PhyloHMM,
    on_bounds,
)
from bioseq_cli.core.runtime.job import Job

# The gain in log-likelihood that counts as evidence. A higher one would lose a lone weak element,
# and a lower one find elements in neutral data. This threshold and the next three were set on the
# simulations of benchmarks/conserve_calibration.py, which counts both errors.
_MIN_GAIN = 8.0
# Less is enough where under a tenth is conserved: chance gains less there, and an error is small.
_MIN_GAIN_IF_RARE, _RARE = 5.0, 0.1
# Slow columns that form no runs count only with this gain for each column. A substitution model
# that is a little wrong gains less, and the rates of real genes more.
_MIN_GAIN_PER_COLUMN = 0.04
# These two only bring warnings, and were chosen ad hoc. With a higher probability of leaving the
# conserved state, elements are under five columns long.
_SHORT_ELEMENTS = 0.2
# If more is conserved, too little is left to say what the neutral rate is.
_MAX_CONSERVED = 0.9


class PhyloHmmFit(NamedTuple):
    """The HMM's parameters, its decoding, and the log-likelihood of one neutral state.

    If one state fits as well, `values` lacks the free parameters and `decoded` has no element.
    """

    values: dict[str, float]
    decoded: Decoded
    one_state: float


def _min_gain(values: Parameters) -> float:
    """Return the gain in log-likelihood that a fit with these parameters must show."""
    is_rare = "nu" in values and values["nu"] < _RARE * (values["mu"] + values["nu"])
    return _MIN_GAIN_IF_RARE if is_rare else _MIN_GAIN


def _is_autocorrelated(hmm: PhyloHMM, values: Parameters) -> bool:
    """Tell whether the HMM fits clearly better than its states drawn afresh at each column."""
    shuffled = hmm.comparable_loglik(values, autocorrelated=False)
    return hmm.comparable_loglik(values) > shuffled + _min_gain(values)


def _significant_fit(
    hmm: PhyloHMM, fixed: Parameters, free: list[str], one_state: float, columns: int
) -> Parameters | None:
    """Return the fitted values, or None if no fit is clearly better than `one_state`."""

    def is_significant(values: Parameters) -> bool:
        gain = hmm.comparable_loglik(values) - one_state
        is_large = gain > _MIN_GAIN_PER_COLUMN * columns
        return gain > _min_gain(values) and (is_large or _is_autocorrelated(hmm, values))

    if is_significant(values := hmm.fitted(fixed, free)):
        return values
    # EM may have missed rare elements, or the given values may suit them badly.
    every = [*hmm.parameter_names, "scale"] if "scale" in free else hmm.parameter_names
    again = hmm.fitted({}, every, rare_elements=True)
    if not is_significant(again):
        return None
    return values if fixed else again


def fit_and_decode(
    job: Job, hmm: PhyloHMM, fixed: Parameters, scaled: bool, columns: int
) -> PhyloHmmFit:
    """Estimate the parameters that are not `fixed`, and decode an alignment of `columns`.

    If `scaled`, a factor for the tree's lengths is estimated too, under the name "scale". Whatever
    makes the estimates untrustworthy gets a warning. With nothing to estimate, the model is taken
    on trust.
    """
    free = [name for name in hmm.parameter_names if name not in fixed]
    estimated = [*free, "scale"] if scaled else free
    one_state, scale = hmm.one_state(scaled)
    if not estimated:
        return PhyloHmmFit(dict(fixed), hmm.decoded(fixed), one_state)
    flag, every_value = "--transitions", "--rho and --transitions"
    if "alpha" in hmm.parameter_names:
        flag, every_value = "--autocorrelation", "--autocorrelation, and a --model with +G4{ALPHA}"
    if (values := _significant_fit(hmm, fixed, estimated, one_state, columns)) is None:
        job.warn(
            "the fit is no better than one state at finding runs of slow columns, so there is no "
            "element and every posterior is 0; to score the columns anyway, give a neutral "
            f"--tree, {every_value}"
        )
        none = np.zeros(0, np.int64)
        nothing = Decoded(one_state, np.zeros(columns), none, none, np.zeros(0))
        return PhyloHmmFit({**fixed, "scale": scale}, nothing, one_state)
    if free:
        job.note("estimated " + ", ".join(f"{name} {values[name]:.3g}" for name in free))
    for name, limit in on_bounds(values, estimated).items():
        job.warn(f"the fit of {name} ended on its bound of {limit:g}, so it is no true estimate")
    decoded = hmm.decoded(values)
    if "mu" in free or "autocorrelation" in free:
        leaving = values["mu"] if "mu" in free else 1 - values["autocorrelation"]
        if not _is_autocorrelated(hmm, values):
            job.warn(
                "rates vary from column to column, and slow columns are together no more often "
                f"than by chance, so the elements are only slow columns; see {flag}"
            )
        elif leaving > _SHORT_ELEMENTS:
            job.warn(f"rates vary from column to column, so elements are very short; see {flag}")
    if scaled and decoded.posteriors.mean() > _MAX_CONSERVED:
        job.warn(
            "nearly all is conserved, but only beside a few fast columns, which may be "
            "misaligned; give a neutral --tree"
        )
    return PhyloHmmFit(dict(values), decoded, one_state)
