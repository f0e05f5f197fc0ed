"""Distance trees, each given as the length of the branch above every clade."""

from itertools import combinations

import numpy as np
from scipy.optimize import nnls


def neighbour_joining(square):
    nodes = [frozenset([tip]) for tip in range(len(square))]
    d = {(a, b): square[min(a)][min(b)] for a in nodes for b in nodes}
    branches = {}
    while len(nodes) > 2:
        mean = {a: sum(d[a, b] for b in nodes) / (len(nodes) - 2) for a in nodes}
        a, b = min(combinations(nodes, 2), key=lambda p: d[p] - mean[p[0]] - mean[p[1]])
        branches[a] = (d[a, b] + mean[a] - mean[b]) / 2
        branches[b] = d[a, b] - branches[a]
        nodes = [node for node in nodes if node not in (a, b)]
        for c in nodes:
            d[a | b, c] = d[c, a | b] = (d[a, c] + d[b, c] - d[a, b]) / 2
        d[a | b, a | b] = 0
        nodes.append(a | b)
    return {**branches, nodes[0]: d[nodes[0], nodes[1]]}


def upgma(square):
    heights = {frozenset([tip]): 0 for tip in range(len(square))}
    branches = {}

    def average(pair):
        return np.mean([square[i][j] for i in pair[0] for j in pair[1]])

    while len(heights) > 1:
        a, b = min(combinations(heights, 2), key=average)
        heights[a | b] = average((a, b)) / 2
        branches.update({child: heights[a | b] - heights.pop(child) for child in (a, b)})
    return branches


def clades(tree):
    """The same form for one of bsq's trees, whose tips are named by numbers."""
    below = [{int(label)} if label else set() for label in tree.labels]
    for node in range(len(below) - 1, 0, -1):
        below[tree.parents[node]] |= below[node]
    return {frozenset(below[node]): tree.lengths[node] for node in range(1, len(below))}


def path_lengths(branches, tips):
    square = np.zeros((tips, tips))
    for clade, length in branches.items():
        inside = np.isin(np.arange(tips), list(clade))
        square += length * (inside[:, None] != inside)
    return square


def bionj(square):
    """A cluster takes the place of its last member, and the first best pair joins."""
    nodes = [frozenset([tip]) for tip in range(len(square))]
    d = {(a, b): square[min(a)][min(b)] for a in nodes for b in nodes}
    v, branches = dict(d), {}
    while len(nodes) > 2:
        mean = {a: sum(d[a, b] for b in nodes) / (len(nodes) - 2) for a in nodes}
        pairs = [(a, b) for at, b in enumerate(nodes) for a in nodes[:at]]
        a, b = min(pairs, key=lambda p: round(d[p] - mean[p[0]] - mean[p[1]], 10))
        branches[a] = (d[a, b] + mean[a] - mean[b]) / 2
        branches[b] = d[a, b] - branches[a]
        others = [node for node in nodes if node not in (a, b)]
        lean = sum(v[b, c] - v[a, c] for c in others) / (2 * len(others) * (v[a, b] or np.inf))
        w = np.clip(0.5 + lean, 0, 1)
        for c in others:
            d[a | b, c] = d[c, a | b] = w * (d[a, c] - branches[a]) + (1 - w) * (
                d[b, c] - branches[b]
            )
            v[a | b, c] = v[c, a | b] = w * v[a, c] + (1 - w) * v[b, c] - w * (1 - w) * v[a, b]
        d[a | b, a | b] = 0
        nodes = [a | b if node == b else node for node in nodes if node != a]
    return {**branches, nodes[0]: d[nodes[0], nodes[1]]}


def least_squares(square, sides):
    """The least sum of squares for a tree with these splits."""
    pairs = list(combinations(range(len(square)), 2))
    parted = [[(a in side) != (b in side) for side in sides] for a, b in pairs]
    return nnls(np.array(parted, float), np.array([square[pair] for pair in pairs]))[1] ** 2


def every_topology(tips):
    """Each as its splits, by the side that lacks tip 0."""
    trees = [[frozenset([1])]]
    for tip in range(2, tips):
        new = frozenset([tip])
        trees = [
            [side | new if side >= cut else side for side in sides] + [cut, new]
            for sides in trees
            for cut in sides
        ]
    return trees


def splits(tree):
    """The length and the labels of each split of one of bsq's trees, by the side without tip 0."""
    below = [
        {int(label)} if tip else set() for label, tip in zip(tree.labels, tree.is_tip, strict=True)
    ]
    for node in range(len(below) - 1, 0, -1):
        below[tree.parents[node]] |= below[node]
    found = {}
    for node in range(1, len(below)):
        if side := frozenset(below[0] - below[node] if 0 in below[node] else below[node]):
            length, labels = found.get(side, (0, set()))
            inner = 1 < len(side) < len(below[0]) - 1
            found[side] = (
                length + tree.lengths[node],
                labels | ({tree.labels[node]} if inner else set()),
            )
    return found


def split_lengths(tree):
    return {side: length for side, (length, _) in splits(tree).items()}


def random_newick(random, tips, widest=2):
    """With tips named by numbers. Above 2, `widest` allows polytomies and one-child nodes."""
    nodes = [str(tip) for tip in range(tips)]
    while len(nodes) > 1:
        count = min(len(nodes), 2 if widest == 2 else random.integers(1, widest + 1))
        joined = [nodes.pop(random.integers(len(nodes))) for _ in range(count)]
        nodes.append("(" + ",".join(f"{x}:{random.integers(1, 100) / 100}" for x in joined) + ")")
    return nodes[0] + ";"


def newick_of(sides):
    """An unrooted tree with these splits, given as `every_topology` gives them."""
    texts = {frozenset([tip]): str(tip) for tip in frozenset().union(*sides)}
    for side in sorted(sides, key=len)[:-1]:
        if len(side) > 1:
            texts[side] = "(" + ",".join([texts.pop(x) for x in list(texts) if x < side]) + ")"
    return f"(0,{','.join(texts.values())});"
