"""Fits a phylogenetic HMM, and tests by likelihood ratios whether the data show any element.

Without elements the values are not identifiable: a conserved state that covers everything, on a
longer tree, is as likely as a neutral one that does. A fit alone would then call either at random.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.conservation.phylo_hmm import Decoded, Elements, PhyloHMM, Values, on_bounds
from bioseq_cli.core.runtime.job import Job

# The gain in log-likelihood that counts as evidence. A higher one would lose a lone weak element,
# and a lower one find elements in neutral data; benchmarks/conserve_calibration.py counts both.
_LEAST_GAIN = 8.0
# Less is enough where under a tenth is conserved: chance gains less there, and an error is small.
_LEAST_GAIN_IF_RARE, _RARE = 5.0, 0.1
# Slow columns that form no runs count only with this gain for each column. A substitution model
# that is a little wrong gains less, and the rates of real genes more.
_LEAST_GAIN_PER_COLUMN = 0.04
# With a higher chance to leave the conserved state, elements are under five columns long.
_SHORT_ELEMENTS = 0.2
# If more is conserved, too little is left to say what the neutral rate is.
_MOST_CONSERVED = 0.9


class Conservation(NamedTuple):
    """`values` lack the free ones if one state is as good. `one_state` is its log-likelihood."""

    values: dict[str, float]
    decoded: Decoded
    one_state: float


def _least_gain(values: Values) -> float:
    is_rare = "nu" in values and values["nu"] < _RARE * (values["mu"] + values["nu"])
    return _LEAST_GAIN_IF_RARE if is_rare else _LEAST_GAIN


def _has_runs(hmm: PhyloHMM, values: Values) -> bool:
    """Whether the order of the columns matters."""
    shuffled = hmm.comparable_loglik(values, in_runs=False)
    return hmm.comparable_loglik(values) > shuffled + _least_gain(values)


def _convincing_fit(
    hmm: PhyloHMM, fixed: Values, free: list[str], one_state: float, columns: int
) -> Values | None:
    """Return the fitted values, or None if no fit is clearly better than `one_state`."""

    def convinces(values: Values) -> bool:
        gain = hmm.comparable_loglik(values) - one_state
        is_large = gain > _LEAST_GAIN_PER_COLUMN * columns
        return gain > _least_gain(values) and (is_large or _has_runs(hmm, values))

    if convinces(values := hmm.fitted(fixed, free)):
        return values
    # The climb may have missed rare elements, or the given values may suit them badly.
    again = hmm.fitted({}, hmm.value_names + ["scale"] * ("scale" in free), rare_elements=True)
    if not convinces(again):
        return None
    return values if fixed else again


def find_conserved(
    job: Job, hmm: PhyloHMM, fixed: Values, scaled: bool, columns: int
) -> Conservation:
    """Estimate the values that are not `fixed`, and if `scaled` the tree's scale, and decode.

    Whatever makes the estimates untrustworthy gets a warning. With nothing to estimate, the model
    is taken on trust.
    """
    free = [name for name in hmm.value_names if name not in fixed]
    estimated, (one_state, scale) = free + ["scale"] * scaled, hmm.one_state(scaled)
    if not estimated:
        return Conservation(dict(fixed), hmm.decoded(fixed), one_state)
    flag, every_value = "--transitions", "--rho and --transitions"
    if "alpha" in hmm.value_names:
        flag, every_value = "--autocorrelation", "--autocorrelation, and a --model with +G4{ALPHA}"
    if (values := _convincing_fit(hmm, fixed, estimated, one_state, columns)) is None:
        job.warn(
            "the fit is no better than one state at finding runs of slow columns, so there is no "
            "element and every posterior is 0; to score the columns anyway, give a neutral "
            f"--tree, {every_value}"
        )
        none = np.zeros(0, np.int64)
        nothing = Decoded(one_state, np.zeros(columns), Elements(none, none, np.zeros(0)))
        return Conservation({**fixed, "scale": scale}, nothing, one_state)
    if free:
        job.note("estimated " + ", ".join(f"{name} {values[name]:.3g}" for name in free))
    for name, limit in on_bounds(values, estimated).items():
        job.warn(f"the fit of {name} ended on its bound of {limit:g}, so it is no true estimate")
    decoded = hmm.decoded(values)
    if "mu" in free or "autocorrelation" in free:
        leaving = values["mu"] if "mu" in free else 1 - values["autocorrelation"]
        if not _has_runs(hmm, values):
            job.warn(
                "rates vary from column to column, and slow columns are together no more often "
                f"than by chance, so the elements are only slow columns; see {flag}"
            )
        elif leaving > _SHORT_ELEMENTS:
            job.warn(f"rates vary from column to column, so elements are very short; see {flag}")
    if scaled and decoded.posteriors.mean() > _MOST_CONSERVED:
        job.warn(
            "nearly all is conserved, but only beside a few fast columns, which may be "
            "misaligned; give a neutral --tree"
        )
    return Conservation(dict(values), decoded, one_state)
