"""One pass over a track, in pieces that threads share, and in bounded memory.

A piece needs a vector from the past and one from the future. Chains forget, so each is first
guessed from a margin beside the piece. Neighbours then compare what they assumed with what the
other found, and a piece that assumed wrongly is done again. So the result is that of one pass from
end to end, to ten digits, and it does not depend on the number of threads.

Inside a piece, a first pass keeps only what enters each block, and the second works each block out
again, from the last to the first.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from bioseq_cli.core.hmm.arithmetic import Arithmetic
from bioseq_cli.core.hmm.tracks import Block, Track, block_of
from bioseq_cli.core.runtime.arrays import Floats, scratch, slices
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Advance, Job

PIECE, SHORTEST_PIECE = 1 << 18, 1 << 17
MARGIN = 1 << 11
# Positions times states: a piece of up to this many is one block, and a larger one has small ones.
WHOLE_CELLS, BLOCK_CELLS = 1 << 21, 1 << 17

Tally = TypeVar("Tally")


class Backward(Protocol[Tally]):
    """What is done with each block after its forward pass, and what is kept of it."""

    # Whether the `after` that it passes back depends on the forward pass, as a path's does.
    needs_the_past: bool

    def tally(self, arithmetic: Arithmetic) -> Tally: ...

    def step(
        self, arithmetic: Arithmetic, block: Block, after: Floats, work: Floats, tally: Tally | None
    ) -> Floats | None:
        """Return the `after` of the block before, or None if there is none to be trusted."""


class Visit(NamedTuple, Generic[Tally]):
    """A piece, what it assumed from each side, and what it has for the next and the previous piece.

    `level` says which arithmetic served. `gains` has each block's first record, and the
    log-likelihood of its stretches.
    """

    part: slice
    level: int
    before: Floats
    after: Floats
    for_next: Floats
    for_previous: Floats
    gains: list[tuple[int, Floats]]
    tally: Tally


class Impossible(Exception):
    """No arithmetic finds a way through a piece. It may be the fault of what the piece assumed."""


def usual_piece(arithmetic: Arithmetic) -> int:
    fitting = min(PIECE, WHOLE_CELLS // arithmetic.width)
    return fitting if fitting >= SHORTEST_PIECE else PIECE


class Margin:
    """The width of the margins. It grows whenever they prove too narrow."""

    def __init__(self) -> None:
        self.width = MARGIN


class Sweep(Generic[Tally]):
    """`arithmetics` are tried in turn; for `run`, the last must be one that always works."""

    def __init__(
        self,
        track: Track,
        arithmetics: Sequence[Arithmetic],
        backward: Backward[Tally],
        margin: Margin | None,
        piece: int | None = None,
    ) -> None:
        self._track, self._arithmetics, self._backward = track, arithmetics, backward
        self._margin, self._length = margin or Margin(), int(track.cuts[-1])
        self._piece = piece or usual_piece(arithmetics[0])
        self._parts = list(slices(self._length, self._piece))
        self._unknown = np.zeros(arithmetics[0].states)

    def _blocks(self, arithmetic: Arithmetic, part: slice) -> list[slice]:
        size = part.stop - part.start
        if size * arithmetic.width > WHOLE_CELLS:
            size = max(BLOCK_CELLS // arithmetic.width, int(size**0.5))
        return [slice(at, min(at + size, part.stop)) for at in range(part.start, part.stop, size)]

    def _forward(
        self, arithmetic: Arithmetic, part: slice, before: Floats
    ) -> tuple[Block, Floats, Floats, Floats | None]:
        """The block, its work, its gains and the next `before`, whose largest value is 0."""
        block = block_of(self._track, part)
        work = scratch(8 * len(block.symbols) * arithmetic.width).view(np.float64)
        work, gains = work.reshape(-1, arithmetic.width), np.zeros(len(block.cuts) - 1)
        prior = arithmetic.forward(block, before, work, gains)
        if prior is not None and block.closes:
            prior = self._unknown
        elif prior is not None and (top := prior.max()) > -np.inf:
            prior, gains[-1] = prior - top, gains[-1] + top
        else:
            prior = None
        return block, work, gains, prior

    def _pass(
        self, level: int, part: slice, before: Floats, after: Floats | None, kept: bool = True
    ) -> Visit[Tally] | None:
        """With no `after`, it is guessed."""
        arithmetic, checkpoints, gains = self._arithmetics[level], [], []
        prior: Floats | None = before
        blocks = self._blocks(arithmetic, part)
        if after is None:  # Now, because the piece's last block must keep the work space.
            after = self._guess_after(level, part)
        for each in blocks:
            assert prior is not None
            checkpoints.append(prior)
            block, work, gain, prior = self._forward(arithmetic, each, prior)
            gains.append((block.record, gain))
            if prior is None:
                return None
        assert prior is not None
        ahead, tally = after, self._backward.tally(arithmetic)
        for each in reversed(blocks):
            entering = checkpoints.pop()
            if each is not blocks[-1]:
                block, work, *_ = self._forward(arithmetic, each, entering)
            found = self._backward.step(arithmetic, block, ahead, work, tally if kept else None)
            if found is None:
                return None
            ahead = self._unknown if block.opens else found - found.max()
            if not block.opens and not arithmetic.can_enter(entering, ahead):
                return None
        return Visit(part, level, before, after, prior, ahead, gains, tally)

    def _guess_before(self, part: slice) -> Floats:
        prior = self._unknown
        margin = slice(max(0, part.start - self._margin.width), part.start)
        for each in self._blocks(self._arithmetics[0], margin) if part.start else ():
            found = self._forward(self._arithmetics[0], each, prior)[-1]
            prior = self._unknown if found is None else found
        return prior

    def _guess_after(self, level: int, part: slice) -> Floats:
        if part.stop == self._length:
            return self._unknown
        margin = slice(part.stop, min(part.stop + self._margin.width, self._length))
        before = self._guess_before(margin) if self._backward.needs_the_past else self._unknown
        visit = self._pass(level, margin, before, self._unknown, kept=False)
        return visit.for_previous if visit else self._unknown

    def _visit(
        self, part: slice, least: int = 0, before: Floats | None = None, after: Floats | None = None
    ) -> Visit[Tally]:
        before = self._guess_before(part) if before is None else before
        for level in range(least, len(self._arithmetics)):
            if visit := self._pass(level, part, before, after):
                return visit
        raise Impossible

    def _mend(self, visits: list[Visit[Tally]]) -> int:
        """Do again the pieces that assumed wrongly, and return how many."""
        mended = 0
        for at in range(1, len(visits)):
            own, given = visits[at], visits[at - 1].for_next
            if not self._arithmetics[own.level].agree(own.before, given):
                visits[at], mended = self._visit(own.part, own.level, given, own.after), mended + 1
        for at in range(len(visits) - 2, -1, -1):
            own, given = visits[at], visits[at + 1].for_previous
            if not self._arithmetics[own.level].agree(own.after, given):
                visits[at], mended = self._visit(own.part, own.level, own.before, given), mended + 1
        return mended

    def _failure(self) -> DataError:
        """Find by halving the first position that no path can emit."""
        arithmetic, prior = self._arithmetics[-1], self._unknown
        waiting = self._blocks(arithmetic, slice(0, self._length))[::-1]
        while True:
            part = waiting.pop()
            block, _, _, found = self._forward(arithmetic, part, prior)
            if found is not None:
                prior = found
            elif part.stop - part.start > 1:
                middle = (part.start + part.stop) // 2
                waiting += slice(middle, part.stop), slice(part.start, middle)
            elif not arithmetic.can_emit(block, prior):
                return DataError(
                    f"the model cannot emit {self._track.describe(part.start)}; check its zeros "
                    "and its contexts, or train it with --pseudocount"
                )
            else:
                verb = "end" if block.closes else "go on"
                return DataError(
                    f"the model cannot {verb} after {self._track.describe(part.start)}"
                )

    def settle(self, job: Job, advance: Advance = lambda amount: None) -> list[Visit[Tally]]:
        """Raises Impossible."""
        visits = []
        for visit in job.map(self._visit, self._parts):
            visits.append(visit)
            advance(visit.part.stop - visit.part.start)
        # A piece that changes its arithmetic may unsettle its neighbours once more.
        while mended := self._mend(visits):
            if 16 * mended > len(visits):
                self._margin.width = min(2 * self._margin.width, max(self._piece // 4, 1))
        return visits

    def run(self, job: Job, advance: Advance = lambda amount: None) -> list[Visit[Tally]]:
        """Raises DataError at the first position that no path can emit."""
        try:
            return self.settle(job, advance)
        except Impossible:
            whole, last = slice(0, self._length), len(self._arithmetics) - 1
            if only := self._pass(last, whole, self._unknown, self._unknown):
                return [only]
            raise self._failure() from None

    def again(self, job: Job, settled: Sequence[Visit[Any]]) -> Iterator[Tally]:
        """Stream the tallies, from what another sweep of this track has settled."""

        def visit(old: Visit[Any]) -> Tally:
            return self._visit(old.part, old.level, old.before, old.after).tally

        return job.map(visit, settled)
