"""The forward-backward algorithm for two profiles, and their alignment of most expected accuracy.

Point (i, j) has the paths that have passed i columns of the first profile and j of the second. A
path pairs two columns (M), or passes one of the first alone (DOWN) or one of the second (ACROSS).
A gap is of one of three kinds: the profile's own, where its sequences lack the columns too, or a
new one, short or long. Where a DOWN and an ACROSS gap meet, DOWN comes first, so that no alignment
counts twice. Each row is scaled by its sum. A point takes 13 bytes.
"""

from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from bioseq_cli.core.runtime.buffers import scratch

cdef enum:
    OWN, SHORT, LONG, KINDS
    END_KIND = LONG  # Along an edge of the matrix, it is the end gap.

cdef enum:  # the rows of a profile's gap weights are KINDS of each
    OPENS = 0
    EXTENDS = KINDS
    CLOSES = 2 * KINDS

cdef enum:
    GO_PAIRED, GO_DOWN, GO_ACROSS

# No weight falls below this, since denormal numbers are slow.
cdef double TINY = 1e-280

ctypedef struct Gaps:
    double[KINDS] opens, extends, closes


cdef inline void dot_products(
    float* odds, const float* row, const float* columns, Py_ssize_t stride, Py_ssize_t features,
    Py_ssize_t count,
) noexcept nogil:
    """Sum four features at a time, which must divide their number."""
    cdef Py_ssize_t j, k
    cdef float a, b, c, d
    cdef const float* own
    memset(odds, 0, count * sizeof(float))
    for k in range(0, features, 4):
        a, b, c, d, own = row[k], row[k + 1], row[k + 2], row[k + 3], columns + k * stride
        for j in range(count):
            odds[j] += (
                (a * own[j] + b * own[stride + j])
                + (c * own[2 * stride + j] + d * own[3 * stride + j])
            )


cdef void weigh_gaps(
    const double[::1] presence, const double* model, double[:, ::1] gaps, float[:, :] features
) noexcept nogil:
    """Fill in a profile's gap weights, and charge `features` [column, feature] for none opening.

    Columns come and go by a Markov chain, whose transitions are the least that give the `presence`.
    A new gap is not the longer for the columns that are absent anyway.
    """
    cdef Py_ssize_t i, k, size = presence.shape[0]
    cdef double before, own, after
    for i in range(1, size + 1):
        before, own = presence[i - 2] if i > 1 else 1, presence[i - 1]
        after = presence[i] if i < size else 1
        gaps[OPENS + OWN, i] = max(before - own, 0) / before
        gaps[CLOSES + OWN, i] = (after - own) / (1 - own) if after > own else 0
        gaps[EXTENDS + OWN, i] = 1 - gaps[CLOSES + OWN, i - 1] if own < 1 else 0
        for k in range(SHORT, KINDS):
            gaps[OPENS + k, i] = model[2 * (k - SHORT)]
            gaps[CLOSES + k, i] = 1 - model[2 * (k - SHORT) + 1]
            gaps[EXTENDS + k, i] = 1 - own * gaps[CLOSES + k, i]
        for k in range(features.shape[1] if own < before else 0):
            features[i - 1, k] *= own / before


cdef class ProfileLattice:
    """The lattice of two profiles, in which row i has the points lows[i] to highs[i] - 1.

    Two columns have the odds rows[i] @ columns[:, j]; both arrays are overwritten. A presence is
    each column's probability of having a letter, above 0. `gap_model` is a `profiles.GapModel`.
    Gap weights are [opening, extending or closing, plus the kind; column, from 1].
    """

    cdef float[:, ::1] rows, columns
    cdef double[:, ::1] down_gaps, across_gaps, edge_gaps
    cdef float[::1] row_sums, column_sums  # of the posteriors
    cdef const int64_t[::1] lows, highs
    cdef int64_t[::1] starts
    cdef double[::1] scales
    cdef double[:, ::1] work
    cdef uint8_t[::1] space
    cdef double* paired
    cdef float* odds  # and later the posteriors
    cdef uint8_t* moves
    cdef double end_opens, end_extends
    cdef Py_ssize_t n, m
    cdef readonly double log_odds

    def __init__(self, rows, columns, row_presence, column_presence, gap_model, lows, highs):
        self.rows, self.columns, self.lows, self.highs = rows, columns, lows, highs
        self.n, self.m = self.rows.shape[0], self.columns.shape[1]
        cdef double[4] model = gap_model[:4]
        self.end_opens, self.end_extends = gap_model[4:]
        self.down_gaps = np.zeros((3 * KINDS, self.n + 2))
        self.across_gaps = np.zeros((3 * KINDS, self.m + 2))
        weigh_gaps(row_presence, model, self.down_gaps, self.rows)
        weigh_gaps(column_presence, model, self.across_gaps, columns.T)
        self.row_sums, self.column_sums = np.empty(self.n + 1, "f4"), np.zeros(self.m + 1, "f4")
        self.edge_gaps = np.array(self.across_gaps)
        self.edge_gaps[OPENS + END_KIND, :] = self.end_opens
        self.edge_gaps[EXTENDS + END_KIND, :] = self.end_extends
        self.edge_gaps[CLOSES + END_KIND, :] = 1
        self.starts, self.scales = np.empty(self.n + 1, np.int64), np.empty(self.n + 1)
        self.work = np.empty((5 + KINDS, self.m + 3))
        cdef Py_ssize_t i, points = 0
        for i in range(self.n + 1):
            self.starts[i] = points - self.lows[i]
            points += self.highs[i] - self.lows[i]
        self.space = scratch(13 * points)
        self.paired = <double*>&self.space[0]
        self.odds = <float*>(self.paired + points)
        self.moves = <uint8_t*>(self.odds + points)
        with nogil:
            self.forward()

    cdef inline Gaps gaps_at(self, Py_ssize_t i, Py_ssize_t closing) noexcept nogil:
        cdef Gaps gaps
        cdef int k
        for k in range(KINDS):
            gaps.opens[k] = self.down_gaps[OPENS + k, i]
            gaps.extends[k] = self.down_gaps[EXTENDS + k, i]
            gaps.closes[k] = self.down_gaps[CLOSES + k, closing]
        return gaps

    cdef inline Gaps on_edge(self, Gaps gaps) noexcept nogil:
        gaps.opens[END_KIND], gaps.extends[END_KIND] = self.end_opens, self.end_extends
        gaps.closes[END_KIND] = 1
        return gaps

    cdef inline const double* across_in(self, Py_ssize_t i) noexcept nogil:
        return &self.edge_gaps[0, 0] if i == 0 or i == self.n else &self.across_gaps[0, 0]

    cdef void forward(self) noexcept nogil:
        cdef Py_ssize_t i, j, low, high, first, inner, m = self.m, stride = self.work.shape[1]
        cdef double* above = &self.work[0, 1]  # M of the row before
        cdef double* totals = &self.work[1, 1]
        cdef double* opening = &self.work[2, 1]  # what may open an ACROSS gap
        cdef double* down = &self.work[5, 1]
        cdef double* paired
        cdef float* odds
        cdef double scale = 1, log_scale = 0
        cdef Gaps gaps
        memset(&self.work[0, 0], 0, self.work.shape[0] * stride * sizeof(double))
        for i in range(self.n + 1):
            low, high = self.lows[i], self.highs[i]
            paired, odds = self.paired + self.starts[i], self.odds + self.starts[i]
            first = max(low, 1) if i else high
            for j in range(low, first):
                paired[j] = odds[j] = i == 0 and j == 0
            if first < high:
                dot_products(
                    odds + first, &self.rows[i - 1, 0], &self.columns[0, first - 1], m,
                    self.rows.shape[1], high - first,
                )
            for j in range(first, high):
                paired[j] = totals[j - 1] * scale * odds[j]
            gaps, first, inner = self.gaps_at(i, i), max(low, 1), max(min(high, m), 1)
            go_down(self.on_edge(gaps), scale, above, paired, down, stride, opening, low, first)
            go_down(gaps, scale, above, paired, down, stride, opening, first, inner)
            go_down(self.on_edge(gaps), scale, above, paired, down, stride, opening, inner, high)
            for j in range(self.lows[i - 1] - 1 if i else 0, low):
                totals[j] = 0
            self.scales[i] = log_scale
            scale = 1 / go_across(self.across_in(i), m + 2, opening, totals, low, high)
            log_scale -= log(scale)
        self.log_odds = self.scales[self.n] + log(totals[m])

    def alignment(self):
        """Return the edit operations with the most correct pairs to expect, and their posteriors.

        That of a column alone is its probability of having no partner. Call this only once, and
        before this thread makes another lattice.
        """
        cdef Py_ssize_t i = 0, j = 0, size = 0
        found, posteriors = np.empty(self.n + self.m, np.uint8), np.empty(self.n + self.m, "f4")
        cdef uint8_t[::1] operations = found
        cdef float[::1] own = posteriors
        cdef uint8_t move
        with nogil:
            self.backward()
            while i < self.n or j < self.m:
                move = self.moves[self.starts[i] + j]
                i, j = i + (move != GO_ACROSS), j + (move != GO_DOWN)
                operations[size] = b"M" if move == GO_PAIRED else b"I" if move == GO_DOWN else b"D"
                if move == GO_PAIRED:
                    own[size] = self.odds[self.starts[i] + j]
                else:
                    own[size] = 1 - (self.row_sums[i] if move == GO_DOWN else self.column_sums[j])
                size += 1
        return found[:size], posteriors[:size].clip(0)

    cdef void backward(self) noexcept nogil:
        cdef Py_ssize_t i, j, low, high, first, inner, m = self.m, stride = self.work.shape[1]
        cdef double* onward = &self.work[0, 1]  # by a pair, from the point before on the diagonal
        cdef double* opening = &self.work[1, 1]
        cdef double* after = &self.work[2, 1]  # from M
        cdef float* best = <float*>&self.work[3, 1]
        cdef float* gains = <float*>&self.work[4, 1]  # by a pair, as for `onward`
        cdef double* down = &self.work[5, 1]
        cdef double* paired
        cdef float* odds
        cdef float* column_sums = &self.column_sums[0]
        cdef double scale = 1, log_scale = 0, factor, total
        cdef Gaps gaps
        memset(&self.work[0, 0], 0, self.work.shape[0] * stride * sizeof(double))
        for j in range(m + 2):
            best[j] = gains[j] = -1e30
        onward[m + 1], gains[m + 1] = 1, 0
        for i in range(self.n, -1, -1):
            low, high = self.lows[i], self.highs[i]
            paired, odds = self.paired + self.starts[i], self.odds + self.starts[i]
            choose_moves(gains + 1, best, self.moves + self.starts[i], low, high)
            total = back_across(self.across_in(i), m + 2, onward + 1, opening, low, high)
            gaps, first, inner = self.gaps_at(i + 1, i), max(low, 1), max(min(high, m), 1)
            back_down(self.on_edge(gaps), scale, opening, down, stride, after, low, first)
            back_down(gaps, scale, opening, down, stride, after, first, inner)
            back_down(self.on_edge(gaps), scale, opening, down, stride, after, inner, high)
            factor = exp(min(self.scales[i] + log_scale - self.log_odds, 600))
            scale = 1 / (total + after[low] + after[high - 1])
            log_scale -= log(scale)
            for j in range(low, high):
                onward[j] = after[j] * odds[j] * scale
                odds[j] = min(paired[j] * factor * after[j], 1)
            for j in range(low, high):
                gains[j] = best[j] + odds[j]
                column_sums[j] += odds[j]
            self.row_sums[i] = sum_of(odds, low, high)
            for j in range(high, self.highs[i + 1] + 1 if i < self.n else m + 2):
                onward[j], gains[j] = 0, -1e30


cdef inline float sum_of(const float* values, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    """Sum in 16 interleaved parts, which compilers may vectorise."""
    cdef float[16] parts
    cdef float total = 0
    cdef Py_ssize_t k
    memset(parts, 0, sizeof(parts))
    while low + 16 <= high:
        for k in range(16):
            parts[k] += values[low + k]
        low += 16
    for k in range(16):
        total += parts[k] + (values[low + k] if low + k < high else 0)
    return total


cdef inline void go_down(
    Gaps gaps, double scale, double* above, const double* paired, double* down, Py_ssize_t stride,
    double* opening, Py_ssize_t low, Py_ssize_t high,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef int k
    cdef double gap
    for k in range(KINDS):
        gaps.opens[k] *= scale
        gaps.extends[k] *= scale
    for j in range(low, high):
        opening[j] = paired[j] + TINY
    for k in range(KINDS):
        for j in range(low, high):
            down[j] = gap = above[j] * gaps.opens[k] + down[j] * gaps.extends[k] + TINY
            opening[j] += gap * gaps.closes[k]
        down += stride
    for j in range(low, high):
        above[j] = paired[j]


cdef inline double go_across(
    const double* gaps, Py_ssize_t stride, const double* opening, double* totals, Py_ssize_t low,
    Py_ssize_t high,
) noexcept nogil:
    """Fill in the totals of a row, and return their sum."""
    cdef double[KINDS] across
    cdef double total, before = 0, whole = 0
    cdef Py_ssize_t j
    cdef int k
    for k in range(KINDS):
        across[k] = 0
    for j in range(low, high):
        total = opening[j]
        for k in range(KINDS):
            across[k] = (
                across[k] * gaps[(EXTENDS + k) * stride + j]
                + before * gaps[(OPENS + k) * stride + j]
            )
            total += across[k] * gaps[(CLOSES + k) * stride + j]
        before, totals[j] = opening[j], total
        whole += total
    return whole


cdef inline double back_across(
    const double* gaps, Py_ssize_t stride, const double* onward, double* opening, Py_ssize_t low,
    Py_ssize_t high,
) noexcept nogil:
    """Fill in what follows each point of a row if an ACROSS gap may open, and return the sum."""
    cdef double[KINDS] across
    cdef double total, own, whole = 0
    cdef Py_ssize_t j
    cdef int k
    for k in range(KINDS):
        across[k] = 0
    for j in range(high - 1, low - 1, -1):
        total = own = onward[j] + TINY
        for k in range(KINDS):
            total += across[k] * gaps[(OPENS + k) * stride + j + 1]
            across[k] = (
                across[k] * gaps[(EXTENDS + k) * stride + j + 1]
                + own * gaps[(CLOSES + k) * stride + j]
            )
        opening[j] = total
        whole += total
    return whole


cdef inline void back_down(
    Gaps gaps, double scale, const double* opening, double* down, Py_ssize_t stride, double* after,
    Py_ssize_t low, Py_ssize_t high,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef int k
    cdef double below
    for j in range(low, high):
        after[j] = opening[j]
    for k in range(KINDS):
        for j in range(low, high):
            below = down[j] * scale
            after[j] += below * gaps.opens[k]
            down[j] = below * gaps.extends[k] + opening[j] * gaps.closes[k]
        down += stride


cdef inline void choose_moves(
    const float* by_pair, float* best, uint8_t* moves, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """Move `best`, the most that the rest of a path can gain, one row up."""
    cdef Py_ssize_t j
    cdef float right = -1e30, own
    for j in range(low, high):
        moves[j] = GO_PAIRED if by_pair[j] > best[j] else GO_DOWN
        best[j] = max(by_pair[j], best[j])
    for j in range(high - 1, low - 1, -1):
        own = best[j]
        moves[j] += (GO_ACROSS - moves[j]) * (right > own)
        best[j] = right = max(right, own)
