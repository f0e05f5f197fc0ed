from itertools import product

import numpy as np
import pytest

from bioseq_cli.core.parsimony import column_support
from bioseq_cli.core.parsimony.column_support import unsupported
from bioseq_cli.core.trees.editing import collapsed
from bioseq_cli.core.trees.splits import Taxa
from tests.references.trees import random_newick
from tests.support import patterns_from, tree_of

MEANINGS = {"A": "A", "C": "C", "G": "G", "R": "AG", "N": "ACG"}


def changes_in_cheapest_histories(tree, column):
    """The nodes below a change, found by listing every history."""
    choices = [MEANINGS[column.get(label, "N")] for label in tree.labels]
    histories = np.array(list(product(*choices)))
    changes = histories != histories[:, np.maximum(tree.parents, 0)]
    return changes[changes.sum(axis=1) == changes.sum(axis=1).min()].any(axis=0)


@pytest.mark.parametrize("seed", range(40))
def test_a_branch_is_supported_if_a_cheapest_history_changes_on_it(seed):
    random = np.random.default_rng(seed)
    tree = tree_of(random_newick(random, 8, 3))
    tree = collapsed(tree, Taxa(tree.tip_names, "").splits(tree, "").redundant(tree))
    letters = random.choice(list("AAACCCGR"), (2, len(tree.tips)))
    columns = [dict(zip(tree.tip_names, own, strict=True)) for own in letters]
    changed = np.any([changes_in_cheapest_histories(tree, column) for column in columns], axis=0)
    expected = ~changed & ~tree.is_tip
    expected[0] = False
    rows = dict(zip(tree.tip_names, map("".join, letters.T), strict=True))
    assert unsupported(tree, patterns_from(rows)[0]).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("columns", "movable", "lacking"),
    [
        (["CCAAA"], True, ["abc"]),
        (["CNAAA"], True, ["abc", "ab"]),  # One row's own change is not shared by a missing one.
        (["CCNAA"], True, ["abc"]),
        (["CCNAA"], False, ["abc", "ab"]),
        (["CCNAA", "GGGAA"], True, ["ab"]),  # One branch explains both columns.
        (["CCCAN"], True, ["abc", "ab"]),
    ],
)
@pytest.mark.parametrize("in_parts", [False, True])
def test_missing_data_support_nothing(monkeypatch, columns, movable, lacking, in_parts):
    if in_parts:
        monkeypatch.setattr(
            column_support, "slices", lambda count, _: (slice(at, at + 1) for at in range(count))
        )
    tree = tree_of("(((a,b)ab,c)abc,d,e);")
    rows = dict(zip("abcde", map("".join, zip(*columns, strict=True)), strict=True))
    flags = unsupported(tree, patterns_from(rows)[0], movable)
    assert [tree.labels[node] for node in np.flatnonzero(flags)] == lacking
