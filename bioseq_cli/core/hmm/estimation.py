"""The E-step and the M-step of Baum-Welch, of Viterbi training and of stochastic EM ("sem").

The E-step counts transitions and emissions under a model, in one pass over the data. The M-step
makes the next model from those counts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.defaults import MAX_ITERATIONS, TrainingMethod
from bioseq_cli.core.hmm.engine import HmmEngine, counts_along
from bioseq_cli.core.hmm.kmer_products import KmerTrack, expected_by_kmers, kmer_track
from bioseq_cli.core.hmm.model import HMM, EmissionTable
from bioseq_cli.core.hmm.silent import FoldedTransitions, Routes
from bioseq_cli.core.hmm.sweep import Margin
from bioseq_cli.core.hmm.tracks import LetterTrack, SymbolTrack, stored
from bioseq_cli.core.runtime.arrays import Floats, Random, States, log, normalised, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

# Training never takes a probability between 0 and this, where arithmetic gets slow and unsafe.
_FLOOR = 1e-30
# Expected counts below this may be the engine's own floor.
_NEVER = 1e-20


class EmSettings(NamedTuple):
    """How one run of EM goes.

    It stops when a step gains less than `tolerance` in log-likelihood. 0 runs every step, and None
    suits the size of the data. `pseudocount` is added to every count. In a `mixture`, the states of
    the positions are independent. Every state must last `min_stay` letters on average; None leaves
    that to the search over starts.
    """

    method: TrainingMethod = "baum-welch"
    max_iterations: int = MAX_ITERATIONS
    tolerance: float | None = None
    pseudocount: float = 0
    mixture: bool = False
    min_stay: float | None = None


class TrainingData(NamedTuple):
    """The symbols to train on, of which `known` are not the symbol `missing`.

    If there are `labels`, each position is open only to the states of one, and its symbol is raised
    by that label's number times the symbols of a `LetterTrack`.
    """

    track: SymbolTrack
    missing: int
    known: int
    labels: int = 0
    kmers: KmerTrack | None = None

    def for_states(self, states: int) -> "TrainingData":
        """Add the k-mer track that speeds up Baum-Welch for so many emitting states, if any."""
        symbols = (self.missing + 1) * max(self.labels, 1)
        return self._replace(kmers=kmer_track(self.track, symbols, states))


def training_data(
    sequences: Sequences, order: int, labels: States | None = None, label_count: int = 0
) -> TrainingData:
    """Prepare sequences for training with emissions of this order, at 4 bytes a letter.

    `labels` may give each letter's known label, as a number below `label_count`.
    """
    letters = LetterTrack(sequences, order)
    track, known = stored(letters), 0
    for part in slices(len(track.held), 1 << 20):
        known += int(np.count_nonzero(track.held[part] != letters.missing))
        if labels is not None:
            track.held[part] += labels[part] * np.int32(letters.missing + 1)
    if not known:
        raise DataError("the input has no known letter to train on")
    return TrainingData(track, letters.missing, known, 0 if labels is None else label_count)


class ModelCounts(NamedTuple):
    """Counts in the shapes of a model's own transitions and emission tables."""

    transitions: Floats
    tables: list[Floats]

    def plus(self, other: "ModelCounts", weight: float) -> "ModelCounts":
        """Return the weighted mean of these counts and the `other`, which has `weight`."""
        transitions = (1 - weight) * self.transitions + weight * other.transitions
        pairs = zip(self.tables, other.tables, strict=True)
        tables = [(1 - weight) * own + weight * theirs for own, theirs in pairs]
        return ModelCounts(transitions, tables)


def e_step(
    job: Job, data: TrainingData, model: HMM, method: TrainingMethod, margin: Margin, random: Random
) -> tuple[float, ModelCounts]:
    """Return the log-likelihood of the data under the model, and the counts that `method` takes.

    Baum-Welch takes expected counts, Viterbi training those of the best path, and stochastic EM
    those of a sampled path. For Viterbi training, the log-likelihood is that of the path alone.
    """
    folded, table = FoldedTransitions(model, method == "viterbi"), log(model.emission_table())
    symbols, states = table.shape
    if data.labels:
        allowed = model.label_of == np.arange(data.labels)[:, None]
        table = np.where(allowed[:, None], table, -np.inf).reshape(-1, states)
    engine, track = HmmEngine(job, folded.logs, table, margin=margin), data.track
    routes: Routes = "all"
    if method == "baum-welch":
        by_kmers = data.kmers and expected_by_kmers(job, data.kmers, folded.logs, table, margin)
        loglik, counts = by_kmers or engine.expected_counts(track)
    else:
        if method == "viterbi":
            routes, (loglik, path) = "best", engine.viterbi_path(track)
        else:
            routes, (loglik, path) = random, engine.sampled_path(track, random)
        counts = counts_along(track, path, states, len(table))
    emitted = counts.emissions.reshape(-1, symbols, states).sum(axis=0)
    if not model.ends:
        counts.transitions[:, -1] = 0
    transitions = folded.unfolded(counts.transitions, routes)
    return loglik, ModelCounts(transitions, model.counts_by_table(emitted))


def total_loglik(job: Job, data: TrainingData, model: HMM) -> float:
    """Return the log-likelihood of the data, summed over all paths that fit any labels."""
    return e_step(job, data, model, "baum-welch", Margin(), np.random.default_rng(0))[0]


def _frequencies(counts: Floats, old: Floats, pseudocount: float) -> Floats:
    """Normalise each row of counts. Rows that no data reached stay `old`, and zeros stay zeros."""
    counts = np.where(old > 0, counts + pseudocount, 0)
    new = normalised(counts * (counts.sum(axis=-1, keepdims=True) > _NEVER), old)
    return np.where(new > 0, np.maximum(new, _FLOOR), 0)


def _with_min_stay(transitions: Floats, min_stay: float) -> Floats:
    """Return the most likely transitions that leave a state at most once in `min_stay` letters."""
    staying = np.eye(len(transitions), dtype=bool)
    others = np.where(staying, 0, transitions)
    leaving = others.sum(axis=1, keepdims=True)
    limited = np.where(staying, 1 - 1 / min_stay, normalised(others, 0) / min_stay)
    return np.vstack([np.where(leaving * min_stay > 1, limited, transitions)[:-1], transitions[-1]])


def m_step(model: HMM, counts: ModelCounts, settings: EmSettings) -> HMM:
    """Return the model that maximises the likelihood of the counts, within the settings.

    In a mixture, the start and all the states share one row of transitions.
    """
    pseudocount, transitions = settings.pseudocount, counts.transitions
    if settings.mixture:
        transitions = np.broadcast_to(transitions.sum(axis=0), transitions.shape)
    transitions = _frequencies(transitions, model.transitions, pseudocount)
    tables = [
        EmissionTable(contexts, _frequencies(seen, old, pseudocount))
        for (contexts, old), seen in zip(model.tables, counts.tables, strict=True)
    ]
    if settings.min_stay and settings.min_stay > 1:
        transitions = _with_min_stay(transitions, settings.min_stay)
    return replace(model, transitions=transitions, tables=tables)


def log_prior(model: HMM, pseudocount: float, mixture: bool) -> float:
    """Return the term that pseudocounts add to the log-likelihood, in the objective of EM."""
    tables = model.transitions[: 1 if mixture else None], *(table for _, table in model.tables)
    return pseudocount and pseudocount * sum(np.log(table[table > 0]).sum() for table in tables)
