"""Distances straight from their definitions, on the table of letter pairs."""

import numpy as np
from scipy import linalg, optimize


def pair_table(a, b, letters):
    table = np.zeros((len(letters), len(letters)))
    for x, y in zip(a, b, strict=True):
        if x in letters and y in letters:
            table[letters.index(x), letters.index(y)] += 1
    return table


def gtr(shares, shape=None):
    shares = (shares + shares.T) / 2
    margins = np.diag(shares.sum(axis=1))
    chances = np.linalg.solve(margins, shares)
    logarithm = linalg.logm(chances)
    if shape:
        logarithm = shape * (np.eye(4) - linalg.expm(-logarithm / shape))
    return -np.trace(margins @ logarithm)


def logdet(shares):
    return -np.log(np.linalg.det(shares)) / 4 - np.log(4)


def paralinear(shares):
    margins = shares.sum(axis=0).prod() * shares.sum(axis=1).prod()
    return -(np.log(np.linalg.det(shares)) - np.log(margins) / 2) / 4


def delta_variance(distance, table):
    """With slopes by finite differences."""
    shares, cells = table / table.sum(), np.eye(table.size).reshape(-1, *table.shape) * 1e-6
    slopes = np.array([distance(shares + cell) - distance(shares - cell) for cell in cells]) / 2e-6
    return (shares.ravel() @ slopes**2 - (shares.ravel() @ slopes) ** 2) / table.sum()


def chances(model, time):
    rates, shares = model.site_classes
    each = zip(rates, shares, strict=True)
    return sum(share * linalg.expm(model.rate_matrix * rate * time) for rate, share in each)


def most_likely(model, table):
    """The time, and the inverse of the observed information."""

    def cost(time):
        return -(table * np.log(chances(model, time))).sum()

    time = optimize.minimize_scalar(cost, bounds=(1e-6, 30), options={"xatol": 1e-10}).x
    step = time / 1000
    return time, step**2 / (cost(time + step) - 2 * cost(time) + cost(time - step))
