"""Rooting, comparing and summing up, beside plain sets of taxa."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from bioseq_cli.core.distances.all_pairs import matrix_of
from bioseq_cli.core.distances.path_lengths import PathLengths
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.trees import editing
from bioseq_cli.core.trees.compare import TreeSet
from bioseq_cli.core.trees.consensus import consensus
from bioseq_cli.core.trees.splits import Taxa
from bioseq_cli.core.trees.supports import SplitSupport, support_label, supports_of
from tests.references.trees import path_lengths, random_newick, split_lengths, splits
from tests.support import tree_of

SEEDS = range(40)


def forest(seed, count):
    random, tips = np.random.default_rng(seed), 2 + seed % 9
    trees = [tree_of(random_newick(random, tips, 2 + seed % 2 * 2)) for _ in range(count)]
    return trees, Taxa([str(tip) for tip in range(tips)], "")


def with_supports(tree, others, taxa):
    votes = SplitSupport(tree, taxa.splits(tree, ""))
    for other in others:
        votes.add(taxa.splits(other, "").keys)
    return votes.labelled()


def assert_same_splits(found, given, extra=()):
    a, b = splits(found), splits(given)
    assert set(a) - set(extra) == set(b) - set(extra)
    for side, (length, labels) in b.items():
        assert a[side] == (pytest.approx(length), labels)


@pytest.mark.parametrize("seed", SEEDS)
def test_path_lengths(seed):
    [tree], taxa = forest(seed, 1)
    order = taxa.numbers(tree, "")
    expected = path_lengths(split_lengths(tree), len(order))[np.ix_(order, order)]
    np.testing.assert_allclose(matrix_of(Job(), PathLengths(tree)).square(), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_rerooting_keeps_splits_supports_and_path_lengths(seed):
    trees, taxa = forest(seed, 30)
    tree, tips = with_supports(trees[0], trees, taxa), len(taxa.names)
    everything, sides = frozenset(range(tips)), set(splits(tree))
    for size in range(1, min(tips, 4)):
        for group in map(frozenset, combinations(range(tips), size)):
            names, side = list(map(str, group)), everything - group if 0 in group else group
            if any(side & other not in (side, other, frozenset()) for other in sides):
                with pytest.raises(DataError, match="no branch parts"):
                    editing.rerooted_on_outgroup(tree, names, "")
                continue
            rooted = editing.rerooted_on_outgroup(tree, names, "")
            assert_same_splits(rooted, tree, [side])
            assert np.count_nonzero(rooted.parents == 0) == 2
            assert set(rooted.tip_names[: rooted.tip_ranges[1][1]]) == set(names)

    rooted = editing.rerooted_at_midpoint(tree, "")
    assert_same_splits(rooted, tree)
    depths, first = rooted.depths(rooted.lengths)[rooted.tips], rooted.tip_ranges[1][1]
    half = path_lengths(split_lengths(tree), tips).max() / 2
    assert (depths[:first].max(), depths[first:].max()) == pytest.approx((half, half))


@pytest.mark.parametrize("seed", SEEDS)
def test_collapsing_removes_weak_splits_and_keeps_depths(seed):
    trees, taxa = forest(seed, 3)
    tree = with_supports(trees[0], trees, taxa)
    found = editing.collapsed(tree, supports_of(tree) < 50, True)
    assert set(splits(found)) == {
        s for s, (_, labels) in splits(tree).items() if labels != {"33.3"}
    }
    before, after = (each.depths(each.lengths)[each.tips] for each in (tree, found))
    np.testing.assert_allclose(after, before)


@pytest.mark.parametrize("seed", SEEDS)
def test_robinson_foulds_and_branch_score_equal_their_definitions(seed):
    trees, taxa = forest(seed, 6)
    held = TreeSet(taxa.splits(tree, "") for tree in trees[:5])
    for tree in trees[3:]:
        found, a = held.distances_to(taxa.splits(tree, ""), 1), split_lengths(tree)
        for at, b in enumerate(map(split_lengths, trees[1:5])):
            inner = sum(1 < len(side) < len(taxa.names) - 1 for side in [*a, *b])
            assert found.robinson_foulds[at] == len(set(a) ^ set(b))
            assert found.normalised[at] == found.robinson_foulds[at] / max(inner, 1)
            squares = sum((a.get(side, 0) - b.get(side, 0)) ** 2 for side in a | b)
            assert found.branch_score[at] == pytest.approx(squares**0.5)


@pytest.mark.parametrize("rule", ["strict", "majority", "greedy"])
@pytest.mark.parametrize("seed", SEEDS)
def test_consensus(seed, rule):
    distinct, taxa = forest(seed, 4)
    # With these weights, splits of different trees are never equally frequent.
    trees = [tree for at, tree in enumerate(distinct) for _ in range([2, 4, 8, 5][at])]
    each = list(map(split_lengths, trees))
    counts, kept = Counter(side for own in each for side in own), {}
    for side, count in counts.most_common():
        fits = all(side & other in (side, other, frozenset()) for other in kept)
        if count >= {"strict": 19, "majority": 10, "greedy": 1}[rule] and fits:
            label = {support_label(count, 19)} if 1 < len(side) < len(taxa.names) - 1 else set()
            kept[side] = pytest.approx(sum(own.get(side, 0) for own in each) / count), label
    assert splits(consensus(Job(), taxa.names, (taxa.splits(t, "") for t in trees), rule)) == kept


@pytest.mark.parametrize("rule", ["strict", "majority", "greedy"])
@pytest.mark.parametrize("seed", SEEDS[:15])
def test_a_weight_counts_as_so_many_copies(seed, rule):
    distinct, taxa = forest(seed, 4)
    each = list(zip(distinct, [2, 4, 8, 5], strict=True))
    copies = [taxa.splits(tree, "") for tree, count in each for _ in range(count)]
    weighted = [taxa.splits(replace(tree, weight=count / 7), "") for tree, count in each]
    found, expected = (consensus(Job(), taxa.names, own, rule) for own in (weighted, copies))
    assert found.labels == expected.labels
    assert_same_splits(found, expected)


def named_clades(tree):
    first, stop = tree.tip_ranges
    return {
        name: frozenset(tree.tip_names[first[node] : stop[node]])
        for node, label in enumerate(tree.labels)
        for name in re.findall(r"g__\d+", label)
    }


def with_taxa(tree):
    """With a name in GTDB's style for every clade."""
    each = enumerate(zip(tree.labels, tree.is_tip, strict=True))
    return replace(tree, labels=[x if tip else f"{x}:g__{n}".lstrip(":") for n, (x, tip) in each])


@pytest.mark.parametrize("seed", SEEDS)
def test_rerooting_keeps_just_the_taxa_whose_clades_survive(seed):
    trees, taxa = forest(seed, 30)
    plain = with_supports(trees[0], trees, taxa)
    named, (first, stop) = with_taxa(plain), plain.tip_ranges
    for node in range(1, len(plain.parents)):
        if len(outgroup := plain.tip_names[first[node] : stop[node]]) == len(plain.tips):
            continue
        found, expected = (
            editing.rerooted_on_outgroup(tree, outgroup, "") for tree in (named, plain)
        )
        np.testing.assert_array_equal(supports_of(found), supports_of(expected))
        clades = set(named_clades(with_taxa(expected)).values())
        surviving = {name: tips for name, tips in named_clades(named).items() if tips in clades}
        assert named_clades(found) == surviving


def test_a_support_is_0_or_100_only_if_it_is():
    found = [support_label(count, 10_000) for count in (0, 1, 5000, 6666, 9999, 10_000)]
    assert found == ["0", "0.1", "50", "66.7", "99.9", "100"]
