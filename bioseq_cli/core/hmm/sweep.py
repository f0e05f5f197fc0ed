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

from bioseq_cli.core.hmm.recursions import Recursion
from bioseq_cli.core.hmm.tracks import Block, Track, block_of
from bioseq_cli.core.runtime.arrays import Floats, slices
from bioseq_cli.core.runtime.buffers import scratch
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Advance, Job

# The positions in a piece, and at first in a margin. Longer pieces waste less on their margins, and
# give threads less to share. These sizes were chosen ad hoc, and benchmarks/hmm.py times them.
PIECE, SHORTEST_PIECE = 1 << 18, 1 << 17
MARGIN = 1 << 11
# Positions times states: a piece of up to this many is one block, and a larger one has small ones.
WHOLE_CELLS, BLOCK_CELLS = 1 << 21, 1 << 17

Tally = TypeVar("Tally")


class BackwardStep(Protocol[Tally]):
    """What is done with each block after its forward pass: posteriors, counts or a traceback."""

    # Whether the `after` that it passes back depends on the forward pass, as a path's does.
    needs_the_past: bool

    def tally(self, recursion: Recursion) -> Tally:
        """Return an empty store for what the steps of one piece will keep."""

    def step(
        self, recursion: Recursion, block: Block, after: Floats, work: Floats, tally: Tally | None
    ) -> Floats | None:
        """Add the block to any `tally`, and return the `after` of the block before it.

        `work` is as the forward pass left it. None means that the result cannot be trusted.
        """


class PieceResult(NamedTuple, Generic[Tally]):
    """A finished piece, with the vectors that it assumed and those that it found.

    It assumed `before` and `after`, and its neighbours should have assumed `for_next` and
    `for_previous`. `level` is the index of the recursion that served. `logliks` has each block's
    first record, and the log-likelihoods of its stretches.
    """

    part: slice
    level: int
    before: Floats
    after: Floats
    for_next: Floats
    for_previous: Floats
    logliks: list[tuple[int, Floats]]
    tally: Tally


class NoPath(Exception):
    """No recursion finds a path through a piece. It may be the fault of what the piece assumed."""


def usual_piece(recursion: Recursion) -> int:
    """Return the positions in a piece: as many as fit in one block, unless those are too few."""
    fitting = min(PIECE, WHOLE_CELLS // recursion.width)
    return fitting if fitting >= SHORTEST_PIECE else PIECE


class Margin:
    """The width of the margins. It grows whenever they prove too narrow."""

    def __init__(self) -> None:
        self.width = MARGIN


class Sweep(Generic[Tally]):
    """One forward and backward pass over a track.

    The `recursions` are tried in turn on each piece; for `run`, the last must always work.
    """

    def __init__(
        self,
        track: Track,
        recursions: Sequence[Recursion],
        backward: BackwardStep[Tally],
        margin: Margin | None,
        piece: int | None = None,
    ) -> None:
        self._track, self._recursions, self._backward = track, recursions, backward
        self._margin, self._length = margin or Margin(), int(track.cuts[-1])
        self._piece = piece or usual_piece(recursions[0])
        self._parts = list(slices(self._length, self._piece))
        self._unknown = np.zeros(recursions[0].states)

    def _blocks(self, recursion: Recursion, part: slice) -> list[slice]:
        size = part.stop - part.start
        if size * recursion.width > WHOLE_CELLS:
            size = max(BLOCK_CELLS // recursion.width, int(size**0.5))
        return [slice(at, min(at + size, part.stop)) for at in range(part.start, part.stop, size)]

    def _forward(
        self, recursion: Recursion, part: slice, before: Floats
    ) -> tuple[Block, Floats, Floats, Floats | None]:
        """Return the block, its work space, its log-likelihoods, and the next `before` or None.

        That vector is shifted so that its largest value is 0.
        """
        block = block_of(self._track, part)
        work = np.frombuffer(scratch(8 * len(block.symbols) * recursion.width))
        work, logliks = work.reshape(-1, recursion.width), np.zeros(len(block.cuts) - 1)
        prior = recursion.forward(block, before, work, logliks)
        if prior is not None and block.closes:
            prior = self._unknown
        elif prior is not None and (top := prior.max()) > -np.inf:
            prior, logliks[-1] = prior - top, logliks[-1] + top
        else:
            prior = None
        return block, work, logliks, prior

    def _pass(
        self, level: int, part: slice, before: Floats, after: Floats | None, kept: bool = True
    ) -> PieceResult[Tally] | None:
        """Run one recursion forward and back over a piece, or return None if it fails.

        With no `after`, that is guessed. Unless `kept`, nothing is added to the tally.
        """
        recursion, checkpoints, logliks = self._recursions[level], [], []
        prior: Floats | None = before
        blocks = self._blocks(recursion, part)
        if after is None:  # Now, because the piece's last block must keep the work space.
            after = self._guess_after(level, part)
        for each in blocks:
            assert prior is not None
            checkpoints.append(prior)
            block, work, loglik, prior = self._forward(recursion, each, prior)
            logliks.append((block.record, loglik))
            if prior is None:
                return None
        assert prior is not None
        ahead, tally = after, self._backward.tally(recursion)
        for each in reversed(blocks):
            entering = checkpoints.pop()
            if each is not blocks[-1]:
                block, work, *_ = self._forward(recursion, each, entering)
            found = self._backward.step(recursion, block, ahead, work, tally if kept else None)
            if found is None:
                return None
            ahead = self._unknown if block.opens else found - found.max()
            if not block.opens and not recursion.can_enter(entering, ahead):
                return None
        return PieceResult(part, level, before, after, prior, ahead, logliks, tally)

    def _guess_before(self, part: slice) -> Floats:
        prior = self._unknown
        margin = slice(max(0, part.start - self._margin.width), part.start)
        for each in self._blocks(self._recursions[0], margin) if part.start else ():
            found = self._forward(self._recursions[0], each, prior)[-1]
            prior = self._unknown if found is None else found
        return prior

    def _guess_after(self, level: int, part: slice) -> Floats:
        if part.stop == self._length:
            return self._unknown
        margin = slice(part.stop, min(part.stop + self._margin.width, self._length))
        before = self._guess_before(margin) if self._backward.needs_the_past else self._unknown
        result = self._pass(level, margin, before, self._unknown, kept=False)
        return result.for_previous if result else self._unknown

    def _solve(
        self, part: slice, least: int = 0, before: Floats | None = None, after: Floats | None = None
    ) -> PieceResult[Tally]:
        """Do a piece with the first recursion that works, from number `least` on."""
        before = self._guess_before(part) if before is None else before
        for level in range(least, len(self._recursions)):
            if result := self._pass(level, part, before, after):
                return result
        raise NoPath

    def _redo_mismatched(self, results: list[PieceResult[Tally]]) -> int:
        """Do again the pieces that assumed wrongly, and return how many."""
        redone = 0
        for at in range(1, len(results)):
            own, given = results[at], results[at - 1].for_next
            if not self._recursions[own.level].agree(own.before, given):
                results[at] = self._solve(own.part, own.level, given, own.after)
                redone += 1
        for at in range(len(results) - 2, -1, -1):
            own, given = results[at], results[at + 1].for_previous
            if not self._recursions[own.level].agree(own.after, given):
                results[at] = self._solve(own.part, own.level, own.before, given)
                redone += 1
        return redone

    def _failure(self) -> DataError:
        """Find by bisection the first position that no path can emit, and return its error."""
        recursion, prior = self._recursions[-1], self._unknown
        waiting = self._blocks(recursion, slice(0, self._length))[::-1]
        while True:
            part = waiting.pop()
            block, _, _, found = self._forward(recursion, part, prior)
            if found is not None:
                prior = found
            elif part.stop - part.start > 1:
                middle = (part.start + part.stop) // 2
                waiting += slice(middle, part.stop), slice(part.start, middle)
            elif not recursion.can_emit(block, prior):
                return DataError(
                    f"the model cannot emit {self._track.describe(part.start)}; check its zeros "
                    "and its contexts, or train it with --pseudocount"
                )
            else:
                verb = "end" if block.closes else "go on"
                where = self._track.describe(part.start)
                return DataError(f"the model cannot {verb} after {where}")

    def settle(self, job: Job, advance: Advance = lambda amount: None) -> list[PieceResult[Tally]]:
        """Do every piece, and redo them until all neighbours agree. It may raise NoPath."""
        results = []
        for result in job.map(self._solve, self._parts):
            results.append(result)
            advance(result.part.stop - result.part.start)
        # A piece that changes its recursion may unsettle its neighbours once more.
        while redone := self._redo_mismatched(results):
            if 16 * redone > len(results):
                self._margin.width = min(2 * self._margin.width, max(self._piece // 4, 1))
        return results

    def run(self, job: Job, advance: Advance = lambda amount: None) -> list[PieceResult[Tally]]:
        """Return the settled pieces, or raise DataError at the first impossible position."""
        try:
            return self.settle(job, advance)
        except NoPath:
            whole, last = slice(0, self._length), len(self._recursions) - 1
            if only := self._pass(last, whole, self._unknown, self._unknown):
                return [only]
            raise self._failure() from None

    def again(self, job: Job, settled: Sequence[PieceResult[Any]]) -> Iterator[Tally]:
        """Stream the tallies, from what another sweep of this track has settled."""

        def solve(old: PieceResult[Any]) -> Tally:
            return self._solve(old.part, old.level, old.before, old.after).tally

        return job.map(solve, settled)
