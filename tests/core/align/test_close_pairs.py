"""The cut-off saves work on long pairs, and never changes a path."""

import random

import numpy as np
import pytest

from bioseq_cli.core.align import stripes
from bioseq_cli.core.align.close_pairs import reached_score, waypoints
from bioseq_cli.core.align.kernels.anchors import chain
from bioseq_cli.core.align.matrices import built_in_matrix
from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, ScoreMatrix, make_scoring
from bioseq_cli.core.align.stripes import LENGTH, StripedPair
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from tests.support import random_text, shrink_blocks

EDNAFULL = make_scoring(built_in_matrix("EDNAFULL"), DNA)


def mutated(text, rate, draw, letters="ACGT", longest_gap=4):
    """Change so many letters, of which a third start an insertion or a deletion."""
    parts, at = [], 0
    while at < len(text):
        kind, size = draw.random() / rate if rate else 1, draw.randint(1, longest_gap)
        if kind < 1 / 6:
            parts += draw.choices(letters, k=size)
        elif kind >= 1 / 3:
            parts.append(draw.choice(letters) if kind < 1 else text[at])
        at += 0 if kind < 1 / 6 else size if kind < 1 / 3 else 1
    return "".join(parts) or text


def coded(text, scoring):
    return memoryview(text.encode().translate(scoring.plain_codes))


def path_of(query, target, scoring, mode, reached=None, traced=True):
    operations = memoryview(bytearray(len(query) + len(target))) if traced else None
    pair = StripedPair(coded(query, scoring), coded(target, scoring), scoring, mode, operations)
    result = pair.result(reached)
    return (result, bytes(operations[len(operations) - result[LENGTH] :])) if traced else result[0]


def random_waypoints(rows, columns, draw):
    """Return cells that rise in both directions, from an edge to an edge."""
    count = draw.randint(2, min(rows, columns, 4) + 1)
    points = [sorted(draw.sample(range(size + 1), count)) for size in (rows, columns)]
    draw.choice(points)[0] = 0
    side = draw.randrange(2)
    points[side][-1] = (rows, columns)[side]
    return points


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("factor", [1, 700, 100_001])
def test_any_lower_bound_gives_the_path_of_the_whole_matrix(simd, monkeypatch, mode, factor):
    draw, cases = random.Random(f"{mode}{factor}"), []
    for _ in range(120):
        letters = draw.choice(["AC", "ACGT"])
        query = random_text(draw.randint(1, 150), letters, draw.random())
        target = mutated(query, draw.choice([0, 0.02, 0.1, 0.9]), draw, letters)
        if draw.random() < 0.4:
            target = random_text(draw.randint(0, 30)) + target[draw.randrange(len(target)) :]
        query, target = draw.sample([query, target], 2)
        lift = draw.choice([0, 4, 7])
        values = [factor * (draw.randint(-5, 2) + lift * (i % 5 == 0)) for i in range(16)]
        costs = [factor * draw.randint(0, 6) for _ in range(4)]
        ends = costs[2:] if mode == Mode.GLOBAL and draw.random() < 0.5 else None
        matrix = ScoreMatrix("test", "ACGT", np.reshape(values, (4, 4)).tolist())
        case = query, target, make_scoring(matrix, DNA, *costs[:2], ends), mode
        cases.append((case, path_of(*case)))
    for case, expected in cases:
        shrink_blocks(monkeypatch, draw.choice([1, 3, 8]))
        query, target, scoring, _ = case
        score, points = expected[0][0], random_waypoints(len(query), len(target), draw)
        bound = reached_score(coded(query, scoring), coded(target, scoring), points, scoring, mode)
        assert bound <= score
        for reached in (None, score, bound, score - factor * draw.randint(1, 9)):
            assert path_of(*case, reached) == expected
            assert path_of(*case, reached, traced=False) == score


def long_pairs():
    draw = random.Random(1)
    genome = random_text(6000)
    near = mutated(genome, 0.02, draw)
    return {
        "close": (genome, near),
        "identical": (genome, genome),
        "long deletion": (genome, near[:2000] + near[3500:]),
        "long insertion": (near[:2000] + near[3500:], genome),
        "overhangs": (genome[:5000], near[1200:]),
        "inside": (near[1000:4000], genome),
        "unrelated end": (genome, near[:4500] + random_text(1500, seed=2)),
        "moved": (genome, near[1000:] + near[:1000]),
        "masked": (genome, near[:3000] + "N" * 400 + near[3400:]),
        "tandem": (genome[:171] * 35, mutated(genome[:171] * 33, 0.01, draw)),
    }


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("name", long_pairs())
def test_long_pairs_get_a_bound_and_the_same_path(simd, monkeypatch, mode, name):
    query, target = long_pairs()[name]
    codes = coded(query, EDNAFULL), coded(target, EDNAFULL)
    reached = reached_score(*codes, waypoints(*codes), EDNAFULL, mode)
    found = path_of(query, target, EDNAFULL, mode, reached)
    assert reached <= found[0][0]
    if name in ("close", "identical", "long deletion", "long insertion", "inside", "masked"):
        assert reached >= found[0][0] - 2000
    monkeypatch.setattr(stripes, "SHORT_CELLS", 1 << 40)
    assert found == path_of(query, target, EDNAFULL, mode)


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("traced", [True, False])
def test_the_cells_that_are_filled_follow_the_differences(monkeypatch, mode, traced):
    cells, kernel = [], StripedPair._kernel

    def counting(self, block):
        cells.append((block.bottom - block.top) * (block.last - block.first))
        return kernel(self, block)

    monkeypatch.setattr(StripedPair, "_kernel", counting)
    texts = [query := random_text(40_000), mutated(query, 0.01, random.Random(1))]
    a, b = (Side(coded(x, EDNAFULL), np.array([0, 0]), np.array([len(x)] * 2)) for x in texts)
    (find_paths if traced else find_scores)(a, b, EDNAFULL, mode)
    assert 0 < sum(cells) < 2 * 0.06 * 40_000**2


@pytest.mark.parametrize("letters", ["ACGT", PROTEIN.letters, "AC"])
def test_anchors_are_shared_kmers_in_order_and_unrelated_pairs_have_none(letters):
    first = random_text(20_000, letters).encode()
    second = mutated(first.decode(), 0.01, random.Random(2), letters).encode()
    for a, b in ((first, second), (second, first)):
        rows, columns, share = chain(a, b)
        assert share > 0.7
        assert len(rows) > 400
        assert (np.diff([rows, columns]) > 0).all()
        assert all(a[i : i + 5] == b[j : j + 5] for i, j in zip(rows, columns, strict=True))
    assert waypoints(first, random_text(20_000, letters, seed=5).encode()) is None
