"""The five-state pair HMM for two members of a family. All is fixed in it but the time."""

from functools import cache

import numpy as np

from bioseq_cli.core.align.pair_hmm import Envelope, PairModel
from bioseq_cli.core.align.statistical import pair_odds
from bioseq_cli.core.runtime.arrays import Integers, distinct_values
from bioseq_cli.core.substitution.models import model_named

# The substitution model, and the least and the most time that a pair is given. A long time forgives
# substitutions, and blurs the posterior. Chosen ad hoc: for protein with every second BAliBASE
# family in view (benchmarks/msa.py), and for DNA with no benchmark.
_MODELS = {"DNA": ("K80{3}+G4{1.5}", 0.1, 1.0), "protein": ("LG+G4{1.5}", 0.5, 4.0)}
# Short gaps and long ones: the probability that one opens on a given side, and that it extends.
# They trade gaps against mismatches. Chosen ad hoc, on the same families.
_GAP_OPEN, _GAP_EXTEND = np.repeat([0.02, 0.008], 2), np.repeat([0.5, 0.92], 2)
# An end gap opens this easily, which suits fragments and costs a little at true ends. Chosen ad
# hoc; the odds are about 1 / 0.92, so that a long end gap extends for nothing.
_END_GAP_OPEN, _END_ODDS = 0.1, 1.08
# Times are rounded to powers of this, so that few models are built. Chosen ad hoc.
_TIME_STEP = 1.2
# An envelope holds the alignments within this many letters of a given one. That saves time between
# long sequences, and overlooks rivals that are further off. Chosen ad hoc.
_MARGIN = 250


@cache
def _model(spelling: str, step: int) -> PairModel:
    """Build the pair HMM, in which states 1 and 2 are short gaps, and 3 and 4 long ones."""
    transitions = np.zeros((6, 6))
    transitions[0, :5] = 1 - _GAP_OPEN.sum(), *_GAP_OPEN
    transitions[1:5, 0], transitions[1:5, 1:5] = 1 - _GAP_EXTEND, np.diag(_GAP_EXTEND)
    transitions[5, :5] = 1, *[_END_GAP_OPEN] * 4
    transitions[:5, 5] = 1, *(_END_GAP_OPEN * (1 - _GAP_EXTEND) / _GAP_OPEN)
    odds, _ = pair_odds(model_named(spelling), _TIME_STEP**step)
    return PairModel(transitions, odds, _END_ODDS)


def pair_model(kind: str, differences: float) -> PairModel:
    """Return the pair HMM for DNA or protein sequences that differ in this fraction of letters.

    The time is a Jukes-Cantor correction times 1.5. That is a guess, chosen ad hoc, which is
    enough here.
    """
    spelling, shortest, longest = _MODELS[kind]
    saturation = 0.75 if kind == "DNA" else 0.9
    time = -1.5 * saturation * np.log(max(1 - differences / saturation, 1e-3))
    return _model(spelling, round(np.log(np.clip(time, shortest, longest)) / np.log(_TIME_STEP)))


def envelope_around(a: Integers, b: Integers) -> Envelope:
    """Return a band around the alignment that gives the letters of two sequences these columns."""
    columns = distinct_values(a, b)
    i, j = (np.searchsorted(own, columns, "right") for own in (a, b))
    lows, highs = np.full(len(a) + len(b) + 1, len(a) + 1), np.zeros(len(a) + len(b) + 1, int)
    lows[0], highs[0], lows[i + j], highs[i + j] = 0, 1, i, i + 1
    return Envelope(lows, highs).widened(_MARGIN, len(a), len(b))
