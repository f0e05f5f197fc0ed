from itertools import product

import numpy as np
import pytest

from bioseq_cli.core.kmers.spans import Reading
from bioseq_cli.core.markov.model import Level, MarkovModel
from bioseq_cli.core.markov.stationary import stationary
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import alphabet_of
from bioseq_cli.core.word_stats import known_null
from bioseq_cli.core.word_stats.extent import StretchLengths
from bioseq_cli.core.word_stats.families import families_of, members_of
from bioseq_cli.core.word_stats.known_null import KnownNull
from bioseq_cli.core.word_stats.settings import WordScoreSettings
from tests.support import sequences

BITS = alphabet_of("01")


def null_for(transitions, order, *records):
    contexts = np.arange(2**order, dtype=np.uint64)
    model = MarkovModel(BITS, [[Level(order, contexts, table, None)] for table in transitions])
    extent = StretchLengths(Reading(period=len(transitions)))
    extent.add(sequences(*records, alphabet=BITS))
    weights = stationary(Job(), model, transitions)
    return KnownNull(transitions, weights, order, extent), weights


def by_enumeration(transitions, weights, order, start, size, words, phases):
    """The mean and variance of the count in a stretch, with a stationary context before it."""
    period, moments = len(transitions), np.zeros(3)
    for text in map("".join, product("01", repeat=order + size)):
        chance = weights[start % period, int(text[:order] or "0", 2)]
        for at in range(size):
            context = int(text[at : at + order] or "0", 2)
            chance *= transitions[(start + at) % period, context, int(text[at + order])]
        ends = (
            end for end in range(len(words[0]), size + 1) if (start + end - 1) % period in phases
        )
        count = sum(text[order + end - len(words[0]) : order + end] in words for end in ends)
        moments += chance * count ** np.arange(3)
    assert moments[0] == pytest.approx(1)
    return np.array([moments[1], moments[2] - moments[1] ** 2])


@pytest.mark.parametrize("tabulated", [False, True])
@pytest.mark.parametrize("period", [1, 3])
@pytest.mark.parametrize("order", [0, 1, 2, 3])
@pytest.mark.parametrize(
    "words", [["1"], ["00", "01"], ["010"], ["0000"], ["0101", "0110", "1010"]]
)
def test_moments_equal_enumeration(monkeypatch, tabulated, period, order, words):
    monkeypatch.setattr(known_null, "TABULATED_STATES", 100 * tabulated)
    transitions = np.random.default_rng(order).dirichlet([1, 1], (period, 2**order))
    null, weights = null_for(transitions, order, "0" * 7 + "?" + "0" * 5, "00")
    rows = WordScoreSettings("gauss", period).rows(families_of([members_of(words, BITS)] * 24))
    found = np.transpose(null.moments(rows))
    choices = [{phase} for phase in range(period)] + [set(range(period))] * (period > 1)
    for row, phases in enumerate(choices):
        stretches = ((0, 7), (8, 5), (0, 2))
        expected = sum(
            by_enumeration(transitions, weights, order, *s, words, phases) for s in stretches
        )
        assert found[row] == pytest.approx(expected, abs=1e-12)
    assert rows.add_up(null.expected(rows.members, rows.phases)) == pytest.approx(found[:, 0])


def test_a_long_sequence_has_the_variance_of_the_two_state_formula():
    a, b, n = 0.1, 0.3, 1_000_000
    null, _ = null_for(np.array([[[1 - a, a], [b, 1 - b]]]), 1, "0" * n)
    p, r = a / (a + b), 1 - a - b
    variance = p * (1 - p) * (n * (1 + r) / (1 - r) - 2 * r / (1 - r) ** 2)
    assert null.moments(families_of([members_of(["1"], BITS)]))[1] == pytest.approx(
        [variance], rel=1e-10
    )


def test_a_periodic_chain_is_refused(monkeypatch):
    monkeypatch.setattr(known_null, "LONGEST_MEMORY", 50)
    null, _ = null_for(np.array([[[0.0, 1], [1, 0]]]), 1, "0" * 100)
    with pytest.raises(DataError, match="periodic"):
        null.moments(families_of([members_of(["01"], BITS)]))
