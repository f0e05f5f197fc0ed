"""Likelihood and parsimony of one column, by listing every history and by plain recursions."""

from itertools import product

import numpy as np
from scipy import linalg
from scipy.special import logsumexp


def histories(tree, column, alphabet):
    """Return each way to give every node a state. `column` has a letter for each tip's name."""
    every = list(range(len(alphabet)))
    each = zip(tree.labels, tree.is_tip, strict=True)
    choices = [
        (alphabet.iupac_codes(column[name]) or every) if tip else every for name, tip in each
    ]
    return np.array(list(product(*choices)))


def history_probabilities(tree, states, model):
    """Return the probability of each row of `states` [history, node], over all rate classes."""
    total = 0
    for rate, weight in zip(*model.rate_categories, strict=True):
        probabilities = weight * model.stationary[states[:, 0]]
        for node in range(1, len(tree.parents)):
            step = linalg.expm(model.rate_matrix * rate * tree.lengths[node])
            probabilities = probabilities * step[states[:, tree.parents[node]], states[:, node]]
        total = total + probabilities
    return total


def fewest_changes(tree, column, alphabet, costs):
    states = histories(tree, column, alphabet)
    return costs[states[:, tree.parents[1:]], states[:, 1:]].sum(axis=1).min()


def pruned(tree, rows, model):
    """Return each column's log-likelihood by Felsenstein pruning, in logarithms throughout."""
    alphabet, found = model.alphabet, []
    for rate, weight in zip(*model.rate_categories, strict=True):
        below = np.zeros((len(tree.parents), len(next(iter(rows.values()))), len(alphabet)))
        for node in range(len(tree.parents) - 1, 0, -1):
            for site, letter in enumerate(rows[tree.labels[node]] if tree.is_tip[node] else ""):
                if meant := alphabet.iupac_codes(letter):
                    below[node, site] = -np.inf
                    below[node, site, meant] = 0
            step = linalg.expm(model.rate_matrix * rate * tree.lengths[node])
            below[tree.parents[node]] += logsumexp(below[node, :, None], axis=2, b=step)
        found.append(logsumexp(below[0], axis=1, b=weight * model.stationary))
    return logsumexp(found, axis=0)
