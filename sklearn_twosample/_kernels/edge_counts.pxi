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
    cdef wide total[CHAINS]
    cdef wide own[CHAINS]
    cdef double found[LANES]
    cdef wide weight
    cdef Py_ssize_t group, i, r
    cdef size_t mask
    cdef int c
    with nogil:
        for group in range((bits.shape[0] + LANES - 1) // LANES):
            lane_masks(bits, group * LANES, masks)
            memset(total, 0, LANES * sizeof(double))
            for i in range(nearest.shape[0]):
                for c in range(LANES // WIDE):
                    own[c] = wide_splat(0)
                for r in range(weights.shape[0]):
                    mask, weight = masks[nearest[i, r]], wide_splat(weights[r])
                    for c in range(LANES // WIDE):
                        own[c] = wide_add_where(own[c], mask >> c * WIDE, weight)
                for c in range(LANES // WIDE):
                    total[c] = wide_add_where(total[c], masks[i] >> c * WIDE, own[c])
            memcpy(found, total, LANES * sizeof(double))
            for c in range(min(<Py_ssize_t>LANES, bits.shape[0] - group * LANES)):
                out[group * LANES + c, 0] = found[c]
    return result


def graph_products(
    const Py_ssize_t[:, :] nearest, const double[::1] weights,
    const double[:, ::1] vectors,
):
    """Each vector times the matrix of those edges, which count at both their ends."""
    result = np.zeros((vectors.shape[0], vectors.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t q, i, r, j
    cdef double outward, own
    with nogil:
        for q in range(vectors.shape[0]):
            for i in range(nearest.shape[0]):
                outward, own = 0, vectors[q, i]
                for r in range(weights.shape[0]):
                    j = nearest[i, r]
                    outward += weights[r] * vectors[q, j]
                    out[q, j] += weights[r] * own
                out[q, i] += outward
    return result
