"""Pairs with different queries share the vector lanes, and keep their own paths."""

import random

import numpy as np
import pytest

from bioseq_cli.core.align import paths
from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, make_scoring
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from tests.support import random_text, sequences


def side(texts, scoring):
    records = sequences(*texts, alphabet=scoring.alphabet)
    return Side(scoring.encode(records), records.offsets[:-1], records.lengths)


def results(queries, targets, scoring, mode):
    found = find_paths(queries, targets, scoring, mode)
    rows = found.results.tolist()
    assert find_scores(queries, targets, scoring, mode).tolist() == [row[0] for row in rows]
    ends = zip(rows, found.ends, strict=True)
    return rows, [bytes(found.operations[end - row[5] : end]) for row, end in ends]


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("letters", ["AC", "ACGTN", PROTEIN.letters])
@pytest.mark.parametrize("opening", [10, 100, 20_000], ids=["8 bits", "16 bits", "32 bits"])
@pytest.mark.parametrize("shortest", [1, 80])
def test_lanes_give_the_paths_of_stripes(simd, monkeypatch, mode, letters, opening, shortest):
    draw, alphabet = random.Random(opening), PROTEIN if len(letters) > 5 else DNA
    scoring = make_scoring(matrix_for(alphabet), alphabet, opening)
    queries = [random_text(draw.randint(shortest, 80), letters, n) for n in range(150)]
    targets = [
        x[draw.randrange(len(x)) :] + random_text(draw.randint(0, 30), letters, -n)
        for n, x in enumerate(queries, 1)
    ]
    problem = side(queries, scoring), side(targets, scoring), scoring, mode
    with monkeypatch.context() as patch:
        patch.setattr(paths, "suits_lanes", lambda *_: False)
        expected = results(*problem)
    monkeypatch.setattr(paths, "_PAIR_COST", 1e9)
    striped, in_stripes = [], paths._Dispatcher._in_stripes
    monkeypatch.setattr(
        paths._Dispatcher, "_in_stripes", lambda *x: (striped.append(x), in_stripes(*x))
    )
    assert results(*problem) == expected
    assert len(striped) <= 2  # A last pair may be left alone, with and without its traceback.


def test_paired_reads_go_into_lanes_by_themselves(simd, monkeypatch):
    scoring = make_scoring(matrix_for(DNA), DNA)
    reads = side([random_text(150, seed=n) for n in range(128)], scoring)
    monkeypatch.setattr(paths, "StripedPair", None)
    assert np.asarray(find_paths(reads, reads, scoring, Mode.GLOBAL).results)[:, 0].min() == 1500
