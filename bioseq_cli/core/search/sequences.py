"""Searching with sequences."""

import math
from functools import partial

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.runtime.arrays import Floats, weighted_slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search import seeds
from bioseq_cli.core.search.comparison import ComparisonSettings, compare
from bioseq_cli.core.search.database import Database, SearchSettings
from bioseq_cli.core.search.hits import HIT, Hits, by_target, ranked
from bioseq_cli.core.search.queries import Group, group_of
from bioseq_cli.core.search.simulation import simulated_law
from bioseq_cli.core.search.statistics import (
    GumbelParameters,
    published_law,
    ungapped_law,
    with_peptide_ceiling,
)
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.trees.tree import name_list

# Letters of queries in one piece of work. With seeds a pass costs the same for few as for many.
SCANNED_AT_ONCE, SEEDED_AT_ONCE = 1 << 13, 1 << 18
# A lower --evalue only cuts the list short: the filter stays as it is for this one.
_FILTER_EVALUE = 10


def laws_of(job: Job, scoring: Scoring) -> tuple[GumbelParameters, GumbelParameters]:
    """With gaps and without."""
    ungapped = ungapped_law(scoring)
    if not (law := published_law(scoring, ungapped)):
        law = simulated_law(job, scoring)
        job.note(
            "these scores have no published statistics; a simulation gave "
            f"lambda {law.rate * scoring.scale:.3g} and K {law.k:.2g}"
        )
    return with_peptide_ceiling(law, scoring), ungapped


def _warn_of_risks(job: Job, queries: Sequences, groups: list[Group], word: int) -> None:
    for numbers, text in [
        (
            [group.hidden for group in groups],
            "mostly masked as low complexity, which may hide even an exact match (see --no-mask)",
        ),
        (
            [group.rescued for group in groups],
            "masking low complexity leaves little, so only close matches to the whole query are "
            "sought there (see --no-mask)",
        ),
        (
            [group.seedless for group in groups],
            f"too few known letters in a row for a seed of {word} (see --exact)",
        ),
    ]:
        if names := [queries.names[at] for at in np.concatenate(numbers).tolist()]:
            job.warn(f"hits may be missed for {name_list(names)}: {text}")


def search_sequences(
    job: Job,
    queries: Sequences,
    database: Database,
    scoring: Scoring,
    request: SearchSettings,
    repeat_odds: Floats,
    word: int | None = None,
) -> Hits:
    laws = laws_of(job, scoring)
    if not len(queries):
        return np.empty(0, HIT)
    scoring.encode(queries)  # for its error about a letter with no score
    seeded = queries.alphabet.kind == "DNA" and not request.exact
    word = (word or seeds.word_length(database.least_units)) * seeded
    parts = weighted_slices(queries.lengths, SEEDED_AT_ONCE if seeded else SCANNED_AT_ONCE)
    odds = repeat_odds if request.masked else None
    groups = list(job.map(partial(group_of, queries, scoring, laws[0], odds, word), parts))
    _warn_of_risks(job, queries, groups, word)
    log_most = math.log(request.evalue)
    limits = (x - database.log_units for x in (log_most, max(log_most, math.log(_FILTER_EVALUE))))
    method = ComparisonSettings(scoring, *laws, request, word, *limits)

    def pruned(hits: Hits) -> Hits:
        return ranked(hits[hits["log_e"] + database.log_units <= log_most], request.top)

    hits = database.search(job, partial(compare, method), groups, pruned)
    hits["log_e"] += database.log_units
    return by_target(hits)
