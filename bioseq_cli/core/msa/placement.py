"""Adds guests to a finished alignment, each on its own, by the pair HMM of profiles.

A guest meets a profile that is half its host and half the whole family. Its letters that pair with
no column get new ones, which it shares with the other guests, and are not aligned with theirs.
"""

import numpy as np

from bioseq_cli.core.align.pair_hmm import PAIR
from bioseq_cli.core.msa.guests import Guests
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.msa.pair_models import pair_model
from bioseq_cli.core.msa.profiles import Columns, GapModel, align_columns, new_columns
from bioseq_cli.core.runtime.arrays import Integers, offsets_of, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.states import state_coding

# These were chosen ad hoc; benchmarks/msa_large.py measures the placing of fragments.
_GAPS = GapModel(0.012, 0.6, 0.003, 0.92)
# A column that the host lacks is in the profile if so many of the rows have it.
_LEAST_PRESENCE = 0.1
# The share of the letters that differ, for each unit of similarity that is lost.
_DIFFERENCES = 0.7


class _Placer:
    """Aligns single sequences to the columns of a finished alignment."""

    def __init__(self, family: MultipleAlignment) -> None:
        self._family, self._alphabet = family, family.sequences.alphabet
        self._codes, sets = state_coding(self._alphabet)
        self._mixtures = (sets / sets.sum(axis=1, keepdims=True)).T
        cells = family.columns * len(sets) + self._codes[family.sequences.letters]
        counts = np.bincount(cells, minlength=family.width * len(sets)).reshape(family.width, -1)
        self._shares = self._mixtures @ counts.T / len(family.sequences)
        self._common = self._shares.sum(axis=0) >= _LEAST_PRESENCE

    def _profile(self, host: int) -> tuple[Columns, Integers]:
        """Return the profile for this host's guests, and the family's columns that it has."""
        used, own = self._common.copy(), self._family.of(host)
        used[own] = True
        columns = np.flatnonzero(used)
        shares = self._shares[:, columns]
        codes = self._codes[self._family.sequences[host]]
        shares[:, columns.searchsorted(own)] += self._mixtures[:, codes]
        letters = (shares / shares.sum(axis=0)).astype("f4")
        return Columns(letters, np.minimum(shares.sum(axis=0) / 2, 1), letters), columns

    def places(self, letters: np.ndarray, host: int, similarity: float) -> Integers:
        """Return for each letter a column from 1, and how many letters past that column it is."""
        codes, (profile, columns) = self._codes[letters], self._profile(host)
        odds = pair_model(self._alphabet.kind, _DIFFERENCES * (1 - similarity)).odds
        features = odds[: len(self._alphabet), codes].astype("f4")
        guest = Columns(features, np.ones(len(codes)), self._mixtures[:, codes].astype("f4"))
        operations = align_columns(guest, profile, _GAPS, self._alphabet).operations
        paired, in_profile = (operations[own] == PAIR for own in new_columns(operations))
        anchors = columns[in_profile] + 1
        # The letters before the first pair stand just before its column.
        last = np.append(anchors[0] - 1 if len(anchors) else 0, anchors)[paired.cumsum()]
        positions = np.arange(1, len(codes) + 1)
        return np.array([last, positions - np.maximum.accumulate(positions * paired)], np.int32)


def with_guests(
    job: Job, sequences: Sequences, kept: Integers, family: MultipleAlignment, guests: Guests
) -> MultipleAlignment:
    """Return the alignment of all the sequences, from that of the records `kept`, which ascend."""
    placer, hosts = _Placer(family), kept.searchsorted(guests.hosts)

    def placed(part: slice) -> list[Integers]:
        own = zip(guests.records[part], hosts[part], guests.similarities[part], strict=True)
        found = [placer.places(sequences[x], host, similarity) for x, host, similarity in own]
        advance(len(found))
        return found

    with job.progress("placing fragments", len(hosts)) as advance:
        places = [each for part in job.map(placed, slices(len(hosts), 64)) for each in part]
    widths = np.ones(family.width + 1, np.int64)
    for columns, past in places:
        np.maximum.at(widths, columns[past > 0], past[past > 0] + 1)
    starts, found = offsets_of(widths) - 1, np.empty(len(sequences.letters), np.int64)
    is_kept = np.zeros(len(sequences), bool)
    is_kept[kept] = True
    found[np.repeat(is_kept, sequences.lengths)] = starts[family.columns + 1]
    for record, (columns, past) in zip(guests.records.tolist(), places, strict=True):
        found[sequences.offsets[record] : sequences.offsets[record + 1]] = starts[columns] + past
    return MultipleAlignment(sequences, found)
