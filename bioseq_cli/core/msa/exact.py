"""The multiple alignment with the best sum of pairs, by A* search, for a few short sequences.

Each pair of rows scores as a global alignment does, without the columns where both have a gap. So
affine gaps count exactly (Kececioglu and Starrett 2004), and a state of the search holds each
pair's last kind of column. The best scores of the pairs alone bound what is left (Carrillo and
Lipman 1988).
"""

import heapq
from itertools import combinations

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.msa.layout import MultipleAlignment
from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.records import Sequences

# The limits, chosen ad hoc: the last keeps a search within about a minute and 1 GB.
MOST_SEQUENCES, MOST_LETTERS, _MOST_STATES = 8, 1000, 2_000_000
# What a column is for a pair of rows: bit 0 is set if the first has a letter, and bit 1 the second.
_NEITHER, _FIRST, _SECOND, _BOTH = range(4)
_ADVICE = "drop --exact, or give fewer or shorter sequences"


def _best_rests(a: Bytes, b: Bytes, scoring: Scoring) -> Floats:
    """Return [i, j, last kind of column]: the best score of a[i:] with b[j:], by Gotoh's algorithm.

    It has a spare row and column of -inf.
    """
    rests = np.full((len(a) + 2, len(b) + 2, 4), -np.inf)
    rests[len(a), len(b)] = 0
    scores = np.pad(scoring.table[np.ix_(a, b)], (0, 1))
    down, across = (
        np.where(np.arange(4) == kind, scoring.extension, scoring.opening)
        for kind in (_FIRST, _SECOND)
    )
    for diagonal in range(len(a) + len(b) - 1, -1, -1):
        i = np.arange(max(0, diagonal - len(b)), min(diagonal, len(a)) + 1)
        j = diagonal - i
        gapped = np.maximum(
            rests[i + 1, j, _FIRST, None] - down, rests[i, j + 1, _SECOND, None] - across
        )
        rests[i, j] = np.maximum(gapped, (rests[i + 1, j + 1, _BOTH] + scores[i, j])[:, None])
    return rests


def sum_of_pairs(layout: MultipleAlignment, scoring: Scoring) -> int:
    """Return the sum over the pairs of rows of their global scores, times `scoring.scale`."""
    codes, total = scoring.codes[layout.rows()], 0
    filled = np.zeros(codes.shape, bool)
    for record, row in enumerate(filled):
        row[layout.of(record)] = True
    for a, b in combinations(range(len(codes)), 2):
        kinds = filled[a] + 2 * filled[b]
        total += scoring.table[codes[a, kinds == _BOTH], codes[b, kinds == _BOTH]].sum()
        kinds = kinds[kinds != _NEITHER]
        goes_on = np.diff(kinds, prepend=_BOTH) == 0
        total -= np.where(goes_on, scoring.extension, scoring.opening)[kinds != _BOTH].sum()
    return int(total)


class _Search:
    """A state is the letters that each row has passed, and then each pair's last kind of column."""

    def __init__(self, sequences: Sequences, scoring: Scoring) -> None:
        self._scoring, self._count, self._offsets = scoring, len(sequences), sequences.offsets[:-1]
        self._codes = np.append(scoring.encode(sequences), 0)
        self._pairs = firsts, seconds = np.triu_indices(len(sequences), 1)
        rows = np.split(self._codes[:-1], self._offsets[1:])
        tables = [
            _best_rests(rows[a], rows[b], scoring) for a, b in zip(firsts, seconds, strict=True)
        ]
        self._rests = np.concatenate(tables, axis=None)
        self._starts = np.cumsum([0, *(table.size for table in tables[:-1])])
        self._widths = sequences.lengths[seconds] + 2
        # The columns that can follow, as [column, row]: whether the row has a letter in it.
        self._steps = np.arange(1, 1 << self._count)[:, None] >> np.arange(self._count) & 1
        self._kinds = self._steps[:, firsts] + 2 * self._steps[:, seconds]

    def following(self, state: Integers) -> tuple[Integers, Integers, Floats]:
        """Return the state after each column, the column's score, and the most that can follow."""
        scoring, (firsts, seconds), kinds = self._scoring, self._pairs, self._kinds
        places, last = state[: self._count], state[self._count :]
        letters = self._codes[self._offsets + places]
        gaps = np.where(kinds == last, -scoring.extension, -scoring.opening) * (kinds != _NEITHER)
        scores = np.where(kinds == _BOTH, scoring.table[letters[firsts], letters[seconds]], gaps)
        places, last = places + self._steps, np.where(kinds == _NEITHER, last, kinds)
        cells = self._starts + 4 * (places[:, firsts] * self._widths + places[:, seconds]) + last
        return np.hstack([places, last]), scores.sum(axis=1), self._rests[cells].sum(axis=1)


def require_few_and_short(sequences: Sequences) -> None:
    """Refuse a family that is plainly beyond an exact search."""
    if len(sequences) > MOST_SEQUENCES or sequences.lengths.max() > MOST_LETTERS:
        raise DataError(
            f"--exact takes up to {MOST_SEQUENCES} sequences of {MOST_LETTERS:,} letters, and "
            f"these are {len(sequences):,} of up to {sequences.lengths.max():,}; {_ADVICE}"
        )


def exact_alignment(job: Job, known: MultipleAlignment, scoring: Scoring) -> MultipleAlignment:
    """Return an alignment with the best `sum_of_pairs`. A `known` good one narrows the search."""
    sequences, count = known.sequences, len(known.sequences)
    scoring.encode(sequences)  # for its error about a letter with no score
    if count == 1:
        return known
    search, least = _Search(sequences, scoring), sum_of_pairs(known, scoring)
    start = np.array([0] * count + [_BOTH] * (count * (count - 1) // 2), np.int16).tobytes()
    end = sequences.lengths.astype(np.int16).tobytes()
    reached: dict[bytes, tuple[int, bytes]] = {start: (0, b"")}  # the score, and the state before
    # By falling bound, and among equals the furthest first, so that ties do not widen the search.
    waiting = [(0.0, 0, start, 0)]
    with job.progress("searching", None):
        while not (state := waiting[0][2]).startswith(end):
            *_, score = heapq.heappop(waiting)
            if score < reached[state][0]:
                continue
            states, gains, rests = search.following(np.frombuffer(state, np.int16).astype(np.int64))
            for at in np.flatnonzero(score + gains + rests >= least).tolist():
                key, total = states[at].astype(np.int16).tobytes(), score + int(gains[at])
                if key not in reached or total > reached[key][0]:
                    reached[key] = total, state
                    passed = int(states[at, :count].sum())
                    heapq.heappush(waiting, (-total - float(rests[at]), -passed, key, total))
            if len(reached) > _MOST_STATES:
                raise DataError(f"these sequences differ too much for an exact search; {_ADVICE}")
    path = []
    while state:
        path.append(np.frombuffer(state, np.int16)[:count])
        state = reached[state][1]
    return MultipleAlignment(sequences, np.nonzero(np.diff(path[::-1], axis=0).T)[1])
