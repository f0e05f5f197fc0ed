"""HMMs over a list of emission likelihoods, shown[position][state]."""

from itertools import pairwise, product

import numpy as np


def every_path(start, transitions, shown):
    """The joint probability of each path with the data."""
    return {
        path: start[path[0]]
        * np.prod([transitions[a, b] for a, b in pairwise(path)])
        * np.prod([row[state] for row, state in zip(shown, path, strict=True)])
        for path in product(range(len(start)), repeat=len(shown))
    }


def forward_backward(start, transitions, shown):
    """The log-likelihood, the posteriors and the expected transitions, through logarithms."""
    add = np.logaddexp.reduce
    with np.errstate(divide="ignore"):
        start, moves, shown = np.log(start), np.log(transitions), np.log(shown)
    alphas, betas = [start + shown[0]], [np.zeros(len(start))]
    for row in shown[1:]:
        alphas.append(add(alphas[-1][:, None] + moves, axis=0) + row)
    for row in shown[:0:-1]:
        betas.append(add(moves + row + betas[-1], axis=1))
    alphas, betas = np.array(alphas), np.array(betas[::-1])
    loglik = add(alphas[-1])
    pairs = alphas[:-1, :, None] + moves + (shown + betas)[1:, None, :]
    return loglik, np.exp(alphas + betas - loglik), np.exp(pairs - loglik).sum(axis=0)


def viterbi(start, transitions, shown):
    with np.errstate(divide="ignore"):
        start, moves, shown = np.log(start), np.log(transitions), np.log(shown)
    scores, pointers = start + shown[0], []
    for row in shown[1:]:
        ways = scores[:, None] + moves
        pointers.append(ways.argmax(axis=0))
        scores = ways.max(axis=0) + row
    path = [int(scores.argmax())]
    for back in pointers[::-1]:
        path.append(int(back[path[-1]]))
    return scores.max(), path[::-1]
