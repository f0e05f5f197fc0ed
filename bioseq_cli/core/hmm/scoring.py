"""Log-likelihoods of records or windows under an HMM, by the forward algorithm."""

from collections.abc import Sequence

import numpy as np

from bioseq_cli.core.hmm.engine import engine_for
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.silent import FoldedTransitions
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.kmers.spans import Reading, Spans
from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import UNKNOWN


class HMMScorer:
    """Scores spans of sequences under one HMM, each as a record of its own.

    A record that the model cannot emit is an error; but among `windows`, it scores -inf.
    """

    def __init__(self, job: Job, model: HMM, windows: bool) -> None:
        self.alphabet, self.order = model.alphabet, model.order
        engine, self._empty = engine_for(job, model), FoldedTransitions(model).logs[-1, -1]
        self._logliks = engine.logliks_or_minus_inf if windows else engine.logliks

    def score(
        self, reading: Reading, names: Sequence[str], spans: Spans
    ) -> tuple[Floats, Integers]:
        """Return each span's log-likelihood over all paths, and its number of known letters."""
        logliks, known = np.full(len(spans.starts), self._empty), np.zeros_like(spans.starts)
        if (filled := spans.lengths > 0).any():
            spans = spans.select(np.flatnonzero(filled))
            own, codes = spans.as_records(names, self.alphabet), reading.codes(self.alphabet)
            logliks[filled] = self._logliks(LetterTrack(own, self.order, codes))
            unknown = np.flatnonzero((codes == UNKNOWN)[own.letters])
            known[filled] = spans.lengths - np.diff(unknown.searchsorted(own.offsets))
        # Unknown letters alone have probability 1, which rounding should not hide.
        return np.where(np.abs(logliks) < 1e-10, 0, logliks), known
