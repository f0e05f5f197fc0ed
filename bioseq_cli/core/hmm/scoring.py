"""Log-likelihoods of records or windows under an HMM."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.alphabet import UNKNOWN
from bioseq_cli.core.arrays import Floats, Integers, offsets_of
from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.silent import Folded
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.job import Job
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.words.spans import Reading, Spans


class HMMScorer:
    def __init__(self, job: Job, model: HMM) -> None:
        self.alphabet, self.order = model.alphabet, model.order
        self._engine, self._empty = engine_for(job, model), Folded(model).moves[-1, -1]

    def score(
        self, reading: Reading, names: Sequence[str], spans: Spans
    ) -> tuple[Floats, Integers]:
        """Each span's likelihood summed over all paths, and its known letters."""
        logliks, known = np.full(len(spans.starts), self._empty), np.zeros_like(spans.starts)
        if (filled := spans.lengths > 0).any():
            spans = spans.select(np.flatnonzero(filled))
            offsets, codes = offsets_of(spans.lengths), reading.codes(self.alphabet)
            letters = spans.letters[spans.starts[0] : spans.stops[-1]]
            if (spans.starts[1:] != spans.stops[:-1]).any():
                shifts = np.repeat(spans.starts - offsets[:-1], spans.lengths)
                letters = spans.letters[np.arange(offsets[-1]) + shifts]
            own = Sequences(
                [names[at] for at in spans.records.tolist()], letters, offsets, self.alphabet
            )
            logliks[filled] = self._engine.logliks(
                LetterTrack(own, self.order, codes, spans.positions)
            )
            unknown = np.flatnonzero((codes == UNKNOWN)[letters])
            known[filled] = spans.lengths - np.diff(unknown.searchsorted(offsets))
        return logliks, known
