"""The law of gapped scores, fitted to the alignments of random sequences."""

from functools import partial

import numpy as np

from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search.statistics import GumbelParameters, Line, background, letter_codes

_LENGTH, _QUERIES, _TARGETS, _TRACED = 500, 250, 128, 16
# The highest scores are too scattered to steer the fit.
_LEFT_OUT = 20
# The share of their length over which the best of the random sequences align.
_DOUBTFUL, _HOPELESS = 0.5, 0.8


def _sample(scoring: Scoring, seed: int, number: int) -> tuple[Integers, Integers]:
    """One query's scores, and the score and the two spans of its best alignments."""
    random = np.random.default_rng([seed, number])
    size = (_TARGETS + 1) * _LENGTH
    codes = random.choice(letter_codes(scoring), size, p=background(scoring.alphabet))

    def sides(targets: Integers) -> tuple[Side, Side]:
        text, lengths = codes.astype(np.uint8), np.full(len(targets), _LENGTH)
        return Side(text, 0 * targets, lengths), Side(text, (targets + 1) * _LENGTH, lengths)

    scores = find_scores(*sides(np.arange(_TARGETS)), scoring, Mode.LOCAL)
    best = np.argsort(-scores, kind="stable")[:_TRACED]
    results = find_paths(*sides(best), scoring, Mode.LOCAL).results
    return scores, np.column_stack([results[:, 0], results[:, 3:5] - results[:, 1:3]])


def simulated_law(job: Job, scoring: Scoring) -> GumbelParameters:
    samples = list(job.map(partial(_sample, scoring, job.seed), range(_QUERIES)))
    scores, traced = map(np.concatenate, zip(*samples, strict=True))
    best, lengths = traced[:, 0], traced[:, 1:].mean(axis=1)
    if lengths.mean() > _HOPELESS * _LENGTH:
        raise UsageError(
            f"at {scoring.opening / scoring.scale:g} and {scoring.extension / scoring.scale:g}, "
            "gaps are so cheap that unrelated sequences align from end to end, so E-values do not "
            "exist; raise --gap-open or --gap-extend, or use align --mode local"
        )
    if lengths.mean() > _DOUBTFUL * _LENGTH:
        job.warn(
            "gaps are so cheap that unrelated sequences have long alignments, so E-values are "
            f"rough, and too low for sequences of over {_LENGTH} letters"
        )
    length = Line(*np.polyfit(best, lengths, 1))
    relative = max(float(np.var(lengths - length.at(best)) / lengths.mean()), 0.01)
    law = GumbelParameters(1 / scores.std(), 1, length, Line(*(relative * np.array(length))))
    scores.sort()
    upper = scores[len(scores) // 2 : -_LEFT_OUT]
    expected = -np.log(np.searchsorted(scores, upper).clip(1) / len(scores))
    sizes = np.array(_LENGTH)
    for _ in range(2):  # The area depends a little on the rate.
        slope, intercept = np.polyfit(upper, np.log(expected / law.area(upper, sizes, sizes)), 1)
        law = law._replace(rate=float(-slope), k=float(np.exp(intercept)))
    return law
