"""Site pattern compression: an alignment as its distinct columns, each with a weight.

Parsimony and likelihood then work once for each pattern. Finding them takes one sort of the
columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bioseq_cli.core.runtime.arrays import Bytes, Flags, Floats, Integers, Random, slices
from bioseq_cli.core.runtime.errors import name_list
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import Alphabet
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.core.substitution.states import frequencies_of, state_coding


def distinct_rows(rows: Bytes) -> tuple[Integers, Integers]:
    """Return the index at which each distinct row first occurs, and the kind of every row.

    Kinds are numbered by first occurrence, so rows[firsts][kinds] equals `rows`.
    """
    width = max(rows.shape[1], 8)
    padded = np.zeros((len(rows), width), np.uint8)
    padded[:, : rows.shape[1]] = rows
    keys = padded.view("u8" if width == 8 else f"V{width}").ravel()
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[kinds]


@dataclass(frozen=True, eq=False, repr=False)
class SitePatterns:
    """The distinct columns of an alignment, whose rows have these `names`.

    `codes` are [taxon, pattern], as `states.coding` numbers them. `weights` say how many columns
    show each pattern.
    """

    names: Sequence[str]
    alphabet: Alphabet
    codes: Bytes
    weights: Floats

    @property
    def state_sets(self) -> Flags:
        """Flags [code, state] for the states that each code allows."""
        return state_coding(self.alphabet)[1]

    @cached_property
    def sites(self) -> int:
        """The number of columns that the patterns stand for."""
        return round(float(self.weights.sum()))

    @cached_property
    def tallies(self) -> Integers:
        """The number of taxa [pattern, code] that have each code in each pattern."""
        kinds, patterns = len(self.state_sets), self.codes.shape[1]
        tallies = np.zeros(patterns * kinds, np.int64)
        for part in slices(len(self.codes), 1 + (1 << 20) // max(patterns, 1)):
            cells = self.codes[part] + np.arange(patterns) * kinds
            tallies += np.bincount(cells.ravel(), minlength=len(tallies))
        return tallies.reshape(patterns, kinds)

    @cached_property
    def common_states(self) -> Flags:
        """Flags [pattern, state] for the states that every taxon allows."""
        return np.asarray(self.tallies @ ~self.state_sets == 0)

    @property
    def varies(self) -> bool:
        """Whether any column needs a substitution."""
        return not self.common_states.any(axis=1).all()

    @property
    def informative_sites(self) -> int:
        """The number of parsimony-informative sites, which have two letters twice each."""
        repeated = (self.tallies[:, : len(self.alphabet)] > 1).sum(axis=1)
        return round(float(self.weights @ (repeated > 1)))

    @property
    def empty_rows(self) -> Flags:
        """Whether each taxon has only missing data."""
        return np.asarray((self.codes == len(self.alphabet)).all(axis=1))

    def warn_of_empty_rows(self, job: Job) -> None:
        """Warn of taxa that have only missing data, whose place in a tree is arbitrary."""
        if len(empty := np.flatnonzero(self.empty_rows)):
            names = name_list([self.names[taxon] for taxon in empty.tolist()])
            job.warn(f"there is no known letter to place {names} by")

    def informative(self, weighted: bool = False) -> "SitePatterns":
        """Leave out most of the patterns that have the same parsimony score on every tree.

        If changes are `weighted` by their costs, only those that need no change are left out.
        """
        states, tallies = len(self.alphabet), self.tallies
        uninformative = np.asarray(self.common_states.any(axis=1))
        if not weighted:
            plain = ~tallies[:, states + 1 :].any(axis=1)
            uninformative |= plain & ((tallies[:, :states] > 1).sum(axis=1) < 2)
        uninformative[0] = False  # The kernels need one.
        return self.weighted(np.where(uninformative, 0, self.weights))

    def frequencies(self) -> Floats:
        """Return the empirical frequency of each state, which +F uses."""
        return frequencies_of(self.weights @ self.tallies, self.alphabet)

    def weighted(self, weights: Floats) -> "SitePatterns":
        """Return the patterns with these weights, without those whose weight is 0."""
        kept = np.flatnonzero(weights)
        return replace(self, codes=self.codes.take(kept, axis=1), weights=weights[kept])

    def bootstrap_weights(self, random: Random) -> Floats:
        """Draw the weights of a bootstrap replicate: as many columns again, with replacement."""
        return random.multinomial(self.sites, self.weights / self.weights.sum()).astype(float)

    def bootstrap_replicate(self, random: Random) -> "SitePatterns":
        """Draw a bootstrap replicate, with the taxa in a random order."""
        replicate = self.weighted(self.bootstrap_weights(random))
        return replicate.of_taxa(random.permutation(len(self.names)))

    def of_taxa(self, taxa: Integers) -> "SitePatterns":
        """Keep these taxa, in this order. Patterns that become equal are not merged."""
        names = [self.names[taxon] for taxon in taxa.tolist()]
        return replace(self, names=names, codes=self.codes[taxa])


def patterns_of(alignment: Alignment) -> tuple[SitePatterns, Integers]:
    """Return the site patterns, and the index of each column's pattern. Gaps are missing data."""
    require_memory(5 * alignment.rows.size + 48 * alignment.rows.shape[1], "sorting the columns")
    codes = state_coding(alignment.alphabet)[0][alignment.rows]
    firsts, kinds = distinct_rows(codes.T)
    weights = np.bincount(kinds).astype(float)
    distinct = codes.take(firsts, axis=1)
    return SitePatterns(alignment.names, alignment.alphabet, distinct, weights), kinds
