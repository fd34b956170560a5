# Statistics of the balls that grow around each row.
#
# order[i] lists the rows by distance from row i, itself first, and last[i] marks
# the end of each block of tied distances. `offset` is taken from each row's label, to
# centre it on a design.

cdef inline void ball_divergence_at(
    const uint16_t* masks, const int32_t* order, const uint8_t* last,
    const double* offset, Py_ssize_t size, Py_ssize_t m, vec* if_x, vec* if_y,
) noexcept nogil:
    cdef vec gap[CHAINS]
    cdef vec tied_x[CHAINS]
    cdef vec square, tied, rise = vec_splat(size)
    cdef double drift, n = size - m, unit = 1 / (m * n)
    cdef Py_ssize_t k = 0, start
    cdef int c
    fill(gap, CHAINS, 0)
    while k < size:
        start, drift = k, offset[order[k]]
        for c in range(CHAINS):
            tied_x[c] = in_x(masks[order[k]], c)
        while not last[k]:
            k += 1
            drift += offset[order[k]]
            for c in range(CHAINS):
                tied_x[c] += in_x(masks[order[k]], c)
        k += 1
        tied = vec_splat(k - start)
        for c in range(CHAINS):
            gap[c] += tied_x[c] * rise - vec_splat((k - start) * m + size * drift)
            square = gap[c] * gap[c]
            if_x[c] += tied_x[c] * square
            if_y[c] += (tied - tied_x[c]) * square
    for c in range(CHAINS):
        if_x[c] *= vec_splat((unit / m) ** 2)
        if_y[c] *= vec_splat((unit / n) ** 2)


cdef inline void hall_tajvidi_at(
    const uint16_t* masks, const int32_t* order, const uint8_t* last,
    const double* offset, Py_ssize_t size, Py_ssize_t m, vec* if_x, vec* if_y,
) noexcept nogil:
    # Over the orders of a tie block, the count of X among its first u rows is
    # hypergeometric: the mean square is its squared bias plus its variance.
    cdef vec expected[CHAINS]
    cdef vec count[CHAINS]
    cdef vec share[CHAINS]
    cdef vec total[CHAINS]
    cdef vec gap, spread
    cdef double drift
    cdef Py_ssize_t j = 0, n = size - m, tied, u
    cdef int c
    fill(count, CHAINS, 0)
    fill(total, CHAINS, 0)
    for c in range(CHAINS):
        expected[c] = vec_splat(m) - in_x(masks[order[0]], c)
        expected[c] *= vec_splat(1.0 / (size - 1))
    while j < max(m, n):
        tied, drift = 0, 0
        fill(share, CHAINS, 0)
        while tied == 0 or not last[j + tied]:
            tied += 1
            drift += offset[order[j + tied]]
            for c in range(CHAINS):
                share[c] += in_x(masks[order[j + tied]], c)
        for u in range(1, tied + 1):
            j += 1
            for c in range(CHAINS):
                if u == tied:
                    count[c] += share[c] - vec_splat(drift)
                    gap = count[c] - vec_splat(j) * expected[c]
                else:
                    gap = share[c] * vec_splat(<double>u / tied)
                    spread = vec_splat((tied - u) / (tied * (tied - 1.0)))
                    total[c] += gap * (vec_splat(tied) - share[c]) * spread
                    gap += count[c] - vec_splat(j) * expected[c]
                    gap -= vec_splat(drift * u / tied)
                total[c] += gap * gap
                if j == n:
                    if_x[c] = total[c] * vec_splat(1.0 / m)
                if j == m:
                    if_y[c] = total[c] * vec_splat(1.0 / n)


def ball_statistics(
    const uint8_t[:, ::1] bits, Py_ssize_t m, const int32_t[:, ::1] order,
    const uint8_t[:, ::1] last, const double[::1] offset, str statistic,
):
    """The "divergence" or the "hall_tajvidi" statistic of each labelling."""
    result = np.empty((bits.shape[0], 1))
    cdef double[:, ::1] out = result
    cdef uint16_t[::1] masks = np.empty(8 * bits.shape[1], np.uint16)
    cdef vec total[CHAINS]
    cdef vec if_x[CHAINS]
    cdef vec if_y[CHAINS]
    cdef Py_ssize_t group, i, size = order.shape[0]
    cdef bint divergence = statistic == "divergence"
    cdef size_t centre
    cdef int c
    with nogil:
        for group in range((bits.shape[0] + LANES - 1) // LANES):
            lane_masks(bits, group * LANES, masks)
            fill(total, CHAINS, 0)
            for i in range(size):
                fill(if_x, CHAINS, 0)
                fill(if_y, CHAINS, 0)
                if divergence:
                    ball_divergence_at(&masks[0], &order[i, 0], &last[i, 0],
                                       &offset[0], size, m, if_x, if_y)
                else:
                    hall_tajvidi_at(&masks[0], &order[i, 0], &last[i, 0], &offset[0],
                                    size, m, if_x, if_y)
                centre = masks[i]
                for c in range(CHAINS):
                    total[c] += in_x(centre, c) * if_x[c] + in_x(~centre, c) * if_y[c]
            store_lanes(total, out, group * LANES, 0)
    return result[:, 0]
