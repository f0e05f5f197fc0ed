"""Aligns many pairs, each by a pair HMM that `statistical` estimates from that pair alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.align import pairwise
from bioseq_cli.core.align.pair_hmm import PAIR, QUERY_ONLY, TARGET_ONLY, Lattice
from bioseq_cli.core.align.pairs import Pairs, listed
from bioseq_cli.core.align.scoring import Scoring
from bioseq_cli.core.align.statistical import Estimate, estimate
from bioseq_cli.core.runtime.arrays import Bytes, Floats, run_starts
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import reverse_complement
from bioseq_cli.core.sequences.records import Sequences
from bioseq_cli.core.stats.fit_quality import FitQuality
from bioseq_cli.core.substitution.models import SubstitutionModel, model_named, require_suitable
from bioseq_cli.core.substitution.states import state_coding

_DEFAULT_MODELS = {"DNA": "HKY", "protein": "LG"}
# A pair whose letters add fewer nats than this to the log-likelihood gets a warning. More would
# warn of distant relatives, and less would miss strangers. Chosen ad hoc.
_LEAST_EVIDENCE = 5
_MOST_WARNINGS, _MOST_DRAWN = 5, 4


class StatisticalSettings(NamedTuple):
    """The method (pair-hmm, tkf91 or tkf92) and its substitution model, or None for HKY or LG.

    Each pair gets the maximum expected accuracy alignment, or the `viterbi` one, or that many
    `samples` from the posterior.
    """

    name: str
    model: SubstitutionModel | None
    viterbi: bool = False
    samples: int = 0


class StatisticalAlignment(NamedTuple):
    """One pair. `columns` has the posterior of each column of each of its alignments."""

    found: pairwise.Alignments
    estimate: Estimate
    columns: list[Floats]

    @property
    def names(self) -> tuple[str, str]:
        """The names of the query and the target."""
        queries, targets, pairs, *_ = self.found
        return queries.names[pairs.queries[0]], targets.names[pairs.targets[0]]


class PairFit(NamedTuple):
    """What the report says of one pair: its likelihood, and its names and estimates by key."""

    quality: FitQuality
    values: dict[str, float | str]


class Summary:
    """Counts the `pairs` that pass through `add`, and keeps the `first` few, and perhaps `fits`."""

    def __init__(self, keep_fits: bool) -> None:
        self._keep_fits, self.pairs = keep_fits, 0
        self.first: list[StatisticalAlignment] = []
        self.fits: list[PairFit] = []

    def add(self, pair: StatisticalAlignment) -> StatisticalAlignment:
        self.pairs += 1
        if self.pairs <= _MOST_DRAWN:
            self.first.append(pair)
        if self._keep_fits:
            (query, target), fit = pair.names, pair.estimate
            letters = len(fit.posterior.query_sums) + len(fit.posterior.target_sums)
            quality = FitQuality(fit.loglik, fit.parameters, letters)
            self.fits.append(PairFit(quality, {"query": query, "target": target, **fit.values}))
        return pair


def _score(operations: Bytes, query: Bytes, target: Bytes, scoring: Scoring) -> float:
    """Return the affine-gap score of these edit operations on two sequences of letters."""
    a = query[operations[operations != TARGET_ONLY] == PAIR]
    b = target[operations[operations != QUERY_ONLY] == PAIR]
    gaps = np.count_nonzero(operations[run_starts(operations)] != PAIR)
    cost = gaps * scoring.opening + (len(operations) - len(a) - gaps) * scoring.extension
    return float(scoring.table[scoring.codes[a], scoring.codes[b]].sum() - cost) / scoring.scale


def align(
    job: Job,
    queries: Sequences,
    targets: Sequences | None,
    settings: pairwise.AlignSettings,
    method: StatisticalSettings,
) -> Iterator[StatisticalAlignment]:
    """Yield the estimates and the alignments of each pair in turn, and warn of unrelated pairs.

    Where `settings` choose among pairs or strands, they go by the optimal scores.
    """
    require_suitable(method.model, queries.alphabet)
    model = method.model or model_named(_DEFAULT_MODELS[queries.alphabet.kind])
    if not method.model:
        job.note(f"using the model {model.name}")
    others, codes = targets or queries, state_coding(queries.alphabet)[0]
    for sequences in (queries, others):
        settings.scoring.encode(sequences)  # An error should not wait for the work.
    firsts, stops, own = pairwise.own_pairs(job, queries, targets, settings)
    parts, total = listed(firsts, stops, own), own.stop - own.start
    if settings.selects:
        scored = pairwise.align(job, queries, targets, settings._replace(score_only=True))
        parts = (found.pairs for found in scored)
        total = min(total, len(queries) * (settings.top or total))

    def aligned(pair: Pairs) -> tuple[Pairs, pairwise.AlignmentRows, Estimate, list[Floats]]:
        [first], [second] = pair.queries.tolist(), pair.targets.tolist()
        query, target = queries[first], others[second]
        if pair.reverse[0]:
            query = np.frombuffer(reverse_complement(query.tobytes()), np.uint8)
        found = estimate(method.name, model, codes[query], codes[target])
        paths = [found.posterior.mea_alignment()]
        if method.viterbi or method.samples:
            random = np.random.default_rng([job.seed, first, second]) if method.samples else None
            lattice = Lattice(codes[query], codes[target], found.model)
            paths = lattice.paths(method.samples or 1, random)
        scores = np.array([_score(path, query, target, settings.scoring) for path in paths])
        pairs = pair.take(np.zeros(len(paths), np.int64))
        pairs = pairs._replace(scores=scores, best=pairs.best & (np.arange(len(paths)) == 0))
        whole = np.tile([0, 0, len(query), len(target)], (len(paths), 1))
        operations = [path.tobytes() for path in paths]
        rows = pairwise.rows_of_paths(operations, whole, (query, target), settings.scoring)
        return pairs, rows, found, list(map(found.posterior.of_columns, paths))

    each = (part.take(slice(at, at + 1)) for part in parts for at in range(len(part.queries)))
    count = doubtful = 0
    with job.progress("estimating", total) as advance:
        for pairs, rows, found, columns in job.spread(aligned, each):
            alignments = pairwise.Alignments(queries, others, pairs, rows, None)
            pair, count = StatisticalAlignment(alignments, found, columns), count + 1
            if found.evidence < _LEAST_EVIDENCE and (doubtful := doubtful + 1) <= _MOST_WARNINGS:
                names = " and ".join(map(shown, pair.names))
                job.warn(f"{names} may be unrelated, so the estimates mean little")
            yield pair
            advance(1)
    if doubtful > _MOST_WARNINGS:
        job.warn(f"in all, {doubtful:,} of {count:,} pairs may be unrelated")
