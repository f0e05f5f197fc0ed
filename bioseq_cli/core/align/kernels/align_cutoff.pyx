"""Finds the rows of each block of columns that an optimal path may cross.

This is the cut-off of Fickett (1984) and Ukkonen (1985), for any scores. The rest of a path gains
at most the best score of each letter that is left, and pays for the gaps that it cannot avoid. A
cell is dead if even so it falls short of a score that is known to be reached.

Cells outside a block get scores that are too low, never too high. So those on optimal paths are
exact, no other can tie with them, and the traceback is that of the whole matrix.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t, uint8_t

from .align_rules cimport LOCAL, TABLE, Rules, dearest_gap, left_edge, rules_of, top_edge

cdef enum:
    STRIDE = 64  # The target, which may be a chromosome, has a sum for every so many letters.

ctypedef struct Cell:
    int64_t best, across

ctypedef struct Goal:  # as core.align.stripes.Goal
    int64_t row, column, score, row_cost, column_cost


cdef class Cutoff:
    """The bounds for one pair, whose sequences are given as rows of `table`.

    A column is given as its number, its first row and its cells, as `core.align.stripes.Column`.
    """

    cdef Rules rules
    cdef const int64_t[:, ::1] table
    cdef const uint8_t[::1] query, target
    cdef int64_t[TABLE] column_gains  # the most that a letter of the target can gain
    cdef int64_t* row_sums  # the most that the rows down to each can gain
    cdef int64_t* column_sums
    cdef int64_t largest  # the size of the largest score of two letters that occur

    def __cinit__(self, query, target, table, costs, int mode):
        self.query, self.target, self.table = query, target, table
        self.rules = rules_of(table, costs, mode)
        cdef Py_ssize_t rows = self.query.shape[0], columns = self.target.shape[0]
        self.row_sums = <int64_t*>PyMem_Malloc(8 * (rows + columns // STRIDE + 2))
        if not self.row_sums:
            raise MemoryError
        self.column_sums = self.row_sums + rows + 1
        with nogil:
            self.sum_gains()

    def __dealloc__(self):
        PyMem_Free(self.row_sums)

    cdef void sum_gains(self) noexcept nogil:
        cdef bint[TABLE] in_query, in_target
        cdef int64_t[TABLE] row_gains
        cdef Py_ssize_t i, j
        cdef int64_t score, total = 0
        for i in range(TABLE):
            in_query[i] = in_target[i] = row_gains[i] = 0
        for i in range(self.query.shape[0]):
            in_query[self.query[i]] = True
        for j in range(self.target.shape[0]):
            in_target[self.target[j]] = True
        for i in range(TABLE):
            for j in range(TABLE if in_query[i] else 0):
                score = self.table[i, j] * in_target[j]
                row_gains[i] = max(row_gains[i], score)
                self.column_gains[j] = max(self.column_gains[j], score)
                self.largest = max(self.largest, score, -score)
        self.row_sums[0] = self.column_sums[0] = 0
        for i in range(self.query.shape[0]):
            self.row_sums[i + 1] = self.row_sums[i] + row_gains[self.query[i]]
        for j in range(self.target.shape[0]):
            total += self.column_gains[self.target[j]]
            if (j + 1) % STRIDE == 0:
                self.column_sums[(j + 1) // STRIDE] = total

    cdef int64_t column_sum(self, Py_ssize_t column) noexcept nogil:
        """Return the most that the columns up to this one can gain."""
        cdef int64_t total = self.column_sums[column // STRIDE]
        cdef Py_ssize_t j
        for j in range(column - column % STRIDE, column):
            total += self.column_gains[self.target[j]]
        return total

    cdef inline int64_t prospect(
        self, const Goal* goal, int64_t row, int64_t column, int64_t by_columns
    ) noexcept nogil:
        """Return the most that a path can gain from here. Its columns can gain `by_columns`."""
        cdef int64_t gain = min(self.row_sums[goal.row] - self.row_sums[row], by_columns)
        cdef int64_t excess = (goal.row - row) - (goal.column - column)
        return gain - (goal.row_cost * excess if excess > 0 else goal.column_cost * -excess)

    def left_column(self):
        """Return the cells of column 0."""
        cdef Py_ssize_t i, rows = self.query.shape[0]
        cdef bytes made = PyBytes_FromStringAndSize(NULL, (rows + 1) * sizeof(Cell))
        cdef Cell* cells = <Cell*><char*>made
        for i in range(rows + 1):
            cells[i].best = left_edge(&self.rules, i)
            cells[i].across = cells[i].best - self.rules.opening
        cells[rows].across = cells[rows].best - self.rules.end_opening
        return made

    def live_rows(self, column, wanted):
        """Return the first and last row of this column from which the goal may be reached.

        The first is beyond the last if there is none.
        """
        cdef Goal goal = goal_of(wanted)
        cdef int64_t j = column[0], top = column[1]
        cdef bytes held = column[2]
        cdef const Cell* cells = <const Cell*><char*>held
        cdef int64_t first = top, last = min(top + len(held) // <int64_t>sizeof(Cell) - 1, goal.row)
        cdef int64_t by_columns = self.column_sum(goal.column) - self.column_sum(j)
        while first <= last and (
            cells[first - top].best + self.prospect(&goal, first, j, by_columns) < goal.score
        ):
            first += 1
        while first <= last and (
            cells[last - top].best + self.prospect(&goal, last, j, by_columns) < goal.score
        ):
            last -= 1
        return first, last

    def lowest_row(self, column, int64_t first, int64_t last, int64_t end_column, wanted):
        """Return the lowest row that a path to the goal can reach by `end_column`.

        It starts in `column`, between the rows `first` and `last`.
        """
        cdef Goal goal = goal_of(wanted)
        cdef int64_t j = column[0], top = column[1]
        cdef bytes held = column[2]
        cdef const Cell* cells = <const Cell*><char*>held
        cdef const Rules* rules = &self.rules
        cdef int64_t gap = min(
            rules.opening, rules.extension, rules.end_opening, rules.end_extension
        )
        cdef int64_t i, low = last, high = goal.row, reach = INT64_MIN
        cdef int64_t by_columns = self.column_sum(goal.column) - self.column_sum(end_column)
        # A path that ends in row i scores at most reach - gap * i, since it pays for every row
        # beyond one for each column. Its prospect rises no faster than that falls.
        for i in range(first, last + 1):
            reach = max(reach, cells[i - top].best + gap * i)
        reach += self.column_sum(end_column) - self.column_sum(j) + gap * (end_column - j)
        while low < high:
            i = (low + high + 1) // 2
            if reach - gap * i + self.prospect(&goal, i, end_column, by_columns) >= goal.score:
                low = i
            else:
                high = i - 1
        return low

    def entrance(self, column, int64_t top, int64_t bottom, int64_t end_column):
        """Prepare the block that has the rows below `top`, from `column` to `end_column`.

        Returns its first cells from row `top`, a score for the rest of that row, and the least and
        the most that a score in the block can be. `top` must be a row of the column.
        """
        cdef int64_t j = column[0], own_top = column[1]
        cdef bytes held = column[2]
        cdef const Cell* known = <const Cell*><char*>held + (top - own_top)
        cdef Py_ssize_t i, count = bottom - top + 1
        cdef Py_ssize_t kept = min(count, len(held) // <int64_t>sizeof(Cell) - (top - own_top))
        cdef bytes made = PyBytes_FromStringAndSize(NULL, count * sizeof(Cell))
        cdef Cell* cells = <Cell*><char*>made
        cdef const Rules* rules = &self.rules
        cdef int64_t opening = dearest_gap(rules), width = end_column - j
        cdef int64_t extension = max(rules.extension, rules.end_extension)
        cdef int64_t floor = 0 if rules.mode == LOCAL else INT64_MIN
        cdef int64_t least = INT64_MAX, most = INT64_MIN
        with nogil:
            for i in range(kept):
                cells[i] = known[i]
                least, most = min(least, known[i].best), max(most, known[i].best)
            for i in range(kept, count):  # New rows can be reached by a gap, if no better.
                cells[i].best = max(known[kept - 1].best - opening - (i - kept) * extension, floor)
                cells[i].across = cells[i].best - opening
        least = max(min(least, cells[count - 1].best) - opening - width * extension, floor)
        above = max(cells[0].best - opening - width * extension, floor)
        least -= 3 * opening + extension + self.largest
        if top == 0:
            least = min(least, top_edge(rules, end_column) - opening)
        scan = (count + 64) * extension  # what the prefix scan of the stripes may add or take
        return made, above, least - scan, most + width * self.largest + scan


cdef inline Goal goal_of(goal):
    return Goal(goal[0], goal[1], goal[2], goal[3], goal[4])
