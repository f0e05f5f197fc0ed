"""The table `MODELS` of the distance models, which the help shows without importing any of them.

To add one, write a function from `PairCounts` to `Distances` in `estimation/closed_forms.py`, and
give it a row here. The choices and the help of --model, the checks of alphabet and --gamma, and its
use on every kind of input all follow from that row. Describe it in docs/distances.md, compare it
with ape in tests/cli/commands/trees/test_beside_r.py, and run `make man`.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from bioseq_cli.core.distances import estimation

if TYPE_CHECKING:
    from bioseq_cli.core.distances.estimation.delta_method import Distances, PairCounts

Formula = Callable[["PairCounts"], "Distances"]
# The default size of a MinHash sketch, in k-mers. A larger one has less sampling variance, and
# takes more time and memory. Chosen ad hoc; benchmarks/distance_calibration.py checks the
# reported variance.
SKETCH_SIZE = 20_000


class DistanceModel(NamedTuple):
    """A function that returns a formula, and the kinds of alphabet that it suits.

    `gamma` says that it allows gamma rates among sites. A `tabulated` formula takes a count for
    each pair of letters. A `corrected` distance allows for multiple substitutions at a site.
    """

    formula: Callable[[], Formula] | None
    alphabets: tuple[str, ...]
    gamma: bool = False
    tabulated: bool = False
    corrected: bool = True


_DNA, _PROTEIN, _ANY = ("DNA",), ("protein",), ("DNA", "protein", "custom")


def _by_likelihood(name: str) -> DistanceModel:
    def formula() -> Formula:
        return partial(estimation.maximum_likelihood.ml_distance, name)

    return DistanceModel(formula, _PROTEIN, gamma=True, tabulated=True)


MODELS = {
    "count": DistanceModel(lambda: estimation.closed_forms.difference_count, _ANY, corrected=False),
    "p": DistanceModel(lambda: estimation.closed_forms.p_distance, _ANY, corrected=False),
    "poisson": DistanceModel(
        lambda: estimation.closed_forms.poisson, ("protein", "custom"), gamma=True
    ),
    "jc69": DistanceModel(lambda: estimation.closed_forms.jc69, _ANY, gamma=True),
    "k80": DistanceModel(lambda: estimation.closed_forms.k80, _DNA, gamma=True),
    "f81": DistanceModel(lambda: estimation.closed_forms.f81, ("DNA", "custom"), gamma=True),
    "f84": DistanceModel(lambda: estimation.closed_forms.f84, _DNA, gamma=True),
    "tn93": DistanceModel(lambda: estimation.closed_forms.tn93, _DNA, gamma=True),
    "gtr": DistanceModel(lambda: estimation.gtr_logdet.gtr, _DNA, gamma=True, tabulated=True),
    "logdet": DistanceModel(lambda: estimation.gtr_logdet.logdet, _DNA, tabulated=True),
    "paralinear": DistanceModel(
        lambda: partial(estimation.gtr_logdet.logdet, paralinear=True), _DNA, tabulated=True
    ),
    "kimura": DistanceModel(lambda: estimation.closed_forms.kimura_protein, _PROTEIN),
    "jtt": _by_likelihood("JTT"),
    "wag": _by_likelihood("WAG"),
    "lg": _by_likelihood("LG"),
    "kmer": DistanceModel(None, _ANY),  # It counts no sites: see minhash.py.
}
DEFAULT_MODELS = {"DNA": "k80", "protein": "lg", "custom": "p"}


def models_for(kind: str) -> list[str]:
    """Return the names of the models that suit this kind of alphabet."""
    return [name for name, model in MODELS.items() if kind in model.alphabets]


def distance_named(text: str) -> str | None:
    """Return the name in `MODELS` for any spelling, such as jc69 for JC, or None if it has none."""
    if text.lower() in MODELS:
        return text.lower()
    from bioseq_cli.core.substitution.families import SPELLINGS

    family = SPELLINGS.get(text.upper(), "").lower()
    return "jc69" if family == "jc" else family if family in MODELS else None
