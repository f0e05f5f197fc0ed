"""Random permutations of a sequence that keep its word counts."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from bioseq_cli.core.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.arrays import Bytes, Integers
from bioseq_cli.core.job import Job
from bioseq_cli.core.kernels.euler import random_path
from bioseq_cli.core.resources import require_memory
from bioseq_cli.core.sequences import Sequences


def _ranks(values: Integers) -> tuple[Integers, int]:
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks, len(distinct)


class Shuffler:
    """Draws uniformly among the sequences with the same words of every length up to `length`.

    These all begin and end with the same length - 1 letters. Case does not tell words apart, but
    travels with each letter. An unknown letter is one more letter.
    """

    def __init__(self, letters: Bytes, alphabet: Alphabet, length: int) -> None:
        require_memory(48 * len(letters), "shuffling a record this long")
        self._letters, self._context = letters, min(length - 1, len(letters))
        folded = np.frombuffer(bytes(range(256)).upper(), np.uint8).astype(np.int64)
        known = alphabet.codes != UNKNOWN
        folded[known] = alphabet.codes[known]
        present = np.unique(folded[np.flatnonzero(np.bincount(letters))])
        codes = np.searchsorted(present, folded).astype(np.uint8)[letters]
        # The walk through the words of `context` letters, whose edges are the longer words.
        size = len(letters) - self._context + 1
        walk, vertices = np.zeros(size, np.int64), 1
        for shift in range(self._context):
            walk, vertices = (
                walk * len(present) + codes[shift : shift + size],
                vertices * len(present),
            )
            if vertices > 1 << 54 or (shift + 1 == self._context and vertices > size):
                walk, vertices = _ranks(walk)
        self._walk, self._vertices = walk, vertices

    def draw(self, seed: int) -> Bytes:
        order = random_path(self._walk, self._vertices, seed)
        return np.append(self._letters[: self._context], self._letters[self._context :][order])


def _draw(seed: int, work: tuple[int, str, int, Shuffler]) -> tuple[str, int, Bytes]:
    number, name, copy, shuffler = work
    own_seed = np.random.SeedSequence([seed, number, copy]).generate_state(1, np.uint64)[0]
    return name, copy, shuffler.draw(int(own_seed))


def shuffled_records(
    job: Job, batches: Iterable[Sequences], length: int, copies: int
) -> Iterator[tuple[str, int, Bytes]]:
    """The name, the copy's number from 0, and the letters of each shuffle of each record."""

    def work() -> Iterator[tuple[int, str, int, Shuffler]]:
        records = ((batch, record) for batch in batches for record in range(len(batch)))
        for number, (batch, record) in enumerate(records):
            shuffler = Shuffler(batch[record], batch.alphabet, length)
            yield from ((number, batch.names[record], copy, shuffler) for copy in range(copies))

    return job.map(partial(_draw, job.seed), work())
