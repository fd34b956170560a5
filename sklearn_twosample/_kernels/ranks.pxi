# Ranks within each column, from its sorting order and the ends of its tie blocks.

def tie_blocks(
    const double[:, ::1] rows, const Py_ssize_t[:, ::1] order, double rounding
):
    """Each row in this order, and whether each value is the last of its ties.

    NaN, which is sorted last, ties with itself. A value becomes the one before it, if
    they differ by less than `rounding` times its size plus that of a quartile.
    """
    cdef Py_ssize_t size = order.shape[1], j, k
    values = np.empty((order.shape[0], size))
    flags = np.empty((order.shape[0], size), bool)
    cdef double[:, ::1] ordered = values
    cdef uint8_t[:, ::1] last = flags
    cdef double* own
    cdef uint8_t* ends
    cdef double usual
    with nogil:
        for j in range(order.shape[0] if size else 0):
            own, ends = &ordered[j, 0], &last[j, 0]
            for k in range(size):
                own[k] = rows[j, order[j, k]]
            usual = max(fabs(own[size // 4]), fabs(own[3 * size // 4]))
            for k in range(1, size if rounding else 0):
                if own[k] - own[k - 1] < rounding * (fabs(own[k]) + usual):
                    own[k] = own[k - 1]
            for k in range(size - 1):
                ends[k] = (own[k] != own[k + 1]) & (own[k] == own[k])
            ends[size - 1] = True
    return values, flags


def tie_ranks(
    const Py_ssize_t[:, ::1] order, const uint8_t[:, ::1] last, double position
):
    """Ranks from 1. Ties get their lowest (`position` 0) or middle (0.5) rank."""
    result = np.empty((order.shape[0], order.shape[1]))
    cdef double[:, ::1] ranks = result
    cdef Py_ssize_t column, start, k, tied
    with nogil:
        for column in range(order.shape[0]):
            start = 0
            for k in range(order.shape[1]):
                if last[column, k]:
                    for tied in range(start, k + 1):
                        ranks[column, order[column, tied]] = (
                            start + 1 + position * (k - start)
                        )
                    start = k + 1
    return result
