"""Dropped columns get their places again, and no join is undone."""

import numpy as np
import pytest

from bioseq_cli.core.msa import progressive
from bioseq_cli.core.msa.guides.guide import numbered_guide
from bioseq_cli.core.msa.profiles import ProfileAlignment, new_columns
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees.tree import tree_from_joins
from tests.support import sequences


@pytest.mark.parametrize("shares", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_every_column_of_every_join_is_one_column_in_the_end(monkeypatch, shares, seed):
    monkeypatch.setattr(progressive, "_JOINS_AT_ONCE", 4)
    random, count = np.random.default_rng(seed), 2 + seed % 12
    records = sequences(*("A" * size for size in random.integers(1, 9, count)))
    parents, free = [0] * (2 * count - 1), list(range(count))
    for node in range(count, 2 * count - 1):
        for _ in range(2):
            parents[free.pop(random.integers(len(free)))] = node
        free.append(node)
    tree = tree_from_joins(list(map(str, range(count))), parents, np.ones(len(parents)))
    finished = []  # the letters of each column that was dropped, and then of the root's

    def single(record):
        return [[letter] for letter in range(*records.offsets[record : record + 2])]

    def join(a, b, _):
        paired = random.integers(min(len(a), len(b)) + 1)
        kinds = b"M" * paired + b"I" * (len(a) - paired) + b"D" * (len(b) - paired)
        operations = random.permutation(np.frombuffer(kinds, np.uint8))
        columns, kept = [[] for _ in kinds], random.random(len(kinds)) < 0.7
        kept[random.integers(len(kinds))] = True
        for side, places in zip((a, b), new_columns(operations), strict=True):
            for letters, place in zip(side, places, strict=True):
                columns[place] += letters
        finished.extend(columns[at] for at in np.flatnonzero(~kept))
        join.last = [columns[at] for at in np.flatnonzero(kept)]
        return join.last, progressive.Join(ProfileAlignment(operations, kept * 1.0, 0), kept)

    found = progressive.align_along(Job(), records, numbered_guide(tree), single, join, shares)
    layout, whole = found.layout, [*finished, *join.last]
    assert all((np.diff(layout.of(record)) > 0).all() for record in range(count))
    assert all(len(set(layout.columns[letters])) == 1 for letters in whole)
    assert set(layout.columns) == set(range(layout.width))
    assert shares or layout.width == len(whole)
    for node, columns in found.join_columns():
        below = np.concatenate(list(map(layout.of, found.guide.records_below(node))))
        assert set(columns) <= set(below)
