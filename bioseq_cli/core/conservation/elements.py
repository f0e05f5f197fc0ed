"""Conserved elements and per-column posteriors, as phastCons finds them (Siepel and others 2005).

`find_conserved_elements` is all that `bsq conserve` calls. Each pass over the alignment is linear
in its columns, after one run of Felsenstein's pruning over the site patterns for each state.
"""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from bioseq_cli.core.conservation.anchored import AnchoredAlignment
from bioseq_cli.core.conservation.fit import fit_and_decode
from bioseq_cli.core.conservation.neutral import NeutralSettings, fit_neutral_model
from bioseq_cli.core.conservation.phylo_hmm import PhyloHMM
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.segments import Segments
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import patterns_of
from bioseq_cli.core.substitution.variable_sites import warn_of_only_variable_sites
from bioseq_cli.core.trees.tree import Tree, rounded_lengths


@dataclass(frozen=True, eq=False, repr=False)
class PhyloHmmSettings:
    """The parameters that the user fixed, which `phylo_hmm` defines. None means estimate it.

    With `rate_categories` the model is Felsenstein and Churchill's, and has `autocorrelation` in
    place of `rho`, `mu` and `nu`.
    """

    rho: float | None = None
    mu: float | None = None
    nu: float | None = None
    rate_categories: int | None = None
    autocorrelation: float | None = None


class Conservation(NamedTuple):
    """The result of `find_conserved_elements`.

    `elements` are in the reference's coordinates, with their mean posterior as the value and one of
    `log_odds`, in bits, for each. `posteriors` has the probability of the conserved state for each
    column of the alignment. Among the `parameters` of the HMM, an estimate is None if one state
    fits as well. `tree` and `model` are those of the neutral state.
    """

    elements: Segments
    log_odds: Floats
    posteriors: Floats
    parameters: dict[str, float | None]
    tree: Tree
    model: SubstitutionModel
    quality: FitQuality
    one_state_loglik: float


def find_conserved_elements(
    job: Job,
    anchored: AnchoredAlignment,
    where: str,
    given: NeutralSettings,
    settings: PhyloHmmSettings,
) -> Conservation:
    """Fit what is not given of the neutral model and the phylo-HMM, and decode the alignment.

    `where` names the alignment in messages.
    """
    if len(anchored.alignment.names) < 2 or not anchored.in_reference.any():
        raise DataError(f"{where}: conserve needs a reference with letters, and another row")
    patterns, columns = patterns_of(anchored.alignment)
    warn_of_only_variable_sites(job, patterns.codes, len(patterns.alphabet), patterns.weights)
    neutral = fit_neutral_model(job, patterns, where, given, bool(settings.rate_categories))
    hmm = PhyloHMM(job, anchored, patterns, columns, neutral, settings.rate_categories)
    known = asdict(settings) | {"alpha": given.alpha}
    fixed = {name: x for name in hmm.parameter_names if (x := known[name]) is not None}
    free = set(hmm.parameter_names) - set(fixed)
    if (free or neutral.needs_scale) and not patterns.varies:
        raise DataError(f"{where}: no column varies, so there is nothing to estimate from")
    values, decoded, one_state = fit_and_decode(job, hmm, fixed, neutral.needs_scale, len(columns))
    loglik, posteriors, starts, stops, log_odds = decoded
    elements, kept = anchored.on_reference(starts, stops, posteriors)
    tree = replace(
        neutral.tree, lengths=rounded_lengths(neutral.tree.lengths * values.get("scale", 1))
    )
    parameters = {name: values.get(name) for name in hmm.parameter_names}
    quality = FitQuality(loglik, neutral.parameter_count + len(free & set(values)), len(columns))
    log_odds, model = log_odds[kept], neutral.model
    return Conservation(elements, log_odds, posteriors, parameters, tree, model, quality, one_state)
