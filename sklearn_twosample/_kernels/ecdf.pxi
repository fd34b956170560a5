# Weighted norms of the gap between two empirical distribution functions.

cdef enum:
    SUM_SQUARES, SUM_ABSOLUTE, MAX_ABSOLUTE, MAX_ABOVE, MAX_BELOW, MAX_RANGE

NORMS = {
    "squares": SUM_SQUARES, "absolute": SUM_ABSOLUTE, "two-sided": MAX_ABSOLUTE,
    "greater": MAX_ABOVE, "less": MAX_BELOW, "range": MAX_RANGE,
}


cdef inline void walk_column(
    const uint16_t* masks, const Py_ssize_t* order, const double* weights,
    Py_ssize_t size, Py_ssize_t m, int norm, vec* above, vec* below,
) noexcept nogil:
    # The gap is mn (F - G): an integer, and so exact.
    cdef vec gap[CHAINS]
    cdef vec weight, rise = vec_splat(size), fall = vec_splat(m)
    cdef Py_ssize_t k
    cdef size_t mask
    cdef int c
    fill(gap, CHAINS, 0)
    for k in range(size):
        mask, weight = masks[order[k]], vec_splat(weights[k])
        for c in range(CHAINS):
            gap[c] += in_x(mask, c) * rise - fall
            if norm == SUM_SQUARES:
                above[c] += weight * (gap[c] * gap[c])
            elif norm == SUM_ABSOLUTE:
                above[c] += weight * vec_abs(gap[c])
            else:
                above[c] = vec_max(above[c], weight * gap[c])
                below[c] = vec_max(below[c], -weight * gap[c])


def ecdf_norms(
    const uint8_t[:, ::1] bits, const Py_ssize_t[:, ::1] order,
    const double[:, ::1] weights, Py_ssize_t m, str norm,
):
    """A norm of mn (F - G), weighted along `order`: shape (labellings, columns)."""
    result = np.empty((bits.shape[0], order.shape[0]))
    cdef double[:, ::1] out = result
    cdef uint16_t[::1] masks = np.empty(8 * bits.shape[1], np.uint16)
    cdef vec above[CHAINS]
    cdef vec below[CHAINS]
    cdef Py_ssize_t group, j, size = order.shape[1]
    cdef int c, code = NORMS[norm]
    with nogil:
        for group in range((bits.shape[0] + LANES - 1) // LANES):
            lane_masks(bits, group * LANES, masks)
            for j in range(order.shape[0]):
                fill(above, CHAINS, 0)
                fill(below, CHAINS, 0)
                if code == SUM_SQUARES:
                    walk_column(&masks[0], &order[j, 0], &weights[j, 0], size, m,
                                SUM_SQUARES, above, below)
                elif code == SUM_ABSOLUTE:
                    walk_column(&masks[0], &order[j, 0], &weights[j, 0], size, m,
                                SUM_ABSOLUTE, above, below)
                else:
                    walk_column(&masks[0], &order[j, 0], &weights[j, 0], size, m,
                                MAX_RANGE, above, below)
                for c in range(CHAINS):
                    if code == MAX_ABSOLUTE:
                        above[c] = vec_max(above[c], below[c])
                    elif code == MAX_BELOW:
                        above[c] = below[c]
                    elif code == MAX_RANGE:
                        above[c] += below[c]
                store_lanes(above, out, group * LANES, j)
    return result
