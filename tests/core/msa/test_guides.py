"""Guide trees: the LCS, single linkage, division among seeds, and a tree that the user gives."""

import random
from itertools import combinations

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage as scipy_linkage

from bioseq_cli.core.msa import kernels
from bioseq_cli.core.msa.guides import linkage
from bioseq_cli.core.msa.guides.guide import guide_from
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN
from bioseq_cli.core.trees.tree import Tree
from tests.references.msa import lcs_length
from tests.support import random_text, sequences


def clades(guide):
    inner = (node for node, children in enumerate(guide.children) if children)
    return {frozenset(guide.records_below(node).tolist()) for node in inner}


@pytest.mark.parametrize("longest", [31, 32, 100])
def test_bit_parallel_lcs_is_the_textbook_one(simd, longest):
    draw = random.Random(longest)
    texts = [random_text(draw.randint(1, longest), "AACGTN", n) for n in range(69)] + [
        "A" * longest
    ]
    records = sequences(*texts)
    codes = DNA.codes[records.letters]
    found = kernels.lcs.LcsTable(codes, records.offsets, 4).lengths(codes, records.offsets[-7:], 70)
    assert found.tolist() == [
        [lcs_length(a.replace("N", ""), b) for b in texts] for a in texts[-6:]
    ]


def test_single_linkage_is_scipys(simd):
    draw = random.Random(1)
    texts = [random_text(draw.randint(20, 200), PROTEIN.letters, n) for n in range(40)]
    distances = [
        (len(a) + len(b) - 2 * (common := lcs_length(a, b))) ** 0.75 / common
        for a, b in combinations(texts, 2)
    ]
    joins = scipy_linkage(distances, "single")
    expected = [frozenset([record]) for record in range(40)]
    for a, b in joins[:, :2].astype(int):
        expected.append(expected[a] | expected[b])
    # Joins at one height may come in any order.
    clear = np.diff(joins[:, 2], append=np.inf) > 1e-4
    assert clear.sum() > 25
    ours = clades(linkage.linkage_guide(Job(2), sequences(*texts, alphabet=PROTEIN)))
    assert {clade for clade, sure in zip(expected[40:], clear, strict=True) if sure} <= ours


@pytest.mark.parametrize("families", [1, 3])
def test_seeds_divide_a_large_set_by_family(monkeypatch, families):
    monkeypatch.setattr(linkage, "_MOST_CELLS", 0)
    monkeypatch.setattr(linkage, "_SEEDS", 8)
    texts = [
        random_text(80, PROTEIN.letters, n % families) + random_text(n % 7, PROTEIN.letters, n + 9)
        for n in range(150)
    ]
    guide = linkage.linkage_guide(Job(), sequences(*texts, alphabet=PROTEIN))
    assert sorted(guide.records) == list(range(150))
    assert {len(own) for own in guide.children} == {0, 2}
    assert {frozenset(range(first, 150, families)) for first in range(families)} <= clades(guide)


def test_a_given_tree_is_pruned_and_made_binary():
    labels = ["", "a", "", "b", "x", "", "c", "d", "e"]
    tree = Tree(np.array([-1, 0, 0, 2, 2, 0, 5, 5, 5]), np.arange(9.0), labels)
    guide = guide_from(tree, {name: at for at, name in enumerate("abcde")})
    assert clades(guide) == {*map(frozenset, [{0, 1}, {2, 3}, {2, 3, 4}, range(5)])}
    assert guide.tree.lengths[guide.tree.tips].tolist() == [1, 2 + 3, 6, 7, 8]
