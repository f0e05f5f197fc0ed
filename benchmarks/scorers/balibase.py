"""The sum-of-pairs (SP) and total-column (TC) scores of a multiple alignment.

They are those of BAliBASE (Thompson, Plewniak and Poch 1999), over the core columns of a reference
alignment, which are in upper case. The time is linear in the size of the alignments.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from math import comb
from typing import NamedTuple

_GAPS = "-."


class Accuracy(NamedTuple):
    """The fractions of the reference's core pairs (SP) and core columns (TC) that are found."""

    sp: float
    tc: float


def aligned_rows(fasta: str) -> dict[str, str]:
    """Return the rows of aligned FASTA text by name, with their gaps and their case."""
    records = (record.splitlines() for record in f"\n{fasta}".split("\n>")[1:])
    return {title.split()[0]: "".join(lines) for title, *lines in records}


def _residues(row: str) -> list[tuple[int, str]]:
    return [(column, letter) for column, letter in enumerate(row) if letter not in _GAPS]


def accuracy(rows: Mapping[str, str], reference: Mapping[str, str]) -> Accuracy:
    """Score an alignment against the reference, both given as rows by name, in any order.

    A core column counts if it has two residues or more. It is found if they all share a column,
    whatever else is there. A row with more or fewer residues than the reference's is a ValueError.
    """
    # For each core column, how many of its residues went to each column of the tested alignment.
    placements: dict[int, Counter[int]] = defaultdict(Counter)
    for name, true_row in reference.items():
        residues = zip(_residues(true_row), _residues(rows[name]), strict=True)
        for (true_column, letter), (column, _) in residues:
            if letter.isupper():
                placements[true_column][column] += 1
    core = [counts for counts in placements.values() if counts.total() > 1]
    true_pairs = sum(comb(counts.total(), 2) for counts in core)
    found_pairs = sum(comb(together, 2) for counts in core for together in counts.values())
    found_columns = sum(len(counts) == 1 for counts in core)
    return Accuracy(found_pairs / true_pairs, found_columns / len(core))
