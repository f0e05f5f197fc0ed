"""Sorts pairs so that neighbours can share vector lanes, and measures a group of them."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport log2
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport qsort

cdef enum:
    CLASSES_PER_DOUBLING = 8  # so that the queries of a class differ by at most 9% in length

ctypedef struct Entry:
    int64_t[4] keys  # The last is the number of the pair.


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef const Entry* a = <const Entry*>first
    cdef const Entry* b = <const Entry*>second
    cdef int k
    for k in range(4):
        if a.keys[k] != b.keys[k]:
            return -1 if a.keys[k] < b.keys[k] else 1
    return 0


cdef class PairSizes:
    """The sizes of some pairs, given as two `Side`s. An order is a buffer of their numbers."""

    cdef const uint8_t[::1] queries
    cdef const int64_t[:] starts, rows, columns

    def __init__(self, queries, targets):
        self.queries, self.starts, self.rows = queries
        self.columns = targets[2]

    def sort(self, int64_t[::1] order, bint by_query):
        """Put the pairs of one query together, or else those whose queries are about as long.

        Among those, the targets are in order of length.
        """
        cdef Py_ssize_t at, pair, count = order.shape[0]
        cdef int64_t size
        cdef Entry* entries = <Entry*>PyMem_Malloc(count * sizeof(Entry) + 1)
        if not entries:
            raise MemoryError
        with nogil:
            for at in range(count):
                pair = order[at]
                size = <int64_t>(CLASSES_PER_DOUBLING * log2(self.rows[pair]))
                entries[at].keys[0] = self.starts[pair] if by_query else -size
                entries[at].keys[1] = self.rows[pair] if by_query else 0
                # Classes take turns to rise and fall, so that a group may straddle two.
                entries[at].keys[2] = self.columns[pair] * (-1 if by_query or size % 2 else 1)
                entries[at].keys[3] = pair
            qsort(entries, count, sizeof(Entry), compare)
            for at in range(count):
                order[at] = entries[at].keys[3]
        PyMem_Free(entries)

    def query_runs(self, const int64_t[::1] order, Py_ssize_t least):
        """Return the start and stop of each run of at least so many pairs with one query."""
        cdef Py_ssize_t at, start = 0, count = order.shape[0]
        runs = []
        for at in range(1, count + 1):
            if at == count or not self.share_query(order[start], order[at]):
                if at - start >= least:
                    runs.append((start, at))
                start = at
        return runs

    cdef inline bint share_query(self, Py_ssize_t a, Py_ssize_t b) noexcept:
        return self.starts[a] == self.starts[b] and self.rows[a] == self.rows[b]

    def extent(self, const int64_t[::1] group):
        """Return the most rows and the most columns of any pair, and all their cells and columns.

        The last value tells whether the pairs have different queries.
        """
        cdef Py_ssize_t at, pair
        cdef int64_t rows = 0, columns = 0, all_columns = 0
        cdef double cells = 0
        cdef bint mixed = False
        for at in range(group.shape[0]):
            pair = group[at]
            rows, columns = max(rows, self.rows[pair]), max(columns, self.columns[pair])
            cells += <double>self.rows[pair] * self.columns[pair]
            all_columns += self.columns[pair]
            mixed |= not self.share_query(group[0], pair)
        return rows, columns, cells, all_columns, mixed

    def letters_in_query(self, Py_ssize_t pair):
        """Count the different letters in the query of this pair."""
        cdef uint64_t seen = 0
        cdef Py_ssize_t at
        for at in range(self.starts[pair], self.starts[pair] + self.rows[pair]):
            seen |= <uint64_t>1 << self.queries[at]
        return int(seen).bit_count()
