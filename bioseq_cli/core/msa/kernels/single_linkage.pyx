"""Single-linkage clustering by SLINK (Sibson 1973), which holds only one row of the distances."""

from libc.stdint cimport int32_t, int64_t


def add_rows(
    const int32_t[:, :] common, Py_ssize_t first, const int64_t[::1] lengths,
    const float[::1] penalties, int32_t[::1] partners, float[::1] heights, float[::1] row,
):
    """Add the sequences from number `first`, given the length of their LCS with each earlier one.

    Two that have d letters outside their LCS are penalties[d] / LCS apart. Sequence i is the last
    of its cluster until heights[i], where it joins that of partners[i]. `row` is spare room.
    """
    cdef Py_ssize_t at, i, new
    cdef int32_t shared, partner
    cdef float own, height
    with nogil:
        for at in range(common.shape[0]):
            new = first + at
            partners[new], heights[new] = new, 1e38
            for i in range(new):
                shared = common[at, i]
                row[i] = penalties[lengths[i] + lengths[new] - 2 * shared] / (shared + <float>1e-3)
            for i in range(new):
                partner, own, height = partners[i], row[i], heights[i]
                row[partner] = min(row[partner], max(own, height))
                if height >= own:
                    heights[i], partners[i] = own, new
            for i in range(new):
                if heights[i] >= heights[partners[i]]:
                    partners[i] = new
