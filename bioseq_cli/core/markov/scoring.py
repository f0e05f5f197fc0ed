"""Log-likelihoods and log-odds of records or sliding windows, under Markov chains or HMMs.

Each window is scored as a sequence of its own, so time grows with its width over the step.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from bioseq_cli.core.kmers.spans import PIECE, Reading, Spans, record_spans, spans_of
from bioseq_cli.core.runtime.arrays import Floats, Integers, weighted_slices
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.shards import EVERY_LETTER, Stretch
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Sequences


class Scorer(Protocol):
    """A Markov chain or an HMM."""

    alphabet: Alphabet
    order: int

    def score(
        self, reading: Reading, names: Sequence[str], spans: Spans
    ) -> tuple[Floats, Integers]:
        """Return each span's log-likelihood and known letters. `names` are for messages."""


class Scored(NamedTuple):
    """The scores of some spans, of the records with these names.

    Each span has its number of `known` letters, its natural log-likelihood, and with a null model
    its log-odds in bits.
    """

    names: Sequence[str]
    spans: Spans
    known: Integers
    logliks: Floats
    log_odds: Floats | None


def _logliks(
    model: Scorer, reading: Reading, names: Sequence[str], spans: Spans
) -> tuple[Floats, Integers]:
    """Score under one model. If the reading is `canonical`, take the mean of the two strands."""
    logliks, known = model.score(reading, names, spans)
    if reading.canonical:
        other = spans.as_records(names, model.alphabet).reverse_complemented()
        turned = record_spans(other, model.order + 1, reading.circular)
        names = [f"{name} (other strand)" for name in other.names]
        logliks = (logliks + model.score(reading, names, turned)[0][::-1]) / 2
    return logliks, known


def _score(
    models: Sequence[Scorer], reading: Reading, piece: tuple[Sequence[str], Spans]
) -> Scored:
    names, spans = piece
    logliks, known = _logliks(models[0], reading, names, spans)
    log_odds = None
    if len(models) > 1:
        with np.errstate(invalid="ignore"):
            log_odds = (logliks - _logliks(models[1], reading, names, spans)[0]) / np.log(2)
    return Scored(names, spans._replace(letters=spans.letters[:0].copy()), known, logliks, log_odds)


def score_sequences(
    job: Job,
    batches: Iterable[Sequences],
    models: Sequence[Scorer],
    reading: Reading,
    width: int | None,
    step: int | None,
    own: Stretch = EVERY_LETTER,
) -> Iterator[Scored]:
    """Yield the scores under the first model, and the log-odds against a second if there is one.

    With a `width`, windows that start every `step` letters are scored, and otherwise whole records.
    The first record that a model rules out gets a warning.
    """
    longest = max(model.order for model in models) + 1

    def pieces() -> Iterator[tuple[slice, tuple[Sequence[str], Spans]]]:
        for batch, stretch in own.within(batches):
            for spans in spans_of(batch, longest, reading.circular, width, step):
                for piece in map(spans.select, weighted_slices(spans.lengths, 4 * PIECE)):
                    # A piece is never cut for a shard, because rounding could depend on that.
                    if (kept := piece.owned(batch, stretch)).start < kept.stop:
                        first, last = piece.records[[0, -1]].tolist()
                        alone = piece.compact(longest)._replace(records=piece.records - first)
                        yield kept, (batch.names[first : last + 1], alone)

    warned = False
    for kept, found in job.spread_labelled(partial(_score, models, reading), pieces()):
        spans, logliks = found.spans.select(kept), found.logliks[kept]
        log_odds = None if found.log_odds is None else found.log_odds[kept]
        impossible = ~np.isfinite(logliks if log_odds is None else log_odds)
        if impossible.any() and not warned:
            name, warned = shown(found.names[spans.records[impossible.argmax()]]), True
            job.warn(
                f"a model gives record {name} probability 0; fit it with smoothing or a pseudocount"
            )
        yield Scored(found.names, spans, found.known[kept], logliks, log_odds)
