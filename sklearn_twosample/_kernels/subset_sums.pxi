# Sums over the rows in X, for many labellings, by table look-up.
#
# A block is 64 rows by 8 columns. For each group of 8 rows, a table holds the
# sums of all 256 subsets, so one byte of a labelling stands for 64 additions.
# The tables of a block fill 128 kB, which stays in the second-level cache.

cdef enum:
    GROUPS = 8
    BLOCK = 8 * GROUPS
    TABLE = 256 * 8


cdef void tabulate(
    const double[:, ::1] matrix, Py_ssize_t row, Py_ssize_t column, bint lower,
    int n_groups, double* tables,
) noexcept nogil:
    """Tables of the block at (row, column); `lower` keeps only entries i > j."""
    cdef wide halves[2][16][PANEL_VECTORS]
    cdef double padded[8]
    cdef const double* values
    cdef Py_ssize_t i, width
    cdef int g, h, k, e, v
    for g in range(n_groups):
        for h in range(2):
            for v in range(PANEL_VECTORS):
                halves[h][0][v] = wide_splat(0)
            for k in range(4):
                i = row + 8 * g + 4 * h + k
                width = (i if lower else matrix.shape[1]) - column
                if i < matrix.shape[0] and width >= 8:
                    values = &matrix[i, column]
                else:
                    for e in range(8):
                        padded[e] = (
                            matrix[i, column + e] if i < matrix.shape[0] and e < width
                            else 0
                        )
                    values = padded
                for v in range(PANEL_VECTORS):
                    halves[h][1 << k][v] = wide_load(values + v * WIDE)
            for e in range(3, 16):
                for v in range(PANEL_VECTORS):
                    halves[h][e][v] = halves[h][e & (e - 1)][v] + halves[h][e & -e][v]
        for h in range(16):
            for e in range(16):
                for v in range(PANEL_VECTORS):
                    wide_store(tables + g * TABLE + (16 * h + e) * 8 + v * WIDE,
                               halves[1][h][v] + halves[0][e][v])


cdef inline int gather_offsets(
    const uint8_t[:, ::1] bits, Py_ssize_t byte, Py_ssize_t n_rows, uint8_t invert,
    uint16_t* offsets,
) noexcept nogil:
    """Where each labelling looks in a block's tables. Returns the groups in use."""
    cdef Py_ssize_t b
    cdef int g, n_groups = min(<Py_ssize_t>GROUPS, (n_rows + 7) // 8)
    cdef uint8_t chosen[GROUPS]
    memset(chosen, 0, GROUPS)
    for b in range(bits.shape[0]):
        # With constant lengths, the copy and the loop are a few instructions. Bytes
        # of the next labellings do no harm.
        if (bits.shape[0] - b) * bits.shape[1] - byte >= GROUPS:
            memcpy(chosen, &bits[b, byte], GROUPS)
        else:
            memcpy(chosen, &bits[b, byte], n_groups)
        for g in range(GROUPS):
            offsets[b * GROUPS + g] = g * TABLE + 8 * (chosen[g] ^ invert)
    return n_groups


cdef inline void look_up(
    const double* tables, const uint16_t* offsets, int n_groups, wide* sums
) noexcept nogil:
    cdef int g, v
    for v in range(PANEL_VECTORS):
        sums[v] = wide_load(tables + offsets[0] + v * WIDE)
    # With a constant length, the compiler unrolls the loop.
    for g in range(1, GROUPS):
        if g == n_groups:
            break
        for v in range(PANEL_VECTORS):
            sums[v] += wide_load(tables + offsets[g] + v * WIDE)


cdef object single_sums(
    const uint8_t[:, ::1] bits, const double[:, ::1] scores, Py_ssize_t byte,
    uint8_t invert,
):
    """For one column, whose tables are an eighth of the size."""
    result = np.zeros((bits.shape[0], 1))
    cdef double[:, ::1] out = result
    cdef double tables[GROUPS][256]
    cdef const uint8_t* chosen
    cdef double value, total
    cdef Py_ssize_t block, b, i, size = scores.shape[0]
    cdef int g, k, e, n_groups
    with nogil:
        for block in range((size + BLOCK - 1) // BLOCK):
            n_groups = min(<Py_ssize_t>GROUPS, (size - block * BLOCK + 7) // 8)
            for g in range(n_groups):
                tables[g][0] = 0
                for k in range(8):
                    i = block * BLOCK + 8 * g + k
                    value = scores[i, 0] if i < size else 0
                    for e in range(1 << k):
                        tables[g][e + (1 << k)] = tables[g][e] + value
            for b in range(bits.shape[0]):
                chosen, total = &bits[b, byte + block * GROUPS], 0
                for g in range(n_groups):
                    total += tables[g][chosen[g] ^ invert]
                out[b, 0] += total
    return result


def subset_sums(
    const uint8_t[:, ::1] bits, const double[:, ::1] scores, Py_ssize_t first_row,
    bint of_y,
):
    """Column sums of `scores` over X (or Y), for each labelling.

    `scores` holds the pooled rows from `first_row`, a multiple of 8.
    """
    if scores.shape[1] == 1:
        return single_sums(bits, scores, first_row // 8, 255 * of_y)
    cdef Py_ssize_t count = bits.shape[0], n_strips = (scores.shape[1] + 7) // 8
    result = np.zeros((n_strips, count, 8))
    cdef double[:, :, ::1] out = result
    cdef double[::1] spare = np.empty(GROUPS * TABLE + 8)
    cdef uint16_t[::1] offsets = np.empty(count * GROUPS, np.uint16)
    cdef double* tables = cache_aligned(spare)
    cdef double* total
    cdef wide sums[PANEL_VECTORS]
    cdef Py_ssize_t block, row, strip, b
    cdef int n_groups, v
    with nogil:
        for block in range((scores.shape[0] + BLOCK - 1) // BLOCK):
            row = block * BLOCK
            n_groups = gather_offsets(bits, (first_row + row) // 8,
                                      scores.shape[0] - row, 255 * of_y, &offsets[0])
            for strip in range(n_strips):
                tabulate(scores, row, 8 * strip, False, n_groups, tables)
                for b in range(count):
                    look_up(tables, &offsets[b * GROUPS], n_groups, sums)
                    for v in range(PANEL_VECTORS):
                        total = &out[strip, b, v * WIDE]
                        wide_store(total, wide_load(total) + sums[v])
    return result.transpose(1, 0, 2).reshape(count, -1)[:, :scores.shape[1]]
