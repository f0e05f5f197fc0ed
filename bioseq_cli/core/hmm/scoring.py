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
    """A record that the model cannot emit is an error; but among `windows`, it scores -inf."""

    def __init__(self, job: Job, model: HMM, windows: bool) -> None:
        self.alphabet, self.order = model.alphabet, model.order
        engine, self._empty = engine_for(job, model), Folded(model).moves[-1, -1]
        self._logliks = engine.logliks_regardless if windows else engine.logliks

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
            logliks[filled] = self._logliks(LetterTrack(own, self.order, codes))
            unknown = np.flatnonzero((codes == UNKNOWN)[letters])
            known[filled] = spans.lengths - np.diff(unknown.searchsorted(offsets))
        # Unknown letters alone have probability 1, which rounding should not hide.
        return np.where(np.abs(logliks) < 1e-10, 0, logliks), known
