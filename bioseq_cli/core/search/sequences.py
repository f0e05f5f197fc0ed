"""Searches a database with protein or DNA queries, as blastp and blastn do.

Protein, and any search with --exact, costs the letters of the queries times those of the database.
Seeded DNA costs far less. The package's docstring lists the steps.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.scoring import Scoring, make_scoring
from bioseq_cli.core.runtime.arrays import weighted_slices
from bioseq_cli.core.runtime.errors import name_list
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search import seeds
from bioseq_cli.core.search.comparison import ComparisonSettings, compare
from bioseq_cli.core.search.database import Database
from bioseq_cli.core.search.evalues import (
    GumbelParameters,
    published_parameters,
    ungapped_parameters,
    with_peptide_bound,
)
from bioseq_cli.core.search.hits import HIT, Hits, SearchResult, by_target, ranked
from bioseq_cli.core.search.masking import repeat_odds
from bioseq_cli.core.search.queries import QueryGroup, prepare_queries
from bioseq_cli.core.search.settings import DEFAULT_EVALUE, SearchSettings
from bioseq_cli.core.search.simulation import simulated_parameters
from bioseq_cli.core.sequences.records import Sequences

# Letters of queries in one piece of work: the balance among threads against the overhead of a
# piece. With seeds a pass costs the same for few queries as for many. Chosen ad hoc.
SCANNED_AT_ONCE, SEEDED_AT_ONCE = 1 << 13, 1 << 18


def _gumbel_parameters(job: Job, scoring: Scoring) -> tuple[GumbelParameters, GumbelParameters]:
    """Return lambda and K with gaps, from BLAST's tables or a simulation, and then without gaps."""
    ungapped = ungapped_parameters(scoring)
    if not (gumbel := published_parameters(scoring, ungapped)):
        gumbel = simulated_parameters(job, scoring)
        job.note(
            "these scores have no published statistics; a simulation gave "
            f"lambda {gumbel.lambda_ * scoring.scale:.3g} and K {gumbel.k:.2g}"
        )
    return with_peptide_bound(gumbel, scoring), ungapped


def _warn_of_risks(job: Job, queries: Sequences, groups: list[QueryGroup], k: int) -> None:
    """Name the queries for which masking, or seeds of `k` letters, may hide a true hit."""
    hidden = "mostly masked as low complexity, which may hide even an exact match (see --no-mask)"
    rescued = (
        "masking low complexity leaves little, so only close matches to the whole query are "
        "sought there (see --no-mask)"
    )
    seedless = f"too few known letters in a row for a seed of {k} (see --exact)"
    for numbers, reason in [
        ([group.hidden for group in groups], hidden),
        ([group.rescued for group in groups], rescued),
        ([group.seedless for group in groups], seedless),
    ]:
        if names := [queries.names[at] for at in np.concatenate(numbers).tolist()]:
            job.warn(f"hits may be missed for {name_list(names)}: {reason}")


def search_sequences(
    job: Job,
    queries: Sequences,
    targets: Iterable[Sequences],
    scoring: Scoring,
    settings: SearchSettings,
    word_size: int | None = None,
) -> SearchResult:
    """Search batches of targets with the job's shard of the queries. Each HSP is a hit.

    `word_size` is the length of the seeds for DNA. By default it suits the size of the database.
    """
    alphabet, dna = queries.alphabet, queries.alphabet.kind == "DNA"
    if word_size:
        alphabet.require_dna("--word-size")
    queries, database = queries.part(job.shard.weighted(queries.lengths)), Database(targets, dna)
    gapped, ungapped = _gumbel_parameters(job, scoring)
    if not len(queries):
        return SearchResult([], np.empty(0, HIT), scoring)
    scoring.encode(queries)  # for its error about a letter with no score
    seeded = dna and not settings.exact
    word_size = (word_size or seeds.default_word_size(database.min_size)) if seeded else 0
    parts = weighted_slices(queries.lengths, SEEDED_AT_ONCE if seeded else SCANNED_AT_ONCE)
    blosum62 = None if dna else make_scoring(matrix_for(alphabet), alphabet)
    odds = repeat_odds(alphabet, blosum62) if settings.masked else None
    prepare = partial(prepare_queries, queries, scoring, gapped, odds, word_size)
    groups = list(job.map(prepare, parts))
    _warn_of_risks(job, queries, groups, word_size)
    log_max = math.log(settings.evalue)
    # A lower --evalue only cuts the list short: seeds and filters stay as they are by default.
    limits = (x - database.log_size for x in (log_max, max(log_max, math.log(DEFAULT_EVALUE))))
    setup = ComparisonSettings(scoring, gapped, ungapped, settings, word_size, *limits)

    def pruned(hits: Hits) -> Hits:
        return ranked(hits[hits["log_e"] + database.log_size <= log_max], settings.top)

    hits = database.search(job, partial(compare, setup), groups, pruned)
    hits["log_e"] += database.log_size
    return SearchResult(queries.names, by_target(hits), scoring)
