"""Simulates sequences along a tree, by substitutions and perhaps insertions and deletions.

Each branch draws its letters from P(t), so substitutions take O(nodes x sites) time, and memory for
one path from the root. Indels are simulated event by event, by Gillespie's method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Floats, Integers, Random, slices
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.trees.tree import Tree

_SITES_AT_ONCE = 1 << 20


def _draw(random: Random, probabilities: Floats, rows: Bytes | Integers) -> Bytes:
    """Draw a category for each entry of `rows`, from that row of `probabilities`."""
    totals = np.cumsum(probabilities, axis=1)
    # Row r covers r to r + 1, so that one search serves all rows.
    borders = totals[:, :-1] / totals[:, -1:] + np.arange(len(probabilities))[:, None]
    found = np.searchsorted(borders.ravel(), rows + random.random(len(rows)), "right")
    drawn: Bytes = (found - rows.astype(np.int64) * borders.shape[1]).astype(np.uint8)
    return np.minimum(drawn, borders.shape[1])


def simulate_alignment(
    tree: Tree, model: SubstitutionModel, sites: int, seed: int
) -> Iterator[tuple[str, Bytes]]:
    """Yield the name and the ASCII letters of each tip, in the tree's order.

    The root has so many `sites`, drawn from the stationary frequencies, and each site keeps one
    rate category. Branch lengths are in expected substitutions per site.
    """
    require_memory((int(tree.levels.max()) + 6) * sites, "simulating this many sites")
    random, (rates, weights) = np.random.default_rng(seed), model.rate_categories
    letters = np.frombuffer(model.alphabet.letters.encode(), np.uint8)
    parts = list(slices(sites, _SITES_AT_ONCE))
    zeros = np.zeros(sites, np.uint8)
    classes = np.concatenate([_draw(random, weights[None], zeros[part]) for part in parts])
    lineage: list[Bytes] = []
    for node, level in enumerate(tree.levels.tolist()):
        del lineage[level:]
        if node:
            probabilities = model.transition_probabilities(tree.lengths[node] * rates).reshape(
                -1, len(letters)
            )
            rows = (classes[part] * np.int64(len(letters)) + lineage[-1][part] for part in parts)
        else:
            probabilities, rows = model.stationary[None], (zeros[part] for part in parts)
        lineage.append(np.concatenate([_draw(random, probabilities, each) for each in rows]))
        if tree.is_tip[node]:
            yield tree.labels[node], letters[lineage[-1]]


class Indels(NamedTuple):
    """The rates of insertion and deletion, per site and unit of branch length.

    `length` is the mean of their geometric distribution of lengths.
    """

    insertions: float
    deletions: float
    length: float


class _IndelHistory:
    """Numbers each site that ever arises, and keeps them all in the order of the true alignment."""

    def __init__(self, sites: int, indels: Indels, random: Random) -> None:
        self._indels, self._random = indels, random
        # The site after each. Site 0 stands before all, and after the last.
        self.after = [*range(1, sites + 1), 0]

    def along(self, sites: list[int], time: float) -> list[int]:
        """Return the sites that descend from `sites` along a branch, by Gillespie's method.

        Deletions also come in over the left end, so that all sites are lost at the same rate.
        """
        (insertions, deletions, length), random, sites = self._indels, self._random, list(sites)
        while True:
            gain = insertions * (len(sites) + 1)
            loss = deletions * (len(sites) + length - 1) if sites else 0
            if not gain + loss or (time := time - random.exponential(1 / (gain + loss))) < 0:
                return sites
            event, size = random.random() * (gain + loss), int(random.geometric(1 / length))
            if event >= gain:
                start = max(int((event - gain) / deletions - (length - 1)), 0)
                del sites[start : start + size]
                continue
            require_memory(100 * (len(self.after) + size), "these insertions", "lower their rate")
            place, new = int(event / insertions), len(self.after)
            left = sites[place - 1] if place else 0
            self.after += [*range(new + 1, new + size), self.after[left]]
            self.after[left] = new
            sites[place:place] = range(new, new + size)

    def order(self) -> Integers:
        """Return every site that ever arose, in the order of the alignment's columns."""
        order = [0]
        while site := self.after[order[-1]]:
            order.append(site)
        return np.array(order[1:])


def simulate_with_indels(
    tree: Tree, model: SubstitutionModel, sites: int, indels: Indels, seed: int
) -> Iterator[tuple[str, Bytes]]:
    """Yield each tip's name and its row of the true alignment, from a root of so many `sites`.

    An inserted letter is drawn from the stationary frequencies. That is as if its column had always
    been there, so the columns evolve along the whole tree, and each tip shows those that it has.
    """
    require_memory(8 * sites * (int(tree.levels.max()) + len(tree.tips) + 10), "these sequences")
    net_rate = (indels.insertions - indels.deletions) * indels.length
    growth = net_rate * tree.depths(tree.lengths).max()
    longest = int((sites + indels.length) * np.exp(min(growth, 30)))
    require_memory(100 * longest, "the growth by these insertions", "lower --insertion-rate")
    history = _IndelHistory(sites, indels, np.random.default_rng([seed, 1]))
    lineage, tips = [list(range(1, sites + 1))], []
    for node, level in enumerate(tree.levels.tolist()):
        if node:
            lineage[level:] = [history.along(lineage[level - 1], float(tree.lengths[node]))]
        if tree.is_tip[node]:
            tips.append(np.array(lineage[level], np.int64))
    order, columns = history.order(), np.zeros(len(history.after), np.int64)
    for own in tips:
        columns[own] = 1
    order = order[columns[order] > 0]
    columns[order] = np.arange(len(order))
    ungapped = simulate_alignment(tree, model, max(len(order), 1), seed)
    for (name, letters), own in zip(ungapped, tips, strict=True):
        row = np.full(len(order), GAP, np.uint8)
        row[columns[own]] = letters[columns[own]]
        yield name, row
