from functools import partial

import numpy as np
import pytest

from bioseq_cli.core.distances.clustering import neighbour_joining, upgma
from bioseq_cli.core.distances.least_squares import fitted, least_squares, sum_of_squares
from bioseq_cli.core.runtime.job import Job
from tests.references import trees as reference
from tests.references.trees import clades, path_lengths, split_lengths
from tests.support import matrix_of, tree_of

SIZES = [*range(3, 25), 40]
bionj = partial(neighbour_joining, weighted=True)


def random_square(tips):
    lower = np.tril(np.random.default_rng(tips).uniform(1, 2, (tips, tips)), -1)
    return lower + lower.T


def random_additive(tips):
    random = np.random.default_rng(tips)
    nodes, branches = [frozenset([tip]) for tip in range(tips)], {}
    while len(nodes) > 1:
        a, b = (nodes.pop(random.integers(len(nodes))) for _ in range(2))
        branches.update({a: random.uniform(0.01, 1), b: random.uniform(0.01, 1)})
        nodes.append(a | b)
    return path_lengths(branches, tips)


@pytest.mark.parametrize("tips", SIZES)
def test_the_references_recover_the_trees_that_they_should(tips):
    additive = random_additive(tips)
    assert path_lengths(reference.neighbour_joining(additive), tips) == pytest.approx(additive)
    assert path_lengths(reference.bionj(additive), tips) == pytest.approx(additive)
    ultrametric = path_lengths(reference.upgma(random_square(tips)), tips)
    assert path_lengths(reference.upgma(ultrametric), tips) == pytest.approx(ultrametric)


@pytest.mark.parametrize("tips", SIZES)
def test_kernels_equal_the_references(tips):
    square = random_square(tips)
    for method, plain in (
        (neighbour_joining, reference.neighbour_joining),
        (bionj, reference.bionj),
    ):
        joined = clades(method(Job(), matrix_of(square)))
        assert path_lengths(joined, tips) == pytest.approx(path_lengths(plain(square), tips))
    assert clades(upgma(Job(), matrix_of(square))) == pytest.approx(reference.upgma(square))


@pytest.mark.parametrize("seed", range(12))
def test_pruning_is_exact_far_from_a_metric_and_among_ties(seed):
    random = np.random.default_rng(seed)
    cells = random.integers(1, 4, (45, 45)) * 1.0 if seed % 2 else random.lognormal(0, 2, (45, 45))
    square = np.tril(cells, -1) + np.tril(cells, -1).T
    found = path_lengths(clades(bionj(Job(), matrix_of(square))), 45)
    np.testing.assert_allclose(found, path_lengths(reference.bionj(square), 45), 1e-7, 1e-7)
    if not seed % 2:
        found = path_lengths(clades(neighbour_joining(Job(), matrix_of(square))), 45)
        np.testing.assert_allclose(
            found, path_lengths(reference.neighbour_joining(square), 45), 1e-7, 1e-7
        )


@pytest.mark.parametrize("method", [neighbour_joining, bionj, least_squares])
@pytest.mark.parametrize("tips", [2, 3, 4, 5, 6, 8, 13, 30, 120])
def test_any_additive_tree_is_recovered(method, tips):
    for widest in (2, 4):
        newick = reference.random_newick(np.random.default_rng(tips), tips, widest)
        true = split_lengths(tree_of(newick))
        found = split_lengths(method(Job(), matrix_of(path_lengths(true, tips))))
        assert {side: length for side, length in found.items() if length} == pytest.approx(true)


@pytest.mark.parametrize("tips", [2, 3, 7, 30])
def test_upgma_recovers_any_ultrametric_tree(tips):
    true = reference.upgma(random_square(tips))
    assert clades(upgma(Job(), matrix_of(path_lengths(true, tips)))) == pytest.approx(true)


@pytest.mark.parametrize("tips", range(2, 30))
def test_fitted_lengths_equal_scipys(tips):
    random = np.random.default_rng(tips)
    for widest, spread in ((2, 0.3), (2, 2), (4, 0.3), (4, 2)):
        lower = np.tril(random.lognormal(0, spread, (tips, tips)), -1)
        square, given = lower + lower.T, tree_of(reference.random_newick(random, tips, widest))
        found = fitted(matrix_of(square), given)
        expected = reference.least_squares(square, split_lengths(given))
        assert found.lengths[1:].min() >= 0
        assert (
            (path_lengths(split_lengths(found), tips) - square) ** 2
        ).sum() / 2 == pytest.approx(expected)
        assert sum_of_squares(matrix_of(square), found) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_the_spr_search_finds_the_best_of_all_small_trees(seed):
    random, tips = np.random.default_rng(seed), 5 + seed % 3
    true = split_lengths(tree_of(reference.random_newick(random, tips)))
    lower = np.tril(path_lengths(true, tips) * random.lognormal(0, 0.4, (tips, tips)), -1)
    square = lower + lower.T
    best = min(reference.least_squares(square, sides) for sides in reference.every_topology(tips))
    found = least_squares(Job(), matrix_of(square))
    assert sum_of_squares(matrix_of(square), found) == pytest.approx(best)


def test_the_spr_search_improves_on_neighbour_joining():
    matrix = matrix_of(random_square(25))
    start = fitted(matrix, neighbour_joining(Job(), matrix.copy()))
    assert sum_of_squares(matrix, least_squares(Job(), matrix)) < 0.99 * sum_of_squares(
        matrix, start
    )


@pytest.mark.parametrize("method", [neighbour_joining, bionj, upgma])
def test_ties_join_the_earliest_pair(method):
    found = clades(method(Job(), matrix_of(1 - np.eye(6))))
    assert {frozenset([0, 1]), frozenset([0, 1, 2])} <= set(found)
