"""Distances straight from their definitions, on the table of letter pairs."""

import numpy as np
from scipy import linalg, optimize


def pair_table(a, b, letters):
    table = np.zeros((len(letters), len(letters)))
    for x, y in zip(a, b, strict=True):
        if x in letters and y in letters:
            table[letters.index(x), letters.index(y)] += 1
    return table


def gtr(joint, shape=None):
    joint = (joint + joint.T) / 2
    margins = np.diag(joint.sum(axis=1))
    transitions = np.linalg.solve(margins, joint)
    logarithm = linalg.logm(transitions)
    if shape:
        logarithm = shape * (np.eye(4) - linalg.expm(-logarithm / shape))
    return -np.trace(margins @ logarithm)


def logdet(joint):
    return -np.log(np.linalg.det(joint)) / 4 - np.log(4)


def paralinear(joint):
    margins = joint.sum(axis=0).prod() * joint.sum(axis=1).prod()
    return -(np.log(np.linalg.det(joint)) - np.log(margins) / 2) / 4


def delta_variance(distance, table):
    """Return the delta method's variance, with derivatives by finite differences."""
    joint, cells = table / table.sum(), np.eye(table.size).reshape(-1, *table.shape) * 1e-6
    slopes = np.array([distance(joint + cell) - distance(joint - cell) for cell in cells]) / 2e-6
    return (joint.ravel() @ slopes**2 - (joint.ravel() @ slopes) ** 2) / table.sum()


def transition_probabilities(model, time):
    rates, weights = model.rate_categories
    each = zip(rates, weights, strict=True)
    return sum(weight * linalg.expm(model.rate_matrix * rate * time) for rate, weight in each)


def most_likely(model, table):
    """Return the maximum-likelihood time, and the inverse of the observed information."""

    def cost(time):
        return -(table * np.log(transition_probabilities(model, time))).sum()

    time = optimize.minimize_scalar(cost, bounds=(1e-6, 30), options={"xatol": 1e-10}).x
    step = time / 1000
    return time, step**2 / (cost(time + step) - 2 * cost(time) + cost(time - step))
