# Short sorted lists of nearest rows.
#
# Edges are ordered by length, then by the XOR of their rows' random keys. That is
# one strict order for all graphs, and it owes nothing to the order of the rows.

cdef inline bint precedes(
    double length, uint64_t key, double other_length, uint64_t other_key
) noexcept nogil:
    return length < other_length or (length == other_length and key < other_key)


cdef inline void offer(
    Py_ssize_t i, Py_ssize_t j, double length, const uint64_t* keys, double* lengths,
    Py_ssize_t* nearest, Py_ssize_t k,
) noexcept nogil:
    """Insert j in i's list of k, whose empty places have infinite length."""
    cdef Py_ssize_t place = k - 1
    if not precedes(length, keys[i] ^ keys[j], lengths[place],
                    keys[i] ^ keys[nearest[place]]):
        return
    # The keys are a cache miss away, so only ties look at them.
    while place > 0 and (length < lengths[place - 1] or (
        length == lengths[place - 1]
        and keys[i] ^ keys[j] < keys[i] ^ keys[nearest[place - 1]]
    )):
        lengths[place], nearest[place] = lengths[place - 1], nearest[place - 1]
        place -= 1
    lengths[place], nearest[place] = length, j


def offer_neighbors(
    const double[:, ::1] tile, Py_ssize_t first_row, Py_ssize_t first_column,
    const uint64_t[::1] keys, double[:, ::1] lengths, Py_ssize_t[:, ::1] nearest,
    bint transposed,
):
    """Update the lists of a tile's rows with its columns, or the other way round."""
    cdef Py_ssize_t i, j, start, own, other, k = lengths.shape[1]
    cdef Py_ssize_t width = tile.shape[1], full = (1 << WIDE) - 1
    # Each list's last length, side by side, so that most entries go by in vectors.
    cdef double[::1] reach = np.ascontiguousarray(lengths[:, k - 1])
    cdef wide limit
    with nogil:
        for i in range(tile.shape[0]):
            start = -WIDE
            while start + WIDE < width:
                start += WIDE
                if start + WIDE <= width:
                    limit = (
                        wide_load(&reach[start]) if transposed else wide_splat(reach[i])
                    )
                    if wide_below(limit, wide_load(&tile[i, start])) == full:
                        continue
                for j in range(start, min(start + WIDE, width)):
                    own, other = j if transposed else i, i if transposed else j
                    if (tile[i, j] <= reach[own]
                            and first_row + own != first_column + other):
                        offer(first_row + own, first_column + other, tile[i, j],
                              &keys[0], &lengths[own, 0], &nearest[own, 0], k)
                        reach[own] = lengths[own, k - 1]
