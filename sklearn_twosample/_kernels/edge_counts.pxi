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
