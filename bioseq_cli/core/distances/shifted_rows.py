"""Notices rows that are taken as aligned only because their lengths happen to be equal.

Each row is compared with the first alone, in linear time, and only a few suspect windows are
realigned. The limits below trade false warnings against missed shifts. They were chosen ad hoc,
and no script tuned them.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Flags, slices
from bioseq_cli.core.runtime.errors import name_list, shown
from bioseq_cli.core.sequences.alphabet import UNKNOWN, reverse_complement
from bioseq_cli.core.sequences.records import Alignment

if TYPE_CHECKING:
    from bioseq_cli.core.align.scoring import Scoring

# Differences are counted in blocks of columns, and a window is two blocks. It is suspect if this
# many of its letters differ: 58% for DNA and 75% for protein, to about 75% and 94% if unrelated.
_BLOCK = {"DNA": 12, "protein": 6}
_SUSPECT = {"DNA": 14, "protein": 9}
_ROWS_TRIED = 3
# A suspect window is aligned with these flanks, and may move this far.
_FLANK, _MOST_SHIFT = 100, 1000
# Realigning must gain 45 + 80 p thirds of a nat, where p is the proportion of the row that differs.
# Chosen ad hoc, so that simulated alignments do not reach it.
_GAIN, _GAIN_IF_DIVERGED = 45, 80
# Related rows have more identities than chance by this many standard deviations. Fewer columns than
# these could not show it.
_LEAST_Z, _LEAST_COLUMNS = 3, 100


def _compared(alignment: Alignment) -> Iterator[tuple[slice, Bytes, Flags]]:
    """Yield some rows at a time: which, their codes, and where each differs from the first row."""
    rows, table = alignment.rows, alignment.alphabet.codes.tobytes()
    first = alignment.alphabet.codes[rows[0]]
    for part in slices(len(rows), max(1, (1 << 20) // rows.shape[1])):
        codes = np.frombuffer(rows[part].tobytes().translate(table), np.uint8)
        codes = codes.reshape(-1, len(first)) | (first == UNKNOWN) * np.uint8(UNKNOWN)
        yield part, codes, (codes != first) & (codes != UNKNOWN)


def _is_like_chance(first: Bytes, other: Bytes, letters: int) -> bool:
    """Tell whether two rows of codes have hardly more identities than unrelated ones would."""
    known = other != UNKNOWN
    a, b = (np.bincount(row[known], minlength=letters) / known.sum() for row in (first, other))
    expected = float(a @ b)
    excess = (first == other)[known].mean() - expected
    return bool(excess < _LEAST_Z * np.sqrt(expected * (1 - expected) / known.sum()))


def _best_fit(alignment: Alignment, window: Bytes, centre: int, scoring: "Scoring") -> int:
    """Return the best score of a window anywhere near this column of the first row."""
    from bioseq_cli.core.align.paths import Side, find_scores
    from bioseq_cli.core.align.scoring import Mode

    near = alignment.rows[0, max(centre - _MOST_SHIFT, 0) : centre + _MOST_SHIFT]
    a, b = (Side(scoring.codes[x], np.array([0]), np.array([len(x)])) for x in (window, near))
    return int(find_scores(a, b, scoring, Mode.FIT)[0])


def _better_way(alignment: Alignment, row: int, centre: int, divergence: float) -> str | None:
    """Say how the row fits the first far better around this column, if it does."""
    from bioseq_cli.core.distances.scored_pairs import guide_scoring

    scoring = guide_scoring(alignment.alphabet)
    columns = slice(max(centre - _FLANK, 0), centre + _FLANK)
    first, window = alignment.rows[[0, row], columns]
    least = scoring.table[scoring.codes[window], scoring.codes[first]].sum()
    least = max(least, 0) + _GAIN + _GAIN_IF_DIVERGED * divergence
    if _best_fit(alignment, window, centre, scoring) > least:
        return "with gaps"
    if alignment.alphabet.kind == "DNA":
        reverse = np.frombuffer(reverse_complement(window.tobytes()), np.uint8)
        if _best_fit(alignment, reverse, alignment.rows.shape[1] - centre, scoring) > least:
            return "on the other strand"
    return None


def sign_of_no_alignment(alignment: Alignment) -> str | None:
    """Describe what suggests that these rows without gaps are not aligned, if anything does."""
    names, kind = alignment.names, alignment.alphabet.kind
    if kind not in _BLOCK or alignment.rows.shape[1] < 2 * _BLOCK[kind]:
        return None
    block, first = _BLOCK[kind], alignment.alphabet.codes[alignment.rows[0]]
    excess, centres = np.zeros(len(names)), np.zeros(len(names), np.int64)
    unrelated: list[str] = []
    for part, codes, differs in _compared(alignment):
        whole = differs[:, len(first) % block :].view(np.uint8)  # An end is the likelier to slip.
        blocks = np.einsum("rbc->rb", whole.reshape(len(whole), -1, block))
        windows = blocks[:, 1:] + blocks[:, :-1]
        worst, differences = windows.max(axis=1), np.count_nonzero(differs, axis=1)
        expected = 2 * block * differences / len(first)
        excess[part] = np.where(worst >= _SUSPECT[kind], worst - expected + 1, 0)
        centres[part] = len(first) % block + block * (windows.argmax(axis=1) + 1)
        sites = np.count_nonzero(codes != UNKNOWN, axis=1)
        for at in np.flatnonzero((sites >= _LEAST_COLUMNS) & (2 * differences > sites)).tolist():
            if _is_like_chance(first, codes[at], len(alignment.alphabet)):
                unrelated.append(names[part.start + at])
    for row in np.argsort(-excess, kind="stable")[:_ROWS_TRIED].tolist():
        divergence = float((alignment.alphabet.codes[alignment.rows[row]] != first).mean())
        if excess[row] > 0 and (way := _better_way(alignment, row, int(centres[row]), divergence)):
            return f"{shown(names[row])} fits {shown(names[0])} far better {way}"
    if unrelated:
        return f"{shown(names[0])} shows no evidence of homology with {name_list(unrelated)}"
    return None
