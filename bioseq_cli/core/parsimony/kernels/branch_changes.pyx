"""Which branches of a tree carry a change in some most parsimonious history of some column.

Each side of a branch has a Fitch set: the states that most of its subtrees allow (Hartigan 1973).
A change fits on the branch if the two sets share no state. The time is linear in nodes times
states times patterns.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np


cdef inline void best_states(
    const int* votes, int* sets, int* most, Py_ssize_t states, Py_ssize_t width
) noexcept nogil:
    """Flag in `sets` the states with the most `votes`. Both are [state, pattern], and may be one
    array. `most` is scratch.
    """
    cdef Py_ssize_t state, at
    for at in range(width):
        most[at] = votes[at]
    for state in range(1, states):
        for at in range(width):
            most[at] = max(most[at], votes[state * width + at])
    for state in range(states):
        for at in range(width):
            sets[state * width + at] = votes[state * width + at] == most[at]


cdef inline void add(int* sums, const int* terms, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        sums[at] += terms[at]


cdef inline void add_tip(
    int* votes, const uint8_t* codes, const uint8_t[:, ::1] allowed, Py_ssize_t width
) noexcept nogil:
    """Add a tip's votes. Missing data would vote for all states alike, and so need not vote."""
    cdef Py_ssize_t state, at
    cdef uint8_t states = allowed.shape[0], highest = 0
    for state in range(states):
        for at in range(width):
            votes[state * width + at] += codes[at] == <uint8_t>state
    for at in range(width):
        highest = max(highest, codes[at])
    for at in range(width if highest > states else 0):
        if codes[at] > states:
            for state in range(states):
                votes[state * width + at] += allowed[state, codes[at]]


def mark_changes(
    const int64_t[::1] parents,
    const int64_t[::1] rows,
    const uint8_t[:, ::1] allowed,
    const uint8_t[:, ::1] codes,
    uint8_t[::1] marked,
    bint movable,
):
    """Set `marked` for each inner node with a change above it, and two rows of data on each side.

    Nodes are in preorder. `rows` has a tip's row of `codes` [row, pattern], and -1 - k for inner
    node k. `allowed` is [state, code], and the code after the states' own is missing data.

    A change can move along a path past subtrees that have no data. Such a change counts only if
    `movable`, for the lowest branch of the path, and unless a higher one is marked. Returns
    whether any such change was passed over.
    """
    cdef Py_ssize_t states = allowed.shape[0], width = codes.shape[1], cells = states * width
    cdef Py_ssize_t inner = -np.min(rows), node, own, up, state, at
    cdef int[:, ::1] votes = np.zeros((inner, cells), np.intc)
    # For each inner node and pattern: the tips below it with data, and its children with data.
    cdef int[:, ::1] known = np.zeros((inner, width), np.intc), forks = np.zeros_like(known)
    cdef uint8_t[:, ::1] explained = np.zeros((inner, width), np.uint8)
    cdef int[:, ::1] scratch = np.empty((3, cells), np.intc)
    cdef int* below = &scratch[0, 0]
    cdef int* above = &scratch[1, 0]
    cdef int* flags = &scratch[2, 0]
    cdef uint8_t is_explained
    cdef bint passed_over = False
    with nogil:
        for node in range(parents.shape[0] - 1, 0, -1):
            own, up = rows[node], -1 - rows[parents[node]]
            if own >= 0:
                add_tip(&votes[up, 0], &codes[own, 0], allowed, width)
                for at in range(width):
                    flags[at] = codes[own, at] != <uint8_t>states
                add(&known[up, 0], flags, width)
            else:
                own = -1 - own
                best_states(&votes[own, 0], below, flags, states, width)
                add(&votes[up, 0], below, cells)
                add(&known[up, 0], &known[own, 0], width)
                for at in range(width):
                    flags[at] = known[own, at] > 0
            add(&forks[up, 0], flags, width)
        for node in range(1, parents.shape[0]):
            if rows[node] >= 0:
                continue
            own, up = -1 - rows[node], -1 - rows[parents[node]]
            best_states(&votes[own, 0], below, flags, states, width)
            for at in range(cells):
                above[at] = votes[up, at] - below[at]
            best_states(above, above, flags, states, width)
            add(&votes[own, 0], above, cells)
            if marked[node]:
                continue
            is_explained = marked[parents[node]] or not movable
            for at in range(width):
                explained[own, at] = (forks[up, at] == 1) & (is_explained | explained[up, at])
                flags[at] = (forks[own, at] < 2) | (known[0, at] - known[own, at] < 2)
            for state in range(states):
                for at in range(width):
                    flags[at] |= above[state * width + at] & below[state * width + at]
            for at in range(width):
                if not flags[at]:
                    passed_over |= explained[own, at]
                    marked[node] |= not explained[own, at]
    return passed_over
