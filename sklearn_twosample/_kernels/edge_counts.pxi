# Counts of a graph's edges within each sample.

def edges_within(const uint8_t[:, ::1] bits, const Py_ssize_t[:, ::1] edges):
    """The edges within X and within Y: shape (labellings, 2)."""
    result = np.empty((bits.shape[0], 2))
    cdef double[:, ::1] out = result
    cdef uint16_t[::1] masks = np.empty(8 * bits.shape[1], np.uint16)
    cdef vec within_x[CHAINS]
    cdef vec within_y[CHAINS]
    cdef Py_ssize_t group, e
    cdef size_t a, b
    cdef int c
    with nogil:
        for group in range((bits.shape[0] + LANES - 1) // LANES):
            lane_masks(bits, group * LANES, masks)
            fill(within_x, CHAINS, 0)
            fill(within_y, CHAINS, 0)
            for e in range(edges.shape[0]):
                a, b = masks[edges[e, 0]], masks[edges[e, 1]]
                for c in range(CHAINS):
                    within_x[c] += in_x(a & b, c)
                    within_y[c] += in_x(~(a | b), c)
            store_lanes(within_x, out, group * LANES, 0)
            store_lanes(within_y, out, group * LANES, 1)
    return result


def edge_weights_within(
    const uint8_t[:, ::1] bits, const Py_ssize_t[:, :] nearest,
    const double[::1] weights,
):
    """The weight of the edges within X: shape (labellings, 1).

    Row i has an edge to row `nearest[i, r]`, of weight `weights[r]`.
    """
    result = np.empty((bits.shape[0], 1))
    cdef double[:, ::1] out = result
    cdef uint16_t[::1] masks = np.empty(8 * bits.shape[1], np.uint16)
    cdef vec total[CHAINS]
    cdef vec own[CHAINS]
    cdef vec weight
    cdef Py_ssize_t group, i, j, r
    cdef int c
    with nogil:
        for group in range((bits.shape[0] + LANES - 1) // LANES):
            lane_masks(bits, group * LANES, masks)
            fill(total, CHAINS, 0)
            for i in range(nearest.shape[0]):
                fill(own, CHAINS, 0)
                for r in range(weights.shape[0]):
                    j = nearest[i, r]
                    weight = vec_splat(weights[r])
                    for c in range(CHAINS):
                        own[c] += in_x(masks[j], c) * weight
                for c in range(CHAINS):
                    total[c] += in_x(masks[i], c) * own[c]
            store_lanes(total, out, group * LANES, 0)
    return result
