"""Draws an Eulerian path uniformly (Kandel, Matias, Unger and Winkler 1996)."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

import numpy as np


cdef inline int64_t below(uint64_t* state, int64_t bound) noexcept nogil:
    """Return a random number under `bound`, by SplitMix64. Its bias is under bound / 2**64."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ z >> 27) * 0x94D049BB133111EBULL
    return (z ^ z >> 31) % <uint64_t>bound


def random_path(const int64_t[::1] walk, Py_ssize_t vertices, uint64_t seed):
    """Return a random order for the edges of a walk, edge i being from walk[i] to walk[i + 1].

    Each vertex leaves last by its edge of a random tree that leads to the walk's end, so that the
    path cannot get stuck, and by its other edges in random order.
    """
    cdef Py_ssize_t i, v, size = walk.shape[0] - 1, end = walk[size]
    cdef int64_t other, free
    path = np.empty(size, np.int64)
    cdef int64_t[::1] order = path, edges = np.empty(size, np.int64)
    cdef int64_t[::1] first = np.zeros(vertices + 1, np.int64)
    cdef int64_t[::1] cursor = np.empty(vertices, np.int64)
    cdef uint8_t[::1] in_tree = np.zeros(vertices, np.uint8)
    with nogil:
        for i in range(size):
            first[walk[i] + 1] += 1
        for v in range(vertices):
            first[v + 1] += first[v]
            cursor[v] = first[v]
        for i in range(size):
            edges[cursor[walk[i]]] = i
            cursor[walk[i]] += 1

        in_tree[end] = True  # Wilson's algorithm, with each vertex's last edge in `cursor`
        for i in range(size):
            v = walk[i]
            while not in_tree[v]:
                cursor[v] = first[v] + below(&seed, first[v + 1] - first[v])
                v = walk[edges[cursor[v]] + 1]
            v = walk[i]
            while not in_tree[v]:
                in_tree[v] = True
                v = walk[edges[cursor[v]] + 1]

        for v in range(vertices):
            free = first[v + 1] - first[v]
            if free and v != end:
                free -= 1
                other = first[v] + free
                edges[cursor[v]], edges[other] = edges[other], edges[cursor[v]]
            for i in range(first[v] + free - 1, first[v], -1):
                other = first[v] + below(&seed, i - first[v] + 1)
                edges[i], edges[other] = edges[other], edges[i]
            cursor[v] = first[v]

        v = walk[0]
        for i in range(size):
            order[i] = edges[cursor[v]]
            cursor[v] += 1
            v = walk[order[i] + 1]
    return path
