# Ranks within each column, from its sorting order and the ends of its tie blocks.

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
