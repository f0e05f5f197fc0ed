"""Estimates the Gumbel parameters, lambda and K, for gapped scores that BLAST has no table for.

Random sequences of background letters are aligned by Smith-Waterman, and a line is fitted to the
upper half of the distribution of their scores. It costs 32,000 alignments of 500 by 500 letters.
"""

from functools import partial

import numpy as np

from bioseq_cli.core.align.paths import Side, find_paths, find_scores
from bioseq_cli.core.align.scoring import Mode, Scoring
from bioseq_cli.core.runtime.arrays import Integers
from bioseq_cli.core.runtime.errors import UsageError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.search.evalues import GumbelParameters, LinearInScore, background, letter_codes

# The length of the random sequences, the queries, the targets of each, and how many of a query's
# best alignments are traced to measure their length. More give steadier estimates, and take longer.
# All the constants here were chosen ad hoc. tests/core/search/test_evalues.py checks that they
# recover BLAST's lambda to 4%.
_LENGTH, _QUERIES, _TARGETS, _TRACED = 500, 250, 128, 16
# So many of the highest scores are too scattered to steer the fit.
_LEFT_OUT = 20
# If the best random alignments cover these fractions of the length, scores are leaving the
# logarithmic regime that E-values assume. The first gives a warning, and the second an error.
_DOUBTFUL, _HOPELESS = 0.5, 0.8


def _sample(scoring: Scoring, seed: int, number: int) -> tuple[Integers, Integers]:
    """Align one random query to its targets, and return all the scores and the best alignments.

    The latter are [alignment, (score, length in the query, length in the target)].
    """
    random = np.random.default_rng([seed, number])
    size = (_TARGETS + 1) * _LENGTH
    codes = random.choice(letter_codes(scoring), size, p=background(scoring.alphabet))

    def sides(targets: Integers) -> tuple[Side, Side]:
        text, lengths = codes.astype(np.uint8), np.full(len(targets), _LENGTH)
        return Side(text, 0 * targets, lengths), Side(text, (targets + 1) * _LENGTH, lengths)

    scores = find_scores(*sides(np.arange(_TARGETS)), scoring, Mode.LOCAL)
    best = np.argsort(-scores, kind="stable")[:_TRACED]
    results = np.asarray(find_paths(*sides(best), scoring, Mode.LOCAL).results)
    return scores, np.column_stack([results[:, 0], results[:, 3:5] - results[:, 1:3]])


def simulated_parameters(job: Job, scoring: Scoring) -> GumbelParameters:
    """Return parameters fitted under the job's seed. Refuses gaps too cheap for local alignment."""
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
            f"approximate, and too low for sequences of over {_LENGTH} letters"
        )
    length = LinearInScore(*np.polyfit(best, lengths, 1))
    relative = max(float(np.var(lengths - length.at(best)) / lengths.mean()), 0.01)
    variance = LinearInScore(relative * length.slope, relative * length.intercept)
    gumbel = GumbelParameters(1 / scores.std(), 1, length, variance)
    scores.sort()
    upper = scores[len(scores) // 2 : -_LEFT_OUT]
    expected = -np.log(np.searchsorted(scores, upper).clip(1) / len(scores))
    size = np.array(_LENGTH)
    for _ in range(2):  # The area depends a little on lambda.
        area = gumbel.effective_area(upper, size, size)
        slope, intercept = np.polyfit(upper, np.log(expected / area), 1)
        gumbel = gumbel._replace(lambda_=float(-slope), k=float(np.exp(intercept)))
    return gumbel
