# Walks along a column's order that add up the contrast between the samples.
#
# Row i adds rise_i s_i + shift_0 first_i + shift_1 second_i to the gap, where s is
# the labelling, `terms` has (rise, first, second) for each row, and `shifts` has two
# numbers for each labelling. Without `terms` they are (N, 1, 0), and with a shift of
# -m the gap is mn (F - G): an integer, and so exact.

cdef enum:
    SUM_SQUARES, SUM_ABSOLUTE, MAX_ABSOLUTE, MAX_ABOVE, MAX_BELOW, MAX_RANGE
    CELL_SQUARES, CELL_ENTROPY, OWN_CELL_ENTROPY

NORMS = {
    "squares": SUM_SQUARES, "absolute": SUM_ABSOLUTE, "two-sided": MAX_ABSOLUTE,
    "greater": MAX_ABOVE, "less": MAX_BELOW, "range": MAX_RANGE,
    "cell squares": CELL_SQUARES, "cell entropy": CELL_ENTROPY,
    "own cell entropy": OWN_CELL_ENTROPY,
}

ctypedef struct Walk:
    const uint16_t* masks
    const double* terms
    Py_ssize_t size
    # For each lane: the two shifts, then the sizes of X and of Y.
    vec lanes[4][CHAINS]


cdef inline vec entropy(vec count, vec expected) noexcept nogil:
    count = vec_max(count, vec_splat(1e-200))
    return count * vec_log(count / expected)


cdef inline vec cell_entropy(
    vec gap, double share, vec m, vec n, bint both
) noexcept nogil:
    """`share` of the pooled rows are in the cell, and X has gap / N too many."""
    cdef vec excess = gap / (m + n), of_x = m * vec_splat(share)
    cdef vec of_y = n * vec_splat(share), total = entropy(of_x + excess, of_x)
    return total + entropy(of_y - excess, of_y) if both else total


cdef inline void walk_column(
    const Walk* walk, const Py_ssize_t* order, const double* weights, int norm,
    bint plain, vec* above, vec* beneath,
) noexcept nogil:
    cdef vec gap[CHAINS]
    cdef vec high[CHAINS]
    cdef vec low[CHAINS]
    cdef vec weight, rise = vec_splat(walk.size)
    cdef const double* term
    cdef Py_ssize_t k
    cdef size_t mask
    cdef int c
    fill(gap, CHAINS, 0)
    fill(high, CHAINS, 0)
    fill(low, CHAINS, 0)
    for k in range(walk.size):
        mask, weight = walk.masks[order[k]], vec_splat(weights[k])
        for c in range(CHAINS):
            if plain:
                gap[c] += in_x(mask, c) * rise + walk.lanes[0][c]
            else:
                term = walk.terms + 3 * order[k]
                gap[c] += (
                    in_x(mask, c) * vec_splat(term[0])
                    + walk.lanes[0][c] * vec_splat(term[1])
                    + walk.lanes[1][c] * vec_splat(term[2])
                )
            if norm == SUM_SQUARES or norm == CELL_SQUARES:
                high[c] += weight * (gap[c] * gap[c])
            elif norm == SUM_ABSOLUTE:
                high[c] += weight * vec_abs(gap[c])
            elif norm == MAX_RANGE:
                high[c] = vec_max(high[c], weight * gap[c])
                low[c] = vec_max(low[c], -weight * gap[c])
            elif weights[k] > 0:
                high[c] += cell_entropy(gap[c], weights[k], walk.lanes[2][c],
                                        walk.lanes[3][c], norm == CELL_ENTROPY)
            if norm >= CELL_SQUARES:
                # A weight marks the end of a cell, after which the gap starts again.
                gap[c] *= vec_splat(weights[k] == 0)
    for c in range(CHAINS):
        above[c], beneath[c] = high[c], low[c]


cdef inline void walk_by_norm(
    const Walk* walk, const Py_ssize_t* order, const double* weights, int norm,
    bint plain, vec* above, vec* beneath,
) noexcept nogil:
    # Constant arguments let the compiler make one loop for each norm.
    if norm == SUM_SQUARES:
        walk_column(walk, order, weights, SUM_SQUARES, plain, above, beneath)
    elif norm == SUM_ABSOLUTE:
        walk_column(walk, order, weights, SUM_ABSOLUTE, plain, above, beneath)
    elif norm == CELL_SQUARES:
        walk_column(walk, order, weights, CELL_SQUARES, plain, above, beneath)
    elif norm > CELL_SQUARES:
        walk_column(walk, order, weights, norm, plain, above, beneath)
    else:
        walk_column(walk, order, weights, MAX_RANGE, plain, above, beneath)


def gap_norms(
    const uint8_t[:, ::1] bits, const double[:, ::1] lanes, const double[:, ::1] terms,
    const Py_ssize_t[:, ::1] order, const double[:, ::1] weights, str norm,
):
    """A norm of the gap, weighted along `order`: shape (labellings, columns).

    `lanes` has each labelling's two shifts, m and n. `terms` may be None.
    """
    result = np.empty((bits.shape[0], order.shape[0]))
    cdef double[:, ::1] out = result
    cdef uint16_t[::1] masks = np.empty(8 * bits.shape[1], np.uint16)
    cdef vec above[CHAINS]
    cdef vec beneath[CHAINS]
    cdef Py_ssize_t group, j
    cdef int c, code = NORMS[norm]
    cdef Walk walk
    walk.masks, walk.size = &masks[0], order.shape[1]
    walk.terms = NULL
    if terms is not None:
        walk.terms = &terms[0, 0]
    with nogil:
        for group in range((bits.shape[0] + LANES - 1) // LANES):
            lane_masks(bits, group * LANES, masks)
            for c in range(4):
                load_lanes(lanes, group * LANES, c, walk.lanes[c])
            for j in range(order.shape[0]):
                if walk.terms == NULL:
                    walk_by_norm(&walk, &order[j, 0], &weights[j, 0], code, True,
                                 above, beneath)
                else:
                    walk_by_norm(&walk, &order[j, 0], &weights[j, 0], code, False,
                                 above, beneath)
                for c in range(CHAINS):
                    if code == MAX_ABSOLUTE:
                        above[c] = vec_max(above[c], beneath[c])
                    elif code == MAX_BELOW:
                        above[c] = beneath[c]
                    elif code == MAX_RANGE:
                        above[c] += beneath[c]
                store_lanes(above, out, group * LANES, j)
    return result
