# What one tile of a symmetric matrix K adds to s'Ks, K s and 1'K1.

cdef inline void add_strip(
    const double* tables, const uint16_t* offsets, int n_groups,
    const uint8_t* columns, Py_ssize_t count, double* partial,
) noexcept nogil:
    cdef vec sums[STRIP]
    cdef vec total
    cdef Py_ssize_t b
    cdef size_t chosen
    cdef int v
    for b in range(count):
        look_up(tables, offsets + b * GROUPS, n_groups, sums)
        total = vec_load(partial + b * WIDTH)
        chosen = columns[b]
        for v in range(STRIP):
            total += sums[v] * vec_bits(chosen >> v * WIDTH)
        vec_store(partial + b * WIDTH, total)


def add_within_sums(
    const uint8_t[:, ::1] bits, const double[:, ::1] tile, Py_ssize_t first_row,
    Py_ssize_t first_column, bint of_y, double[::1] out,
):
    """Add, for each labelling, the tile's entries i > j within X (or Y).

    The tile starts at multiples of 8, and is square if it is on the diagonal.
    """
    cdef Py_ssize_t count = bits.shape[0], n_strips = (tile.shape[1] + 7) // 8
    cdef double[::1] spare = np.empty(GROUPS * TABLE + count * WIDTH + 8)
    cdef uint16_t[::1] offsets = np.empty(count * GROUPS, np.uint16)
    cdef uint8_t[:, ::1] columns = np.empty((n_strips, count), np.uint8)
    cdef double* tables = cache_aligned(spare)
    cdef double* partial = tables + GROUPS * TABLE
    cdef bint lower = first_row == first_column
    cdef uint8_t invert = 255 * of_y
    cdef const uint8_t* source
    cdef uint8_t* target
    cdef Py_ssize_t block, row, strip, b, stride = bits.shape[1]
    cdef int n_groups
    with nogil:
        memset(partial, 0, count * WIDTH * sizeof(double))
        for strip in range(n_strips):
            source, target = &bits[0, first_column // 8 + strip], &columns[strip, 0]
            for b in range(count):
                target[b] = source[b * stride] ^ invert
        for block in range((tile.shape[0] + BLOCK - 1) // BLOCK):
            row = block * BLOCK
            n_groups = gather_offsets(bits, (first_row + row) // 8,
                                      tile.shape[0] - row, invert, &offsets[0])
            for strip in range(row // 8 + n_groups if lower else n_strips):
                tabulate(tile, row, 8 * strip, lower, n_groups, tables)
                # The constant lets the compiler unroll the common case.
                if n_groups == GROUPS:
                    add_strip(tables, &offsets[0], GROUPS, &columns[strip, 0], count,
                              partial)
                else:
                    add_strip(tables, &offsets[0], n_groups, &columns[strip, 0], count,
                              partial)
        for b in range(count):
            out[b] += vec_sum(vec_load(partial + b * WIDTH))


cdef inline void add_segment(
    const double* values, Py_ssize_t start, Py_ssize_t stop, double* row_sum,
    double* column_sums, double* absolute, double* squares,
) noexcept nogil:
    cdef vec value, total = vec_splat(0), size = vec_splat(0), square = vec_splat(0)
    cdef Py_ssize_t j = start
    while j + WIDTH <= stop:
        value = vec_load(values + j)
        vec_store(column_sums + j, vec_load(column_sums + j) + value)
        total += value
        size += vec_abs(value)
        square += value * value
        j += WIDTH
    row_sum[0] += vec_sum(total)
    absolute[0] += vec_sum(size)
    squares[0] += vec_sum(square)
    for j in range(j, stop):
        column_sums[j] += values[j]
        row_sum[0] += values[j]
        absolute[0] += fabs(values[j])
        squares[0] += values[j] * values[j]


def add_margins(
    const double[:, ::1] tile, Py_ssize_t first_row, Py_ssize_t first_column,
    Py_ssize_t m, double[:, :] row_sums, double[:, :] column_sums, double[::1] totals,
):
    """Add the entries i > j, by whether the other index is below `m` (X) or not.

    `totals` gains the squares over XX, XY and YY pairs, then the absolute values.
    """
    cdef double[:, ::1] sums = np.zeros((2, tile.shape[1]))
    cdef Py_ssize_t i, stop, split, side
    with nogil:
        for i in range(tile.shape[0]):
            side = first_row + i >= m
            stop = i if first_row == first_column else tile.shape[1]
            split = max(0, min(stop, m - first_column))
            add_segment(&tile[i, 0], 0, split, &row_sums[0, i], &sums[side, 0],
                        &totals[3], &totals[side])
            add_segment(&tile[i, 0], split, stop, &row_sums[1, i], &sums[side, 0],
                        &totals[3], &totals[side + 1])
        for side in range(2):
            for i in range(tile.shape[1]):
                column_sums[side, i] += sums[side, i]
