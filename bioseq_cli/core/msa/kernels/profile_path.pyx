"""Needleman-Wunsch for two profiles, with position-specific gap costs.

A gap over some columns costs what opening at the first and closing at the last do, whatever its
length. At either end of the other profile it costs `end_factor` times that. The scores come a block
of rows at a time, and the traceback takes a byte for each pair of columns.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

import numpy as np

cdef enum:  # what the trace records
    CLOSES_DOWN = 1
    OPENS_DOWN = 2
    CLOSES_ACROSS = 4
    OPENS_ACROSS = 8


cdef class ProfilePath:
    """Finds the best path through the rows of scores that it is given.

    Costs are [opening or closing, column]. `down` is a column of the first profile alone, and
    `across` one of the second.
    """

    cdef const float[:, ::1] down_costs, across_costs
    cdef float[::1] best, unclosed, down, across, factors
    cdef uint8_t[:, ::1] trace
    cdef Py_ssize_t row, rows, columns
    cdef float end_factor

    def __init__(self, down_costs, across_costs, float end_factor):
        self.down_costs, self.across_costs, self.end_factor = down_costs, across_costs, end_factor
        self.rows, self.columns = down_costs.shape[1], across_costs.shape[1]
        rows = np.full((4, self.columns + 1), -np.inf, "f4")
        self.best, self.unclosed, self.down, self.across = rows
        self.factors = np.ones(self.columns + 1, "f4")
        self.factors[0] = self.factors[self.columns] = end_factor
        self.trace = np.zeros((self.rows + 1, self.columns + 1), np.uint8)
        self.unclosed[0] = 0
        self.go_across()

    cdef void go_down(self, const float* scores) noexcept nogil:
        cdef float opening = self.down_costs[0, self.row - 1]
        cdef float closing = self.down_costs[1, self.row - 1], fresh, gap, paired
        cdef const float* best = &self.best[0]
        cdef const float* factors = &self.factors[0]
        cdef float* down = &self.down[0]
        cdef float* unclosed = &self.unclosed[0]
        cdef uint8_t* trace = &self.trace[self.row, 0]
        cdef Py_ssize_t j, count = self.columns + 1
        unclosed[0] = -INFINITY
        for j in range(1, count):
            unclosed[j] = best[j - 1] + scores[j - 1]
        for j in range(count):
            fresh, paired = best[j] - opening * factors[j], unclosed[j]
            gap = max(down[j], fresh)
            trace[j] = OPENS_DOWN * (fresh > down[j]) + (gap - closing * factors[j] > paired)
            down[j], unclosed[j] = gap, max(paired, gap - closing * factors[j])

    cdef void go_across(self) noexcept nogil:
        cdef float factor = self.end_factor if self.row == 0 or self.row == self.rows else 1
        cdef float closed, gap = -INFINITY
        cdef const float* opening = &self.across_costs[0, 0]
        cdef const float* closing = &self.across_costs[1, 0]
        cdef const float* unclosed = &self.unclosed[0]
        cdef float* across = &self.across[0]
        cdef float* best = &self.best[0]
        cdef uint8_t* trace = &self.trace[self.row, 0]
        cdef Py_ssize_t j, count = self.columns
        # Only this running maximum is serial; the compiler makes vectors of the other loops.
        for j in range(count):
            gap = across[j + 1] = max(gap, unclosed[j] - opening[j] * factor)
        best[0] = unclosed[0]
        for j in range(count):
            closed = across[j + 1] - closing[j] * factor
            best[j + 1] = max(unclosed[j + 1], closed)
            trace[j + 1] += (
                CLOSES_ACROSS * (closed > unclosed[j + 1])
                + OPENS_ACROSS * (across[j + 1] > across[j])
            )

    def add_rows(self, const float[:, ::1] scores):
        """Take the next rows of scores, as [column of the first profile, column of the second]."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(scores.shape[0]):
                self.row += 1
                self.go_down(&scores[row, 0])
                self.go_across()

    def operations(self):
        """Return M for two columns, I for one of the first profile alone, and D for the second's.
        """
        cdef Py_ssize_t i = self.rows, j = self.columns, free = i + j
        found = np.empty(free, np.uint8)
        cdef uint8_t[::1] operations = found
        cdef bint going = True
        while i or j:
            going = self.trace[i, j] & CLOSES_ACROSS
            while going:
                going = not self.trace[i, j] & OPENS_ACROSS
                j, free = j - 1, free - 1
                operations[free] = b"D"
            going = self.trace[i, j] & CLOSES_DOWN
            if not going and i:
                i, j, free = i - 1, j - 1, free - 1
                operations[free] = b"M"
            while going:
                going = not self.trace[i, j] & OPENS_DOWN
                i, free = i - 1, free - 1
                operations[free] = b"I"
        return found[free:]
