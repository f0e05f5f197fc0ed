"""The states of the gene model, the transitions between them, and the genes that a path spells.

Everything runs from left to right, on either strand. A gene's state at a letter is that letter's
position in its codon; but the last letter of its first codon is BEGIN, and that of its last is END.
There the three letters can be checked, by looking back. Where two genes overlap, the state has a
position in each, and the one that began first ends first.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, States, normalised
from bioseq_cli.core.sequences.segments import CUT_LEFT, CUT_RIGHT

FIRST, SECOND, THIRD, BEGIN, END = range(5)
_PHASE = (0, 1, 2, 2, 2)
# First guesses: the probability that a gene begins at a letter outside genes, and inside one; and
# that a gene ends at a codon, and that an overlap does. Higher ones favour more and shorter genes.
# Training re-estimates them. Tuned against Prodigal, as the package's docstring says.
_BEGINS, _BEGINS_INSIDE, _ENDS, _OVERLAP_ENDS = 1 / 400, 1 / 5000, 1 / 300, 1 / 5


class CodonPosition(NamedTuple):
    """Where a letter stands in a gene: the strand (1 if reverse), and a step such as FIRST."""

    reverse: int
    step: int

    @property
    def phase(self) -> int:
        return _PHASE[self.step]


# A state has a position for each gene that covers the letter: none, one or two.
State = tuple[CodonPosition, ...]


def _may_overlap(old: CodonPosition, new: CodonPosition) -> bool:
    """Tell whether two genes may overlap in these positions, where `old` began first.

    Genes that overlap at their starts are left out: they are rare, and would take a quarter of the
    time.
    """
    if old.step == BEGIN or new.step == END:
        return False
    return old.phase != new.phase if old.reverse == new.reverse else not old.reverse


_PLACES = [CodonPosition(*place) for place in product(range(2), range(5))]
STATES: list[State] = [
    (),
    *((place,) for place in _PLACES),
    *(pair for pair in product(_PLACES, repeat=2) if _may_overlap(*pair)),
]


def _onward(place: CodonPosition, ending: float) -> list[tuple[State, float]]:
    """List what may follow a position in one gene, with the probability of each."""
    if place.step == END:
        return [((), 1)]
    steps = [((place.phase + 1) % 3, 1.0)]
    if place.step == SECOND:
        steps = [(THIRD, 1 - ending), (END, ending)]
    return [((CodonPosition(place.reverse, step),), probability) for step, probability in steps]


def initial_transitions() -> Floats:
    """Return the guessed transition probabilities, shaped as an HMM's.

    A record may start inside a gene, and end anywhere.
    """
    numbers = {state: number for number, state in enumerate(STATES)}
    transitions = np.zeros((len(STATES) + 1, len(STATES) + 1))
    for state, row in zip(STATES, transitions, strict=False):
        ending = _OVERLAP_ENDS if len(state) > 1 else _ENDS
        for ways in product(*(_onward(place, ending) for place in state)):
            after = tuple(place for places, _ in ways for place in places)
            probability = float(np.prod([probability for _, probability in ways]))
            beginning = _BEGINS_INSIDE if after else _BEGINS
            options = [((*after, CodonPosition(reverse, BEGIN)), beginning) for reverse in range(2)]
            for target, weight in [(after, 1), *options]:
                if target in numbers:
                    row[numbers[target]] += probability * weight
    transitions[-1, :-1] = [
        1 if len(state) < 2 and all(x.step < BEGIN for x in state) else 0 for state in STATES
    ]
    return normalised(transitions, 0)


class Genes(NamedTuple):
    """Genes as 0-based, half-open intervals that include the stop codon.

    At a record's ends they are cut to whole codons, and `cut_ends` has CUT_LEFT or CUT_RIGHT.
    """

    starts: Integers
    stops: Integers
    reverse: Integers
    cut_ends: Integers

    def take(self, chosen: Flags) -> "Genes":
        return Genes(*(field[chosen] for field in self))


def genes_along(path: States, cuts: Integers) -> Genes:
    """Return the genes that a path spells, in the order of their starts and so of their ends."""
    marks = np.array([any(place.step >= BEGIN for place in state) for state in STATES])
    events = np.flatnonzero(marks[path])
    genes: list[tuple[int, int, int, int]] = []
    by_record = np.split(events, events.searchsorted(cuts[1:-1]))
    for first, last, own in zip(cuts[:-1].tolist(), cuts[1:].tolist(), by_record, strict=True):
        begun = [
            (first + -place.phase % 3, place.reverse, CUT_LEFT) for place in STATES[path[first]]
        ]
        for at, number in zip(own.tolist(), path[own].tolist(), strict=True):
            for reverse, step in STATES[number]:
                if step == END:
                    start, _, cut = begun.pop(0)
                    genes.append((start, at + 1, reverse, cut))
                elif step == BEGIN:
                    begun.append((at - 2, reverse, 0))
        genes += [
            (at, last - (last - at) % 3, reverse, cut | CUT_RIGHT) for at, reverse, cut in begun
        ]
    return Genes(*np.array(genes, np.int64).reshape(-1, 4).T)
