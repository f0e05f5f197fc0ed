"""Searching with sequences."""

import math
from functools import partial

import numpy as np

from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.align.texts import text_of
from bioseq_cli.core.arrays import Floats, Integers, weighted_slices
from bioseq_cli.core.job import Job
from bioseq_cli.core.search import masking, seeds
from bioseq_cli.core.search.comparison import Method, Queries, compare
from bioseq_cli.core.search.database import Database, Request
from bioseq_cli.core.search.hits import HIT, Hits, by_target, ranked
from bioseq_cli.core.search.simulation import simulated_law
from bioseq_cli.core.search.statistics import Law, published_law, ungapped_law
from bioseq_cli.core.sequences import Sequences
from bioseq_cli.core.trees.tree import name_list

# Letters of queries in one piece of work. With seeds a pass costs the same for few as for many.
SCANNED_AT_ONCE, SEEDED_AT_ONCE = 1 << 13, 1 << 18
# A lower --evalue only cuts the list short: the filter stays as it is for this one.
_FILTER_EVALUE = 10
_MOSTLY = 0.8


def laws_of(job: Job, scoring: Scoring) -> tuple[Law, Law]:
    """With gaps and without."""
    ungapped = ungapped_law(scoring)
    if not (law := published_law(scoring, ungapped)):
        law = simulated_law(job, scoring)
        job.note(
            "these scores have no published statistics; a simulation gave "
            f"lambda {law.rate * scoring.scale:.3g} and K {law.k:.2g}"
        )
    return law, ungapped


def _group(queries: Sequences, odds: Floats | None, part: slice) -> Queries:
    records, dna = queries.part(part), queries.alphabet.kind == "DNA"
    text = text_of(records, dna)
    masks = np.zeros(len(text.letters), bool)
    if odds is not None:
        forward = masking.low_complexity(text_of(records), queries.alphabet, odds)
        masks[: len(forward)] = forward
        for start, length in zip(
            text.starts.tolist(), records.lengths.tolist() * dna, strict=False
        ):
            masks[start + len(forward) - 1 :][:length] = forward[start : start + length][::-1]
    return Queries(part.start, text, masks)


def _longest_runs(queries: Sequences) -> Integers:
    """Of known letters, in each record."""
    text = text_of(queries)
    breaks = np.flatnonzero(text.encoded(queries.alphabet.codes) >= len(queries.alphabet))
    runs = np.diff(breaks) - 1
    return np.maximum.reduceat(runs, breaks.searchsorted(text.starts - 1))


def _warn_of_the_hopeless(job: Job, queries: Sequences, groups: list[Queries], word: int) -> None:
    masked = [np.add.reduceat(x.masks, x.text.starts, dtype=np.int64) for x in groups]
    strands = 1 + (queries.alphabet.kind == "DNA")
    counts = np.concatenate([each[: len(each) // strands] for each in masked])
    runs = _longest_runs(queries) if word else queries.lengths
    for flags, text in [
        (counts > _MOSTLY * queries.lengths, "mostly masked as low complexity (see --no-mask)"),
        (runs < word, f"too few known letters in a row for a seed of {word} (see --exact)"),
    ]:
        if flags.any():
            names = name_list([queries.names[at] for at in np.flatnonzero(flags).tolist()])
            job.warn(f"hits may be missed for {names}: {text}")


def search_sequences(
    job: Job,
    queries: Sequences,
    database: Database,
    scoring: Scoring,
    request: Request,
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
    groups = list(job.map(partial(_group, queries, repeat_odds if request.masked else None), parts))
    _warn_of_the_hopeless(job, queries, groups, word)
    log_most = math.log(request.evalue)
    limits = (x - database.log_units for x in (log_most, max(log_most, math.log(_FILTER_EVALUE))))
    method = Method(scoring, *laws, request, word, *limits)

    def pruned(hits: Hits) -> Hits:
        return ranked(hits[hits["log_e"] + database.log_units <= log_most], request.top)

    hits = database.search(job, partial(compare, method), groups, pruned)
    hits["log_e"] += database.log_units
    return by_target(hits)
