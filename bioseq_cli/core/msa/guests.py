"""Finds the guests of a family: the rows that would mislead a progressive alignment.

Fragments that do not overlap each other have no place in a guide tree, and a row that has the
family's sequence twice draws some of the others to each copy. So these wait until the rest are
aligned, as in UPP (Nguyen and others 2015), and `placement` adds each beside its host: its closest
relative among the rest.
"""

from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align.paths import Side
from bioseq_cli.core.msa.pair_scores import PairScorer
from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

# All of these were chosen ad hoc; benchmarks/msa_large.py measures the placing of fragments.
# A row is short or long if its length differs from the median by this factor.
_LENGTH_FACTOR = 1.6
# A row with less of its own score against any host stays in the progressive alignment.
_LEAST_SIMILARITY = 0.2
# The pairs of letters that the search for hosts may compare, and the most rows that it tries.
_MOST_CELLS, _MOST_HOSTS = 3e11, 1000
# So many of the usual rows are tried on the long ones, to tell whether they are fragments of those.
# They are if this share of the pairs with one host have nothing in common.
_SAMPLE, _LEAST_APART = 100, 0.3
# A second copy has this much of the score of the first.
_SECOND_COPY = 0.6


class Guests(NamedTuple):
    """Some records, with the host of each and their `PairScorer.similarity`."""

    records: Integers
    hosts: Integers
    similarities: Floats

    def joined(self, others: "Guests") -> "Guests":
        return Guests._make(np.concatenate(both) for both in zip(self, others, strict=True))

    def where(self, kept: Flags) -> "Guests":
        return Guests(self.records[kept], self.hosts[kept], self.similarities[kept])


NO_GUESTS = Guests(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


def _spaced(records: Integers, most: int) -> Integers:
    return records[:: -(-len(records) // most)]


def _with_hosts(job: Job, scorer: PairScorer, records: Integers, others: Integers) -> Guests:
    """Return those of the records that have a close relative among the others."""
    if not len(records):
        return NO_GUESTS
    lengths = scorer.sequences.lengths
    affordable = int(_MOST_CELLS / (lengths[records].sum() * lengths[others].mean()))
    hosts = _spaced(others, min(max(affordable, 1), _MOST_HOSTS))

    def closest(part: slice) -> tuple[Integers, Floats]:
        own = records[part]
        found = scorer.similarity(np.repeat(hosts, len(own)), np.tile(own, len(hosts)))
        advance(len(own))
        return hosts[found.reshape(len(hosts), -1).argmax(0)], found.reshape(len(hosts), -1).max(0)

    with job.progress("comparing fragments", len(records)) as advance:
        parts = zip(*job.map(closest, slices(len(records), 256)), strict=True)
        found = Guests(records, *map(np.concatenate, parts))
    return found.where(found.similarities >= _LEAST_SIMILARITY)


def _are_scattered(scorer: PairScorer, guests: Guests) -> bool:
    """Tell whether the guests of one host often have nothing in common, as its pieces would not."""
    a, b = np.nonzero(np.triu(guests.hosts[:, None] == guests.hosts, 1))
    # Two remote relatives of one host need not show that they are related.
    expected = guests.similarities[a] * guests.similarities[b]
    if not (sure := expected > 2 * _LEAST_SIMILARITY).any():
        return False
    found = scorer.similarity(guests.records[a[sure]], guests.records[b[sure]])
    return bool((found < expected[sure] / 4).mean() >= _LEAST_APART)


def _cut(whole: Side, sixths: int) -> tuple[Side, Side]:
    """Return what is before and what is after so many sixths of each sequence."""
    starts, lengths = np.asarray(whole.starts), np.asarray(whole.lengths)
    cut = np.maximum(lengths * sixths // 6, 1)
    return Side(whole.codes, starts, cut), Side(whole.codes, starts + cut, lengths - cut)


def _repeating(scorer: PairScorer, guests: Guests) -> Guests:
    """Keep the guests that have each half of the host twice: before some point, and after it."""
    whole, twice = scorer.whole(guests.records), np.ones(len(guests.records), bool)
    for half in _cut(scorer.whole(guests.hosts), 3):
        scores = [[scorer.scores(half, side) for side in _cut(whole, at)] for at in range(1, 6)]
        twice &= np.min(scores, axis=1).max(axis=0) > _SECOND_COPY * np.max(scores, axis=(0, 1))
    return guests.where(twice)


def find_guests(job: Job, sequences: Sequences) -> tuple[Guests, Guests]:
    """Return the fragments, and the rows with a tandem repeat. No host is among either."""
    lengths = sequences.lengths
    usual = np.sort(lengths)[(len(lengths) - 1) // 2]
    is_short, is_long = lengths * _LENGTH_FACTOR < usual, lengths > usual * _LENGTH_FACTOR
    if len(lengths) < 3 or not (is_short | is_long).any():
        return NO_GUESTS, NO_GUESTS
    scorer, repeating = PairScorer(sequences), NO_GUESTS
    short, long, rest = map(np.flatnonzero, (is_short, is_long, ~is_short & ~is_long))
    if len(long):
        sample = _with_hosts(job, scorer, _spaced(rest, _SAMPLE), _spaced(long, _SAMPLE))
        if _are_scattered(scorer, sample):
            return _with_hosts(job, scorer, np.flatnonzero(~is_long), long), NO_GUESTS
        if len((related := _with_hosts(job, scorer, long, rest)).records):
            repeating = _repeating(scorer, related)
    return _with_hosts(job, scorer, short, rest), repeating
