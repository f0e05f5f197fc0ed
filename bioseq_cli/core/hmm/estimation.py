"""The two halves of a training step: counts under a model, and the model that counts give."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from bioseq_cli.core.hmm.engine import Counts, HmmEngine, counts_along
from bioseq_cli.core.hmm.model import HMM, Table
from bioseq_cli.core.hmm.silent import Folded, Routes
from bioseq_cli.core.hmm.sweep import Margin
from bioseq_cli.core.hmm.tracks import LetterTrack, SymbolTrack, kept
from bioseq_cli.core.hmm.words import Words, expected_by_words, words_of
from bioseq_cli.core.runtime.arrays import Floats, Random, States, log, normalised, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

Method = Literal["baum-welch", "viterbi", "sem"]
# Training never takes a probability between 0 and this, where arithmetic gets slow and unsafe.
_FLOOR = 1e-30
# Expected counts below this may be the engine's own floor.
_NEVER = 1e-20


class Settings(NamedTuple):
    """A run stops when a step gains less than `tolerance`. 0 runs every step, and None is a
    tolerance that suits the size of the data.

    Every state must last `min_stay` letters on average. None leaves that to the search over starts.
    """

    method: Method = "baum-welch"
    max_iterations: int = 1000
    tolerance: float | None = None
    pseudocount: float = 0
    mixture: bool = False
    min_stay: float | None = None


class Data(NamedTuple):
    """Symbols to train on, of which `known` are not missing.

    If there are `labels`, each position is open only to the states of one, and its symbol is raised
    by that label's number times the symbols of a `LetterTrack`.
    """

    track: SymbolTrack
    missing: int
    known: int
    labels: int = 0
    words: Words | None = None

    def for_states(self, states: int) -> "Data":
        """With the words that speed up Baum-Welch for so many emitting states."""
        symbols = (self.missing + 1) * max(self.labels, 1)
        return self._replace(words=words_of(self.track, symbols, states))


def data_of(
    sequences: Sequences, order: int, labels: States | None = None, label_count: int = 0
) -> Data:
    letters = LetterTrack(sequences, order)
    track, known = kept(letters), 0
    for part in slices(len(track.held), 1 << 20):
        known += int(np.count_nonzero(track.held[part] != letters.missing))
        if labels is not None:
            track.held[part] += labels[part] * np.int32(letters.missing + 1)
    if not known:
        raise DataError("the input has no known letter to train on")
    return Data(track, letters.missing, known, 0 if labels is None else label_count)


class Used(NamedTuple):
    """Counts in the shapes of a model's own moves and tables."""

    moves: Floats
    tables: list[Floats]

    def plus(self, other: "Used", weight: float) -> "Used":
        """The weighted mean, with this much of the other."""
        moves, *tables = (
            (1 - weight) * own + weight * theirs
            for own, theirs in zip(
                [self.moves, *self.tables], [other.moves, *other.tables], strict=True
            )
        )
        return Used(moves, tables)


def used_by(model: HMM, folded: Folded, counts: Counts, routes: Routes) -> Used:
    if not model.ends:
        counts.moves[:, -1] = 0
    return Used(folded.unfolded(counts.moves, routes), model.counts_by_table(counts.emissions))


def count(
    job: Job, data: Data, model: HMM, method: Method, margin: Margin, random: Random
) -> tuple[float, Used]:
    """The log-likelihood (for Viterbi training, that of the best path), and the counts."""
    folded, table = Folded(model, method == "viterbi"), log(model.emission_table())
    symbols, states = table.shape
    if data.labels:
        allowed = model.label_of == np.arange(data.labels)[:, None]
        table = np.where(allowed[:, None], table, -np.inf).reshape(-1, states)
    engine, track = HmmEngine(job, folded.moves, table, margin=margin), data.track
    routes: Routes = "all"
    if method == "baum-welch":
        quick = data.words and expected_by_words(job, data.words, folded.moves, table, margin)
        loglik, counts = quick or engine.expected(track)
    else:
        routes = "best" if method == "viterbi" else random
        loglik, path = (
            engine.best_path(track) if routes == "best" else engine.drawn_path(track, random)
        )
        counts = counts_along(track, path, states, len(table))
    emitted = counts.emissions.reshape(-1, symbols, states).sum(axis=0)
    return loglik, used_by(model, folded, counts._replace(emissions=emitted), routes)


def _shares(counts: Floats, old: Floats, pseudocount: float) -> Floats:
    """Rows that the data never reached stay as they were, and zeros stay zeros."""
    counts = np.where(old > 0, counts + pseudocount, 0)
    new = normalised(counts * (counts.sum(axis=-1, keepdims=True) > _NEVER), old)
    return np.where(new > 0, np.maximum(new, _FLOOR), 0)


def _lasting(moves: Floats, min_stay: float) -> Floats:
    """The likeliest moves that leave each state at most once in `min_stay` letters."""
    staying = np.eye(len(moves), dtype=bool)
    others = np.where(staying, 0, moves)
    leaving = others.sum(axis=1, keepdims=True)
    limited = np.where(staying, 1 - 1 / min_stay, normalised(others, 0) / min_stay)
    return np.vstack([np.where(leaving * min_stay > 1, limited, moves)[:-1], moves[-1]])


def reestimated(model: HMM, used: Used, settings: Settings) -> HMM:
    """In a mixture, the start and every state have one row of moves between them."""
    pseudocount, moves = settings.pseudocount, used.moves
    if settings.mixture:
        moves = np.broadcast_to(moves.sum(axis=0), moves.shape)
    moves = _shares(moves, model.moves, pseudocount)
    tables = [
        Table(contexts, _shares(counts, old, pseudocount))
        for (contexts, old), counts in zip(model.tables, used.tables, strict=True)
    ]
    if settings.min_stay and settings.min_stay > 1:
        moves = _lasting(moves, settings.min_stay)
    return replace(model, moves=moves, tables=tables)


def log_prior(model: HMM, pseudocount: float, mixture: bool) -> float:
    """What pseudocounts add to the objective that a step cannot lower."""
    tables = model.moves[: 1 if mixture else None], *(table for _, table in model.tables)
    return pseudocount and pseudocount * sum(np.log(table[table > 0]).sum() for table in tables)
