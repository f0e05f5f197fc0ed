"""Sequences that evolve along a tree, by substitutions alone."""

from collections.abc import Iterator

import numpy as np

from bioseq_cli.core.arrays import Bytes, Floats, Integers, slices
from bioseq_cli.core.evolution.substitution import SubstitutionModel
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.trees.tree import Tree

_SITES_AT_ONCE = 1 << 20


def _draw(random: np.random.Generator, chances: Floats, rows: Bytes | Integers) -> Bytes:
    """For each of `rows`, a column of `chances`, drawn from that row."""
    totals = np.cumsum(chances, axis=1)
    # Row r covers r to r + 1, so that one search serves all rows.
    borders = totals[:, :-1] / totals[:, -1:] + np.arange(len(chances))[:, None]
    found = np.searchsorted(borders.ravel(), rows + random.random(len(rows)), "right")
    drawn: Bytes = (found - rows.astype(np.int64) * borders.shape[1]).astype(np.uint8)
    return np.minimum(drawn, borders.shape[1])


def evolved(
    tree: Tree, model: SubstitutionModel, sites: int, seed: int
) -> Iterator[tuple[str, Bytes]]:
    """Each tip with its letters, in the tree's order. The root is drawn from the frequencies."""
    require_memory((int(tree.levels.max()) + 6) * sites, "simulating this many sites")
    random, (rates, shares) = np.random.default_rng(seed), model.site_classes
    letters = np.frombuffer(model.alphabet.letters.encode(), np.uint8)
    parts = list(slices(sites, _SITES_AT_ONCE))
    zeros = np.zeros(sites, np.uint8)
    classes = np.concatenate([_draw(random, shares[None], zeros[part]) for part in parts])
    lineage: list[Bytes] = []
    for node, level in enumerate(tree.levels.tolist()):
        del lineage[level:]
        if node:
            chances = model.transitions(tree.lengths[node] * rates).reshape(-1, len(letters))
            rows = (classes[part] * np.int64(len(letters)) + lineage[-1][part] for part in parts)
        else:
            chances, rows = model.stationary[None], (zeros[part] for part in parts)
        lineage.append(np.concatenate([_draw(random, chances, each) for each in rows]))
        if tree.is_tip[node]:
            yield tree.labels[node], letters[lineage[-1]]
