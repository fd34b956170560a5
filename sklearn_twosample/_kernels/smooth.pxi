# The squared contrasts of many columns of scores, added up without being stored.

cdef void sum_strip(
    const uint8_t[:, ::1] bits, const double[:, ::1] scores, Py_ssize_t column,
    double* tables, uint16_t* offsets, double* sums,
) noexcept nogil:
    """`sums` gets the subset sums of 8 columns, for each labelling."""
    cdef wide found[PANEL_VECTORS]
    cdef double* total
    cdef Py_ssize_t block, b, size = scores.shape[0]
    cdef int v, n_groups = (size + 7) // 8
    for block in range((size + BLOCK - 1) // BLOCK):
        if size > BLOCK or column == 0:
            n_groups = gather_offsets(bits, block * GROUPS, size - block * BLOCK, 0,
                                      offsets)
        tabulate(scores, block * BLOCK, column, False, n_groups, tables)
        for b in range(bits.shape[0]):
            look_up(tables, offsets + b * GROUPS, n_groups, found)
            for v in range(PANEL_VECTORS):
                total = sums + 8 * b + v * WIDE
                wide_store(total, wide_load(total) + found[v] if block else found[v])


cdef object single_squares(
    const uint8_t[:, ::1] bits, const double[:, ::1] lanes, const double[:, ::1] scores,
    const double[:, ::1] totals, double unit,
):
    result = single_sums(bits, scores, 0, 0).ravel()
    cdef double[::1] z = result
    cdef Py_ssize_t b
    for b in range(z.shape[0]):
        z[b] += lanes[b, 0] * totals[0, 0] + lanes[b, 1] * totals[1, 0]
        z[b] *= z[b] * unit / (lanes[b, 2] * lanes[b, 3])
    return result


def squared_contrasts(
    const uint8_t[:, ::1] bits, const double[:, ::1] lanes, const double[:, ::1] scores,
    const double[:, ::1] totals, double unit, double sharpness,
):
    """The sum over columns of z^2; or with `sharpness`, log sum exp(sharpness z^2).

    `lanes` has each labelling's two shifts, m and n. z^2 is `unit` / mn times the
    square of the sum of the marked scores, plus the shifts times `totals`, whose
    columns fill whole strips.
    """
    cdef Py_ssize_t count = bits.shape[0], strip, b, j, at
    if scores.shape[1] == 1 and not sharpness:
        return single_squares(bits, lanes, scores, totals, unit)
    cdef double[::1] tables = aligned_empty(GROUPS * TABLE)
    cdef double[::1] sums = aligned_empty(8 * count)
    cdef uint16_t[::1] offsets = np.empty(count * GROUPS, np.uint16)
    # For each labelling and place in a strip: the largest term, and the sum under it.
    cdef double[::1] tops = np.zeros(8 * count), kept = np.zeros(8 * count)
    cdef double[::1] is_column = np.zeros(totals.shape[1])
    cdef wide z, top, total
    cdef double highest, whole
    cdef int v
    result = np.empty(count)
    cdef double[::1] out = result
    with nogil:
        for j in range(scores.shape[1]):
            is_column[j] = 1
        for strip in range(totals.shape[1] // 8):
            sum_strip(bits, scores, 8 * strip, &tables[0], &offsets[0], &sums[0])
            for b in range(count):
                for v in range(8 // WIDE):
                    j, at = 8 * strip + v * WIDE, 8 * b + v * WIDE
                    z = wide_load(&sums[at])
                    z += wide_splat(lanes[b, 0]) * wide_load(&totals[0, j])
                    z += wide_splat(lanes[b, 1]) * wide_load(&totals[1, j])
                    z *= z * wide_splat(unit / (lanes[b, 2] * lanes[b, 3]))
                    total = wide_load(&kept[at])
                    if sharpness:
                        z *= wide_splat(sharpness)
                        top = wide_load(&tops[at])
                        # Rescaling is rare with this much headroom.
                        if wide_below(top + wide_splat(30), z):
                            total *= wide_exp(top - wide_max(top, z))
                            top = wide_max(top, z)
                            wide_store(&tops[at], top)
                        z = wide_exp(z - top - wide_splat(30))
                    wide_store(&kept[at], total + z * wide_load(&is_column[j]))
        for b in range(count):
            highest, total = 0, wide_splat(0)
            for j in range(8 * b, 8 * b + 8 if sharpness else 0):
                highest = max(highest, tops[j])
            for v in range(8 // WIDE):
                at = 8 * b + v * WIDE
                z = wide_load(&kept[at])
                if highest:
                    z *= wide_exp(wide_load(&tops[at]) - wide_splat(highest))
                total += z
            whole = wide_sum(total)
            out[b] = log(whole) + highest + 30 if sharpness else whole
    return result
