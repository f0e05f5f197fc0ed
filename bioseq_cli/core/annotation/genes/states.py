"""The states of the gene model, the moves between them, and the genes that a path spells.

Everything runs from left to right, on either strand. A gene's state at a letter is that letter's
place in its codon; but the last letter of its first codon is BEGIN, and that of its last is END.
There the three letters can be checked, by looking back. Where two genes overlap, the state has a
place in each, and the one that began first ends first.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Flags, Floats, Integers, States, normalised
from bioseq_cli.core.sequences.segments import CUT_LEFT, CUT_RIGHT

FIRST, SECOND, THIRD, BEGIN, END = range(5)
_PHASE = (0, 1, 2, 2, 2)
# First guesses: the chance that a gene begins at a letter outside genes, and inside one; and the
# chance that a gene ends at a codon, and that an overlap does.
_BEGINS, _BEGINS_INSIDE, _ENDS, _OVERLAP_ENDS = 1 / 400, 1 / 5000, 1 / 300, 1 / 5


class Place(NamedTuple):
    reverse: int
    step: int

    @property
    def phase(self) -> int:
        return _PHASE[self.step]


State = tuple[Place, ...]


def _may_overlap(old: Place, new: Place) -> bool:
    """Genes that overlap at their starts are rare, and would take a quarter of the time."""
    if old.step == BEGIN or new.step == END:
        return False
    return old.phase != new.phase if old.reverse == new.reverse else not old.reverse


_PLACES = [Place(*place) for place in product(range(2), range(5))]
STATES: list[State] = [
    (),
    *((place,) for place in _PLACES),
    *(pair for pair in product(_PLACES, repeat=2) if _may_overlap(*pair)),
]


def _onward(place: Place, ending: float) -> list[tuple[State, float]]:
    if place.step == END:
        return [((), 1)]
    steps = [((place.phase + 1) % 3, 1.0)]
    if place.step == SECOND:
        steps = [(THIRD, 1 - ending), (END, ending)]
    return [((Place(place.reverse, step),), chance) for step, chance in steps]


def first_moves() -> Floats:
    """Shaped as an HMM's moves. A record may start inside a gene, and end anywhere."""
    numbers = {state: number for number, state in enumerate(STATES)}
    moves = np.zeros((len(STATES) + 1, len(STATES) + 1))
    for state, row in zip(STATES, moves, strict=False):
        ending = _OVERLAP_ENDS if len(state) > 1 else _ENDS
        for ways in product(*(_onward(place, ending) for place in state)):
            after = tuple(place for places, _ in ways for place in places)
            chance = float(np.prod([chance for _, chance in ways]))
            beginning = _BEGINS_INSIDE if after else _BEGINS
            options = [((*after, Place(reverse, BEGIN)), beginning) for reverse in range(2)]
            for target, share in [(after, 1), *options]:
                if target in numbers:
                    row[numbers[target]] += chance * share
    moves[-1, :-1] = [
        1 if len(state) < 2 and all(x.step < BEGIN for x in state) else 0 for state in STATES
    ]
    return normalised(moves, 0)


class Genes(NamedTuple):
    """0-based and half-open, with the stop codon, and cut to whole codons at a record's ends."""

    starts: Integers
    stops: Integers
    reverse: Integers
    cut_ends: Integers

    def take(self, chosen: Flags) -> "Genes":
        return Genes(*(field[chosen] for field in self))


def genes_along(path: States, cuts: Integers) -> Genes:
    """In the order of their starts, which is also that of their ends."""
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
