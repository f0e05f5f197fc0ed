"""Standard errors of a trained HMM, by the parametric bootstrap. Each replicate is a training."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.estimation import EmSettings
from bioseq_cli.core.hmm.model import HMM, EmissionTable
from bioseq_cli.core.hmm.simulate import simulate_records
from bioseq_cli.core.hmm.train import refine
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import UNKNOWN
from bioseq_cli.core.sequences.records import Sequences


class StandardErrors(NamedTuple):
    """The model with a standard error in the place of each probability, as `errors`.

    `replicates` is the number of simulated inputs behind them.
    """

    errors: HMM
    replicates: int


def _values(model: HMM) -> Floats:
    return np.concatenate(
        [model.transitions.ravel(), *(table.ravel() for _, table in model.tables)]
    )


def standard_errors(
    job: Job,
    sequences: Sequences,
    model: HMM,
    settings: EmSettings,
    labelled: bool,
    replicates: int,
) -> StandardErrors:
    """Estimate the standard error of each probability of `model`, from simulated inputs.

    Each has the lengths and unknown letters of `sequences`. Its training starts from `model`, which
    keeps the states from trading places. If `labelled`, it is also given the true labels.
    """
    unknown = sequences.alphabet.codes[sequences.letters] == UNKNOWN

    def replicate(number: int) -> tuple[Floats, bool]:
        silent = Job(seed=job.seed + 1 + number)
        parts = list(simulate_records(silent, model, sequences.lengths, [job.seed, number, 1]))
        letters = np.concatenate([part.letters for part in parts])
        letters[unknown] = sequences.letters[unknown]
        path = np.concatenate([part.path for part in parts])
        labels = model.label_of.astype(np.uint16)[path] if labelled else None
        found = refine(silent, replace(sequences, letters=letters), model, settings, labels)
        return _values(found.model), found.converged

    fitted, unconverged = _values(model), 0
    sums, squares = np.zeros((2, len(fitted)))
    with job.progress("bootstrap", replicates) as advance:
        for values, converged in job.spread(replicate, range(replicates)):
            sums, squares = sums + values - fitted, squares + (values - fitted) ** 2
            unconverged += not converged
            advance(1)
    if unconverged and settings.tolerance != 0:
        job.warn(
            f"{unconverged} of the {replicates} replicates had not converged, so the errors may "
            "be too small"
        )
    errors = np.sqrt(np.maximum(squares - sums**2 / replicates, 0) / (replicates - 1))
    edges = np.cumsum([model.transitions.size, *(table.size for _, table in model.tables)])
    transitions, *parts = np.split(errors, edges[:-1])
    tables = [
        EmissionTable(contexts, part.reshape(table.shape))
        for (contexts, table), part in zip(model.tables, parts, strict=True)
    ]
    transitions = transitions.reshape(model.transitions.shape)
    return StandardErrors(replace(model, transitions=transitions, tables=tables), replicates)
