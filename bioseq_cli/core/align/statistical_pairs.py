"""Statistical alignments of many pairs, in the form that scored ones have."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align import pairwise
from bioseq_cli.core.align.pair_hmm import PAIR, QUERY_ONLY, TARGET_ONLY, Lattice
from bioseq_cli.core.align.pairs import Pairs, listed
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.align.statistical import Estimate, estimate
from bioseq_cli.core.runtime.arrays import Bytes, Floats, run_starts
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import other_strand
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.core.substitution.states import coding


class StatisticalSettings(NamedTuple):
    """With `samples`, each pair has that many drawn alignments, and otherwise one."""

    name: str
    model: SubstitutionModel
    viterbi: bool = False
    samples: int = 0


class Aligned(NamedTuple):
    """One pair. `columns` has the posterior of each column of each of its alignments."""

    found: pairwise.Alignments
    estimate: Estimate
    columns: list[Floats]


def _score(moves: Bytes, query: Bytes, target: Bytes, scoring: Scoring) -> float:
    a, b = query[moves[moves != TARGET_ONLY] == PAIR], target[moves[moves != QUERY_ONLY] == PAIR]
    gaps = np.count_nonzero(moves[run_starts(moves)] != PAIR)
    cost = gaps * scoring.opening + (len(moves) - len(a) - gaps) * scoring.extension
    return float(scoring.table[scoring.codes[a], scoring.codes[b]].sum() - cost) / scoring.scale


def align(
    job: Job,
    queries: Sequences,
    targets: Sequences | None,
    request: pairwise.AlignSettings,
    method: StatisticalSettings,
) -> Iterator[Aligned]:
    """Where the request chooses among pairs or strands, it goes by their best scores."""
    others, codes = targets or queries, coding(queries.alphabet)[0]
    for sequences in (queries, others):
        request.scoring.encode(sequences)  # An error should not wait for the work.
    firsts, stops, own = pairwise.own_pairs(job, queries, targets, request)
    parts, total = listed(firsts, stops, own), own.stop - own.start
    if request.top or request.min_score is not None or request.both_strands or request.ranked:
        scored = pairwise.align(job, queries, targets, request._replace(score_only=True))
        parts = (found.pairs for found in scored)
        total = min(total, len(queries) * (request.top or total))

    def aligned(pair: Pairs) -> tuple[Pairs, pairwise.Rows, Estimate, list[Floats]]:
        [first], [second] = pair.queries.tolist(), pair.targets.tolist()
        query, target = queries[first], others[second]
        if pair.reverse[0]:
            query = np.frombuffer(other_strand(query.tobytes()), np.uint8)
        found = estimate(method.name, method.model, codes[query], codes[target])
        paths = [found.posterior.most_accurate()]
        if method.viterbi or method.samples:
            random = np.random.default_rng([job.seed, first, second]) if method.samples else None
            paths = Lattice(codes[query], codes[target], found.model).paths(
                method.samples or 1, random
            )
        scores = np.array([_score(path, query, target, request.scoring) for path in paths])
        pairs = pair.take(np.zeros(len(paths), np.int64))
        pairs = pairs._replace(scores=scores, best=pairs.best & (np.arange(len(paths)) == 0))
        rows = pairwise.whole_rows(paths, query, target, request.scoring)
        return pairs, rows, found, list(map(found.posterior.of_columns, paths))

    each = (part.take(slice(at, at + 1)) for part in parts for at in range(len(part.queries)))
    with job.progress("estimating", total) as advance:
        for pairs, rows, found, columns in job.spread(aligned, each):
            yield Aligned(pairwise.Alignments(queries, others, pairs, rows, None), found, columns)
            advance(1)
