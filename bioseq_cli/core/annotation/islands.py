"""What the HMM for CpG islands needs beyond any other: gaps, and a check that it suits the DNA.

The model itself is bioseq_cli/models/cpg.tsv, which tools/cpg_model.py trains.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.hmm.engine import HmmEngine, engine_for
from bioseq_cli.core.hmm.model import HMM
from bioseq_cli.core.hmm.tracks import LetterTrack
from bioseq_cli.core.runtime.arrays import Integers, Symbols, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.assembly_gaps import Gaps, gaps_of
from bioseq_cli.core.sequences.records import Sequences

_ISLAND = "island"
# An island may span a shorter run of N, such as a masked microsatellite. Assemblies write this many
# for a gap of unknown size.
_SHORTEST_GAP = 100
# The observed/expected CpG ratio is about 0.25 in human DNA, and 1 in random DNA. An island needs
# only 0.6, so above this limit the whole input passes for one where it is GC-rich. It was chosen ad
# hoc; benchmarks/annotation.py checks that shuffled DNA gets the warning.
_MOST_CPG_RATIO = 0.7
# A shorter input may well be one island.
_FEWEST_BASES = 5000
# The ratio is taken from up to so many evenly spaced stretches of this length.
_STRETCHES, _STRETCH = 64, 1 << 14


class GappedTrack(NamedTuple):
    """A track of letters in which assembly gaps have a symbol of their own, after `missing`."""

    letters: LetterTrack
    gaps: Gaps

    @property
    def cuts(self) -> Integers:
        return self.letters.cuts

    def symbols(self, part: slice) -> Symbols:
        symbols = self.letters.symbols(part)
        if len(self.gaps.starts):
            symbols[self.gaps.mask(part)] = self.letters.missing + 1
        return symbols

    def describe(self, position: int) -> str:
        return self.letters.describe(position)


def island_track(sequences: Sequences, order: int) -> GappedTrack:
    """Return the track that `island_engine` reads."""
    return GappedTrack(LetterTrack(sequences, order), gaps_of(sequences, _SHORTEST_GAP))


def island_engine(job: Job, model: HMM) -> HmmEngine:
    """Return an engine for the built-in model, in which no island enters an assembly gap."""
    in_gap = model.label_of != model.shown_labels.index(_ISLAND)
    return engine_for(job, model, np.vstack([model.emission_table(), in_gap]))


def depletion_warning(sequences: Sequences) -> str | None:
    """Return a warning if a sample of the DNA is not depleted of CpG, as a vertebrate's is."""
    track, pairs = LetterTrack(sequences, 1), np.zeros((4, 4))
    parts = list(slices(len(sequences.letters), _STRETCH))
    for part in parts[:: len(parts) // _STRETCHES + 1]:
        pairs += np.bincount(track.symbols(part), minlength=track.missing + 1)[4:-1].reshape(4, 4)
    if pairs.sum() < _FEWEST_BASES:
        return None
    ratio = pairs[1, 2] / max(pairs[1].sum() * pairs[:, 2].sum() / pairs.sum(), 1)
    if ratio <= _MOST_CPG_RATIO:
        return None
    return (
        f"the input has {ratio:.2f} times the CG expected by chance, and human DNA about 0.25, so "
        "any GC-rich stretch passes for an island; the model is for vertebrate genomes, and for "
        "others use segment -n 2"
    )
