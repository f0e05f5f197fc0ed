"""A multiple alignment as the input of parsimony and likelihood, and its rows with no data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import DNA, alphabet_of
from bioseq_cli.core.sequences.records import Alignment
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.site_patterns import SitePatterns, patterns_of
from bioseq_cli.core.tree_inference.settings import Report
from bioseq_cli.core.trees.prune import with_tips_beside
from bioseq_cli.core.trees.tree import Tree


class SiteData(NamedTuple):
    """The site patterns of an alignment, with what judges a change between their states.

    `columns` has the pattern of each column, and `where` names the alignment in messages. `model`
    is for likelihood: None for the default, or "auto" to choose by BIC. `step_costs`
    [state, state] are for Sankoff parsimony, and None for Fitch's. `rounds` are the report of an
    alignment that was estimated with its tree.
    """

    patterns: SitePatterns
    columns: Integers
    where: str
    model: SubstitutionModel | Literal["auto"] | None = None
    step_costs: Floats | None = None
    rounds: Sequence[tuple[str, str | int | float]] = ()

    def report(self) -> Report:
        """Return the sizes of the alignment, with which a method's report starts."""
        return [
            ("taxa", len(self.patterns.names)),
            ("sites", self.patterns.sites),
            ("patterns", len(self.patterns.weights)),
            ("informative_sites", self.patterns.informative_sites),
            *self.rounds,
        ]


def site_data(job: Job, alignment: Alignment, where: str) -> SiteData:
    """Compress an alignment to its patterns. One with U and no T keeps the letters of RNA."""
    patterns, columns = patterns_of(alignment)
    lower = alignment.rows | 32
    if alignment.alphabet == DNA and (lower == ord("u")).any() and (lower != ord("t")).all():
        patterns = replace(patterns, alphabet=alphabet_of("ACGU"))
    patterns.warn_of_empty_rows(job)
    return SiteData(patterns, columns, where)


def without_empty_rows(
    patterns: SitePatterns, given: Tree | None
) -> tuple[SitePatterns, Callable[[Tree], Tree]]:
    """Return the rows to search with, and a function that adds the empty ones to a tree of those.

    Empty rows would wander among the replicates, and take the support from every clade. A given
    tree has placed them already.
    """
    empty = patterns.empty_rows
    if given or empty.all() or not empty.any():
        return patterns, lambda tree: tree
    kept, names = patterns.of_taxa(np.flatnonzero(~empty)), list(compress(patterns.names, empty))
    return kept, lambda tree: with_tips_beside(tree, names, kept.names[0])
