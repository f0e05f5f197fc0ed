"""Searching with profile HMMs, by the pipelines of hmmsearch for protein and of nhmmer for DNA."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyhmmer import errors, plan7

from bioseq_cli.core.profiles.easel import Profile, digital_block
from bioseq_cli.core.runtime.arrays import run_starts, weighted_slices
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search.database import Database, SearchSettings
from bioseq_cli.core.search.hits import HIT, Hits, by_target, count_columns, ranked
from bioseq_cli.core.sequences.missing_data import ambiguous_bytes
from bioseq_cli.core.sequences.records import Sequences

# HMMER refuses a longer protein, so that is searched in windows which overlap.
LONGEST_TARGET, OVERLAP = 100_000, 20_000
STATES_AT_ONCE = 1500
# hmmsearch lists a domain up to this E-value among the sequences that it reports.
_DOMAIN_EVALUE = 10
_FIELDS = [
    *("query", "target", "query_start", "query_end", "target_start", "target_end", "length"),
    *("bits", "log_e", "sequence_bits", "sequence_log_e"),
]


class _Method(NamedTuple):
    request: SearchSettings
    gathering: bool
    least_units: int


class _Window(NamedTuple):
    """Of a record. It answers for the domains whose middle is from `low` up to `high`."""

    record: int
    start: int
    stop: int
    low: float
    high: float


def _windows(targets: Sequences) -> Iterator[_Window]:
    whole = targets.alphabet.kind == "DNA"
    for record, length in enumerate(targets.lengths.tolist()):
        size = length + OVERLAP if whole else LONGEST_TARGET
        for start in range(0, max(1, length - OVERLAP), size - OVERLAP):
            stop = min(start + size, length)
            low, high = start + OVERLAP / 2 * (start > 0), stop - OVERLAP / 2 * (stop < length)
            yield _Window(record, start, stop, low, high)


def _pipeline(method: _Method, profile: Profile) -> "plan7.Pipeline[Any]":
    request = method.request
    settings: dict[str, Any] = {"E": request.evalue, "domE": 1e300, "null2": request.masked}
    settings["bias_filter"] = request.masked and not request.exact
    if request.exact:
        settings.update(F1=1, F2=1, F3=1)
    if method.gathering:
        settings["bit_cutoffs"] = "gathering"
    if profile.alphabet.is_nucleotide():  # Its Z is in megabases.
        return plan7.LongTargetsPipeline(profile.alphabet, Z=method.least_units / 1e6, **settings)
    return plan7.Pipeline(profile.alphabet, Z=method.least_units, **settings)


def _log_p(pvalue: float, bits: float, profile: Profile) -> float:
    """From the score, where pyhmmer's number has underflowed."""
    if pvalue > 1e-300:
        return math.log(pvalue)
    law = profile.evalue_parameters
    return (law.f_lambda or 0) * ((law.f_tau or 0) - bits)


def _compare(method: _Method, group: tuple[int, Sequence[Profile]], targets: Sequences) -> Hits:
    (first, profiles), windows = group, list(_windows(targets))
    block = digital_block(profiles[0].alphabet, targets, [window[:3] for window in windows])
    dna = targets.alphabet.kind == "DNA"
    numbers, tops, bottoms = [], [], []
    for query, shared in enumerate(profiles, first):
        profile = shared.copy()  # nhmmer's pipeline writes to it.
        if dna:  # With no MAXL line, pyhmmer's first search works out that length but then fails.
            with suppress(errors.InvalidParameter):
                _pipeline(method, profile).search_hmm(profile, block[:0])
        for hit in _pipeline(method, profile).search_hmm(profile, block).reported:
            window = windows[int(hit.name)]
            whole = _log_p(hit.pvalue, hit.score, profile) - dna * math.log(method.least_units)
            for domain in hit.domains.reported if method.gathering and not dna else hit.domains:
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
        top, bottom = (
            np.frombuffer("".join(x).upper().encode(), np.uint8) for x in (tops, bottoms)
        )
        same = (top == bottom) & ~ambiguous_bytes(targets.alphabet)[top]
        count_columns(hits, top, bottom, same, method.request.keep_rows)
    return hits


def _reported_domains(hits: Hits, evalue: float | None) -> Hits:
    """As hmmsearch chooses them. With no `evalue`, the profiles' own thresholds have chosen."""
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
    database: Database,
    request: SearchSettings,
    gathering: bool,
) -> Hits:
    """With `gathering`, each profile's GA thresholds take the place of the E-value."""
    if not profiles:
        return np.empty(0, HIT)
    parts = weighted_slices(np.array([profile.M for profile in profiles]), STATES_AT_ONCE)
    groups = [(part.start, profiles[part]) for part in parts]
    log_most = math.inf if gathering else math.log(request.evalue)
    compare = partial(_compare, _Method(request, gathering, database.least_units))
    hits = database.search(
        job, compare, groups, lambda x: x[x["sequence_log_e"] + database.log_units <= log_most]
    )
    if len(hits) and not profiles[0].alphabet.is_nucleotide():
        hits = _reported_domains(hits, None if gathering else request.evalue)
    for name in ("log_e", "sequence_log_e"):
        hits[name] += database.log_units
    return by_target(ranked(hits, request.top))
