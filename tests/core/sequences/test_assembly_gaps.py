import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bioseq_cli.core.sequences import assembly_gaps
from bioseq_cli.core.sequences.assembly_gaps import contigs_of, gaps_of
from tests.support import sequences

RECORDS = st.lists(
    st.lists(st.sampled_from(["A", "cg", "N", "nNNN", "N" * 10]), min_size=1).map("".join),
    min_size=1,
    max_size=4,
)


@given(RECORDS, st.sampled_from([1, 3, 1000]), st.integers(1, 12), st.integers(0, 20))
def test_gaps_are_the_long_runs_of_each_record(monkeypatch, rows, part, shortest, first):
    monkeypatch.setattr(assembly_gaps, "_PART", part)
    records = sequences(*rows)
    expected = [
        (origin + run.start(), origin + run.end())
        for origin, row in zip(records.offsets, rows, strict=False)
        for run in re.finditer(f"[Nn]{{{shortest},}}", row)
    ]
    gaps, length = gaps_of(records, shortest), len(records.letters)
    assert list(zip(*gaps, strict=True)) == expected
    inside = [any(start <= at < stop for start, stop in expected) for at in range(length)]
    own = slice(min(first, length), min(first + 15, length))
    assert gaps.mask(own).tolist() == inside[own]
    before = gaps.letters_before(np.arange(length + 1))
    assert before.tolist() == [sum(inside[:at]) for at in range(length + 1)]


@given(RECORDS)
def test_contigs_lie_between_the_gaps(rows):
    contigs = contigs_of(sequences(*rows))
    expected = [piece for row in rows for piece in re.split("[Nn]{10,}", row) if piece]
    assert [contigs[at].tobytes().decode() for at in range(len(contigs))] == expected
