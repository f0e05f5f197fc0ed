"""Shuffles a sequence while keeping its k-mer counts, as in a dinucleotide shuffle.

A shuffle is a uniformly random Eulerian path in the sequence's de Bruijn multigraph (Kandel,
Matias, Unger and Winkler 1996). It takes about 48 bytes a letter.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain

import numpy as np

from bioseq_cli.core.kmers.kernels.euler import random_path
from bioseq_cli.core.runtime.arrays import Bytes, Integers
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.runtime.resources import require_memory
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.sequences.records import Sequences


def _ranks(values: Integers) -> tuple[Integers, int]:
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks, len(distinct)


@cache
def _folding(alphabet: Alphabet) -> Bytes:
    """Return a table from bytes to values, with one value for all the spellings of a letter."""
    upper = np.frombuffer(bytes(range(256)).upper(), np.uint8)
    return np.where(alphabet.codes == UNKNOWN, upper | 128, alphabet.codes)


class Shuffler:
    """Draws uniformly among the sequences with the same k-mer counts, for every k up to `length`.

    These all begin and end with the same length - 1 letters. Case does not tell k-mers apart, but
    travels with each letter. An unknown letter is one more letter.
    """

    def __init__(self, letters: Bytes, alphabet: Alphabet, length: int) -> None:
        require_memory(48 * len(letters), "shuffling a record this long")
        self._letters, self._context = letters, min(length - 1, len(letters))
        codes = _folding(alphabet)[letters]
        present = np.bincount(codes) > 0
        codes, base = (np.cumsum(present) - 1).astype(np.uint8)[codes], int(present.sum())
        # The walk through the k-mers of `context` letters, whose edges are the longer k-mers.
        size = len(letters) - self._context + 1
        walk, vertices = np.zeros(size, np.int64), 1
        for shift in range(self._context):
            walk, vertices = walk * base + codes[shift : shift + size], vertices * base
            if vertices > 1 << 54 or (shift + 1 == self._context and vertices > size):
                walk, vertices = _ranks(walk)
        self._walk, self._vertices = walk, vertices

    def draw(self, seed: int) -> Bytes:
        """Return the letters of one shuffle, which the seed determines."""
        order = random_path(self._walk, self._vertices, seed)
        return np.append(self._letters[: self._context], self._letters[self._context :][order])


_Draw = tuple[str, int, Shuffler, int]


def _draw_all(draws: list[_Draw]) -> list[tuple[str, int, Bytes]]:
    return [(name, copy, shuffler.draw(seed)) for name, copy, shuffler, seed in draws]


def shuffled_records(
    job: Job, batches: Iterable[Sequences], length: int, copies: int
) -> Iterator[tuple[str, int, Bytes]]:
    """Yield the name, the copy's number from 0, and the letters of each shuffle of each record."""

    def pieces() -> Iterator[list[_Draw]]:
        seeds, size = np.random.PCG64(job.seed), 0
        draws: list[_Draw] = []
        for batch in batches:
            for record, name in enumerate(batch.names):
                shuffler = Shuffler(batch[record], batch.alphabet, length)
                for copy in range(copies):
                    draws.append((name, copy, shuffler, int(seeds.random_raw())))
                    if (size := size + len(batch[record]) + 100) > 1 << 18:
                        yield draws
                        draws, size = [], 0
        yield draws

    return chain.from_iterable(job.map(_draw_all, pieces()))
