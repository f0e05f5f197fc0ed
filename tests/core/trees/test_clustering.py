import numpy as np
import pytest

from bioseq_cli.core.evolution.matrix import DistanceMatrix
from bioseq_cli.core.job import Job
from bioseq_cli.core.trees.clustering import neighbour_joining, upgma
from tests.references import trees as reference
from tests.references.trees import clades, path_lengths

SIZES = [*range(3, 25), 40]


def matrix_of(square):
    names = [str(tip) for tip in range(len(square))]
    return DistanceMatrix(names, square[np.tril_indices(len(square), -1)])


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
    ultrametric = path_lengths(reference.upgma(random_square(tips)), tips)
    assert path_lengths(reference.upgma(ultrametric), tips) == pytest.approx(ultrametric)


@pytest.mark.parametrize("tips", SIZES)
def test_kernels_equal_the_references(tips):
    square = random_square(tips)
    joined = clades(neighbour_joining(Job(), matrix_of(square)))
    expected = reference.neighbour_joining(square)
    assert path_lengths(joined, tips) == pytest.approx(path_lengths(expected, tips))
    assert clades(upgma(Job(), matrix_of(square))) == pytest.approx(reference.upgma(square))


def test_neighbour_joining_recovers_a_large_additive_tree():
    additive = random_additive(300)
    found = clades(neighbour_joining(Job(), matrix_of(additive)))
    np.testing.assert_allclose(path_lengths(found, 300), additive, rtol=1e-8)


@pytest.mark.parametrize("method", [neighbour_joining, upgma])
def test_ties_join_the_earliest_pair(method):
    found = clades(method(Job(), matrix_of(1 - np.eye(6))))
    assert {frozenset([0, 1]), frozenset([0, 1, 2])} <= set(found)
