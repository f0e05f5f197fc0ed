"""Distance trees, each given as the length of the branch above every clade."""

from itertools import combinations

import numpy as np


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
