"""The pair HMM that judges two members of a family. Its values are fixed, apart from the time."""

from functools import cache

import numpy as np

from bioseq_cli.core.align.pair_hmm import PairModel
from bioseq_cli.core.align.statistical import pair_odds
from bioseq_cli.core.substitution.models import model_named

# The model, and the least and the most time that a pair is given.
_MODELS = {"DNA": ("K80{3}+G4{1.5}", 0.1, 1.0), "protein": ("LG+G4{1.5}", 0.5, 4.0)}
# Short gaps and long ones: the chance that one opens on a given side, and that it goes on.
_OPENING, _GOING_ON = np.repeat([0.02, 0.008], 2), np.repeat([0.5, 0.92], 2)
# A gap at either end opens this easily, and a long one then goes on for nothing.
_AT_AN_END, _END_ODDS = 0.1, 1.08
_TIME_STEP = 1.2


@cache
def _model(kind: str, step: int) -> PairModel:
    moves = np.zeros((6, 6))
    moves[0, :5] = 1 - _OPENING.sum(), *_OPENING
    moves[1:5, 0], moves[1:5, 1:5] = 1 - _GOING_ON, np.diag(_GOING_ON)
    moves[5, :5] = 1, *[_AT_AN_END] * 4
    moves[:5, 5] = 1, *(_AT_AN_END * (1 - _GOING_ON) / _OPENING)
    return PairModel(
        moves, pair_odds(model_named(_MODELS[kind][0]), _TIME_STEP**step)[0], _END_ODDS
    )


def model_for(kind: str, differences: float) -> PairModel:
    """For a pair whose letters differ in this share. The time is a rough guess, which is enough."""
    limit = 0.75 if kind == "DNA" else 0.9
    time = -1.5 * limit * np.log(max(1 - differences / limit, 1e-3))
    return _model(kind, round(np.log(np.clip(time, *_MODELS[kind][1:])) / np.log(_TIME_STEP)))
