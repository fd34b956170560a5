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
    cdef Py_ssize_t place = k
    while place > 0 and precedes(length, keys[i] ^ keys[j], lengths[place - 1],
                                 keys[i] ^ keys[nearest[place - 1]]):
        place -= 1
        if place + 1 < k:
            lengths[place + 1], nearest[place + 1] = lengths[place], nearest[place]
    if place < k:
        lengths[place], nearest[place] = length, j


def offer_neighbors(
    const double[:, :] tile, Py_ssize_t first_row, Py_ssize_t first_column,
    const uint64_t[::1] keys, double[:, ::1] lengths, Py_ssize_t[:, ::1] nearest,
):
    """Update the lists of a tile's rows with its columns."""
    cdef Py_ssize_t i, j, row, k = lengths.shape[1]
    with nogil:
        for i in range(tile.shape[0]):
            row = first_row + i
            for j in range(tile.shape[1]):
                if tile[i, j] <= lengths[i, k - 1] and row != first_column + j:
                    offer(row, first_column + j, tile[i, j], &keys[0], &lengths[i, 0],
                          &nearest[i, 0], k)
