"""Log-likelihoods and log-odds of records or windows."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.arrays import Floats, Integers, weighted_slices
from bioseq_cli.core.job import Job
from bioseq_cli.core.markov.chain import Chain
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.words.spans import PIECE, Reading, Spans, spans_of


class Scored(NamedTuple):
    """Spans of the records with these names. Log-odds are in bits."""

    names: Sequence[str]
    spans: Spans
    known: Integers
    logliks: Floats
    log_odds: Floats | None


def _score(chains: Sequence[Chain], reading: Reading, piece: tuple[Sequence[str], Spans]) -> Scored:
    names, spans = piece
    logliks, known = chains[0].score(reading, spans)
    log_odds = None
    if len(chains) > 1:
        with np.errstate(invalid="ignore"):
            log_odds = (logliks - chains[1].score(reading, spans)[0]) / np.log(2)
    return Scored(names, spans._replace(letters=spans.letters[:0].copy()), known, logliks, log_odds)


def score_sequences(
    job: Job,
    batches: Iterable[Sequences],
    chains: Sequence[Chain],
    reading: Reading,
    width: int | None,
    step: int | None,
) -> Iterator[Scored]:
    """Score under the first chain, and against the second if there is one."""
    longest = max(chain.order for chain in chains) + 1
    pieces = (
        (batch.names, spans.select(part))
        for batch in batches
        for spans in spans_of(batch, longest, reading.circular, width, step)
        for part in weighted_slices(spans.lengths, 4 * PIECE)
    )
    return job.map(partial(_score, chains, reading), pieces)
