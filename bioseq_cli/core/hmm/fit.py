"""Fits an HMM as hmm-train and segment do: chooses the way to train, and judges the result."""

from collections.abc import Sequence
from typing import NamedTuple

from bioseq_cli.core.hmm.defaults import IMPOSED_STAY, MOST_STATES, STARTS, StateCount
from bioseq_cli.core.hmm.diagnostics import training_warning
from bioseq_cli.core.hmm.estimation import EmSettings
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.train import Training, from_labels, refine, train
from bioseq_cli.core.runtime.arrays import States
from bioseq_cli.core.runtime.errors import counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences


class FitSettings(NamedTuple):
    """The size of the model, the number of starts, and the settings of each run of EM."""

    states: StateCount
    order: int
    max_states: int = MOST_STATES
    starts: int = STARTS
    em: EmSettings = EmSettings()


def fit_hmm(
    job: Job,
    sequences: Sequences,
    settings: FitSettings,
    initial: HMM | None = None,
    known: tuple[Sequence[str], States] | None = None,
) -> Training:
    """Train an HMM, and report the choices that were made and any reason to doubt the result.

    Training refines an `initial` model if there is one. `known` has the names of some labels, and
    each letter's index in them; without a model, each label becomes a state. With neither, the
    states are found from several starts.
    """
    em, (names, labels) = settings.em, known or ((), None)
    if initial:
        training = refine(job, sequences, initial, em, labels)
    elif labels is not None:
        training = from_labels(job, sequences, names, labels, settings.order, em.pseudocount)
    else:
        if em.mixture:
            job.note("a mixture fits no better than one state, so its parameters are not unique")
        states = range(1, settings.max_states + 1) if settings.states == "auto" else settings.states
        training = train(job, sequences, states, settings.order, settings.starts, em)
    _tell_how_it_went(job, training, em)
    if warning := training_warning(job, training, free=not (initial or known)):
        job.warn(warning)
    return training


def _tell_how_it_went(job: Job, training: Training, asked: EmSettings) -> None:
    states, steps = len(training.model.states), training.iterations
    if training.compared:
        job.note(f"{counted(states, 'state')} gave the best BIC")
        if states == len(training.compared) > 1:
            job.warn("that is the most that were tried; raise hmm-train's --max-states")
    if training.settings.min_stay != asked.min_stay:
        job.note(
            "free states only follow words and codons here, so each is made to last "
            f"{IMPOSED_STAY} letters or more (see hmm-train's --min-stay)"
        )
    if asked.tolerance != 0 and asked.max_iterations and not training.converged:
        job.warn(f"training had not converged after {steps} steps; raise hmm-train's --max-iter")
