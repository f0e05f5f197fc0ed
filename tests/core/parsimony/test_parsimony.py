import numpy as np
import pytest

from bioseq_cli.core.parsimony import search
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from tests.references.phylogeny import fewest_changes
from tests.references.trees import every_topology, newick_of, random_newick, splits
from tests.support import patterns_from, random_text, tree_of

UNIT = 1 - np.eye(4)
WEIGHTED = np.array([[0, 2.5, 1, 2.5], [2.5, 0, 2.5, 0.7], [1, 2.5, 0, 2.1], [2.5, 0.7, 2.1, 0]])


def rows_of(tips, sites, seed=0, letters="ACGTACGTAARY-"):
    return {str(tip): random_text(sites, letters, seed * 100 + tip) for tip in range(tips)}


def score(tree, patterns, costs):
    return search.with_parsimony_lengths(tree, patterns, costs).lengths[1:].sum()


@pytest.mark.parametrize("costs", [None, WEIGHTED])
@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_the_cheapest_of_all_histories(seed, costs):
    tree, rows = (
        tree_of(random_newick(np.random.default_rng(seed), 5, 2 + seed % 2 * 2)),
        rows_of(5, 12, seed),
    )
    columns = ({name: row[site] for name, row in rows.items()} for site in range(12))
    expected = sum(fewest_changes(tree, x, DNA, UNIT if costs is None else costs) for x in columns)
    assert score(tree, patterns_from(rows)[0], costs) == pytest.approx(expected)


@pytest.mark.parametrize(("alphabet", "costs"), [(DNA, None), (PROTEIN, None), (DNA, WEIGHTED)])
@pytest.mark.parametrize("sites", [3, 300, 17_000])
def test_the_fitch_and_sankoff_kernels_equal_that_score(simd, alphabet, costs, sites):
    patterns = patterns_from(rows_of(9, sites, letters="ACGTAADEB-"), alphabet)[0]
    searcher, random = search.ParsimonySearch(patterns, costs), np.random.default_rng(1)
    for radius in (0, 10):
        tree = searcher.tree(searcher.random_start(random, radius))
        assert searcher.kernel.score() == pytest.approx(score(tree, searcher.patterns, costs))


@pytest.mark.parametrize("costs", [None, WEIGHTED])
@pytest.mark.parametrize("seed", range(8))
def test_branch_and_bound_lists_the_best_of_all_trees(monkeypatch, seed, costs):
    tips = 4 + seed % 3
    patterns = patterns_from(rows_of(tips, 9, seed))[0]
    scores = {
        frozenset(x): score(tree_of(newick_of(x)), patterns, costs) for x in every_topology(tips)
    }
    best = {sides for sides, own in scores.items() if own < min(scores.values()) + 1e-9}
    for limit, exact in ((12, True), (3, False)):
        monkeypatch.setattr(search, "EXACT_UP_TO", limit)
        found = search.search(Job(), patterns, costs, [1], False, 200)
        assert (found.exact, len(found.trees)) == (exact, len(best))
        assert {frozenset(splits(tree)) for tree in found.trees} == best


def test_the_exact_search_beats_a_poor_bound():
    patterns = patterns_from(rows_of(10, 60))[0]
    searcher = search.ParsimonySearch(patterns)
    best, _ = searcher.ratchet(np.random.default_rng(1), 50)
    searcher.random_start(np.random.default_rng(1), 0)
    assert searcher.kernel.score() > best
    _, finished = searcher.branch_and_bound(1)
    assert (finished, searcher.kernel.score()) == (True, best)


def test_an_exact_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "_EXACT_BUDGET", 1e4)
    found = search.search(Job(), patterns_from(rows_of(10, 60))[0], None, [1], False)
    assert (found.exact, len(found.trees[0].tips)) == (False, 10)
