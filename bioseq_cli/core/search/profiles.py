"""Searches with profile HMMs, by the pipelines of hmmsearch for protein and of nhmmer for DNA.

pyhmmer runs them (Eddy 2011), at a cost of match states times letters. Targets come in batches, so
what HMMER decides from the size of the whole database is decided here, at the end.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyhmmer import errors, plan7

from bioseq_cli.core.align.matrices import matrix_for
from bioseq_cli.core.align.scoring import make_scoring
from bioseq_cli.core.profiles.easel import Profile, alphabet_of, digital_block
from bioseq_cli.core.runtime.arrays import run_starts, weighted_slices
from bioseq_cli.core.runtime.errors import DataError, shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search.ambiguity import with_ambiguity_scores
from bioseq_cli.core.search.database import Database
from bioseq_cli.core.search.hits import HIT, Hits, SearchResult, by_target, count_columns, ranked
from bioseq_cli.core.search.settings import SearchSettings
from bioseq_cli.core.sequences.missing_data import ambiguous_bytes
from bioseq_cli.core.sequences.records import Sequences

# HMMER refuses a longer protein, so that is searched in windows. A domain as long as their overlap
# still lies whole in one of them. The overlap was chosen ad hoc.
LONGEST_TARGET, OVERLAP = 100_000, 20_000
# Match states in one piece of work: the balance among threads against the cost of encoding the
# targets for each piece. Chosen ad hoc.
STATES_AT_ONCE = 1500
# hmmsearch lists a domain up to this E-value among the sequences that it reports.
_DOMAIN_EVALUE = 10
_FIELDS = [
    *("query", "target", "query_start", "query_end", "target_start", "target_end", "length"),
    *("bits", "log_e", "sequence_bits", "sequence_log_e"),
]


class _PipelineSettings(NamedTuple):
    """What HMMER's pipeline needs: `gathering` is --cut-ga, and `min_size` that of `Database`."""

    settings: SearchSettings
    gathering: bool
    min_size: int


class _Window(NamedTuple):
    """A part of a record. It answers for the domains whose middle is from `low` up to `high`."""

    record: int
    start: int
    stop: int
    low: float
    high: float


def _windows(targets: Sequences) -> Iterator[_Window]:
    """Yield the windows of all targets. DNA is never cut, as nhmmer has windows of its own."""
    whole = targets.alphabet.kind == "DNA"
    for record, length in enumerate(targets.lengths.tolist()):
        size = length + OVERLAP if whole else LONGEST_TARGET
        for start in range(0, max(1, length - OVERLAP), size - OVERLAP):
            stop = min(start + size, length)
            low = start + OVERLAP / 2 if start else 0
            yield _Window(record, start, stop, low, stop - OVERLAP / 2 if stop < length else stop)


def _pipeline(setup: _PipelineSettings, profile: Profile) -> "plan7.Pipeline[Any]":
    search = setup.settings
    options: dict[str, Any] = {"E": search.evalue, "domE": 1e300, "null2": search.masked}
    options["bias_filter"] = search.masked and not search.exact
    if search.exact:
        options.update(F1=1, F2=1, F3=1)
    if setup.gathering:
        options["bit_cutoffs"] = "gathering"
    if profile.alphabet.is_nucleotide():  # Its Z is in megabases.
        return plan7.LongTargetsPipeline(profile.alphabet, Z=setup.min_size / 1e6, **options)
    return plan7.Pipeline(profile.alphabet, Z=setup.min_size, **options)


def _log_p(pvalue: float, bits: float, profile: Profile) -> float:
    """Return the log of a p-value, from the Forward score's exponential tail if it underflowed."""
    if pvalue > 1e-300:
        return math.log(pvalue)
    tail = profile.evalue_parameters
    return (tail.f_lambda or 0) * ((tail.f_tau or 0) - bits)


def _compare(
    setup: _PipelineSettings, group: tuple[int, Sequence[Profile]], targets: Sequences
) -> Hits:
    """Return the domains in a batch of targets. A group is its first number and its profiles."""
    (first, profiles), windows = group, list(_windows(targets))
    parts = [(window.record, window.start, window.stop) for window in windows]
    block = digital_block(profiles[0].alphabet, targets, parts)
    dna = targets.alphabet.kind == "DNA"
    log_size = math.log(setup.min_size) if dna else 0  # nhmmer's p-values are for its whole Z.
    numbers, tops, bottoms = [], [], []
    for query, shared in enumerate(profiles, first):
        profile = shared.copy()  # nhmmer's pipeline writes to it.
        if dna:  # With no MAXL line, pyhmmer's first search works out that length but then fails.
            with suppress(errors.InvalidParameter):
                _pipeline(setup, profile).search_hmm(profile, block[:0])
        for hit in _pipeline(setup, profile).search_hmm(profile, block).reported:
            window = windows[int(hit.name)]
            whole = _log_p(hit.pvalue, hit.score, profile) - log_size
            for domain in hit.domains.reported if setup.gathering and not dna else hit.domains:
                found = domain.alignment
                start, end = window.start + found.target_from, window.start + found.target_to
                if not window.low < (start + end) / 2 <= window.high:
                    continue
                tops.append(found.hmm_sequence.replace(".", "-"))
                bottoms.append(found.target_sequence)
                own = whole if dna else _log_p(domain.pvalue, domain.score, profile)
                place = query, window.record, found.hmm_from, found.hmm_to, start, end
                numbers.append((*place, len(tops[-1]), domain.score, own, hit.score, whole))
    hits = np.zeros(len(numbers), HIT)
    if numbers:
        hits[_FIELDS], hits["score"] = numbers, math.nan
        top = np.frombuffer("".join(tops).upper().encode(), np.uint8)
        bottom = np.frombuffer("".join(bottoms).upper().encode(), np.uint8)
        same = (top == bottom) & ~ambiguous_bytes(targets.alphabet)[top]
        count_columns(hits, top, bottom, same, setup.settings.keep_rows)
    return hits


def _reported_domains(hits: Hits, evalue: float | None) -> Hits:
    """Keep the domains that hmmsearch reports. With no `evalue`, GA thresholds have chosen."""
    hits = hits[np.lexsort([hits["log_e"], hits["target"], hits["query"]])]
    firsts = run_starts(hits["query"], hits["target"])
    sizes = np.diff(firsts, append=len(hits))
    for name, best in [("sequence_log_e", np.minimum), ("sequence_bits", np.maximum)]:
        hits[name] = np.repeat(best.reduceat(hits[name], firsts), sizes)  # of a record's windows
    if evalue is None:
        return hits
    limits = np.full(len(hits), math.log(evalue))
    limits[firsts] = math.log(max(evalue, _DOMAIN_EVALUE))
    sequences = np.bincount(hits["query"][firsts])[hits["query"]]
    return hits.compress(hits["log_e"] + np.log(sequences) <= limits)


def search_profiles(
    job: Job,
    profiles: Sequence[Profile],
    targets: Iterable[Sequences],
    settings: SearchSettings,
    gathering: bool,
) -> SearchResult:
    """Search batches of targets with the job's shard of the profiles. Each domain is a hit.

    With `gathering`, each profile's GA thresholds take the place of the E-value.
    """
    if gathering and (bare := [x.name for x in profiles if not x.cutoffs.gathering_available()]):
        raise DataError(f"--cut-ga needs a GA line, and the profile {shown(bare[0])} has none")
    alphabet, states = alphabet_of(profiles[0]), np.array([profile.M for profile in profiles])
    own = job.shard.weighted(states)
    profiles, database = profiles[own], Database(targets, alphabet.kind == "DNA")
    scoring = with_ambiguity_scores(make_scoring(matrix_for(alphabet), alphabet), from_match=False)
    if not profiles:
        return SearchResult([], np.empty(0, HIT), scoring)
    groups = [(part.start, profiles[part]) for part in weighted_slices(states[own], STATES_AT_ONCE)]
    log_max = math.inf if gathering else math.log(settings.evalue)
    compare = partial(_compare, _PipelineSettings(settings, gathering, database.min_size))
    hits = database.search(
        job, compare, groups, lambda x: x[x["sequence_log_e"] + database.log_size <= log_max]
    )
    if len(hits) and alphabet.kind == "protein":
        hits = _reported_domains(hits, None if gathering else settings.evalue)
    for name in ("log_e", "sequence_log_e"):
        hits[name] += database.log_size
    return SearchResult([x.name for x in profiles], by_target(ranked(hits, settings.top)), scoring)
