# What one tile of a symmetric matrix K adds to s'Ks and to products with K.

cdef inline void add_strip(
    const double* tables, const uint16_t* offsets, int n_groups,
    const uint8_t* columns, Py_ssize_t count, double* partial,
) noexcept nogil:
    cdef wide sums[PANEL_VECTORS]
    cdef wide total
    cdef Py_ssize_t b
    cdef size_t chosen
    cdef int v
    for b in range(count):
        look_up(tables, offsets + b * GROUPS, n_groups, sums)
        total = wide_load(partial + b * WIDE)
        chosen = columns[b]
        for v in range(PANEL_VECTORS):
            total = wide_add_where(total, chosen >> v * WIDE, sums[v])
        wide_store(partial + b * WIDE, total)


def add_within_sums(
    const uint8_t[:, ::1] bits, const double[:, ::1] tile, Py_ssize_t first_row,
    Py_ssize_t first_column, double[::1] out,
):
    """Add, for each labelling, the tile's entries i > j within X.

    The tile starts at multiples of 8, and is square if it is on the diagonal.
    """
    cdef Py_ssize_t count = bits.shape[0], n_strips = (tile.shape[1] + 7) // 8
    cdef double[::1] spare = np.empty(GROUPS * TABLE + count * WIDE + 8)
    cdef uint16_t[::1] offsets = np.empty(count * GROUPS, np.uint16)
    cdef uint8_t[:, ::1] columns = np.empty((n_strips, count), np.uint8)
    cdef double* tables = cache_aligned(spare)
    cdef double* partial = tables + GROUPS * TABLE
    cdef bint lower = first_row == first_column
    cdef const uint8_t* source
    cdef uint8_t* target
    cdef Py_ssize_t block, row, strip, b, stride = bits.shape[1]
    cdef int n_groups, first
    with nogil:
        memset(partial, 0, count * WIDE * sizeof(double))
        for strip in range(n_strips):
            source, target = &bits[0, first_column // 8 + strip], &columns[strip, 0]
            for b in range(count):
                target[b] = source[b * stride]
        for block in range((tile.shape[0] + BLOCK - 1) // BLOCK):
            row = block * BLOCK
            n_groups = gather_offsets(bits, (first_row + row) // 8,
                                      tile.shape[0] - row, 0, &offsets[0])
            for strip in range(row // 8 + n_groups if lower else n_strips):
                # Groups that lie wholly above the diagonal add nothing.
                first = max(0, strip - row // 8) if lower else 0
                tabulate(tile, row + 8 * first, 8 * strip, lower, n_groups - first,
                         tables + first * TABLE)
                # The constant lets the compiler unroll the common case.
                if n_groups - first == GROUPS:
                    add_strip(tables, &offsets[0], GROUPS, &columns[strip, 0], count,
                              partial)
                else:
                    add_strip(tables, &offsets[first], n_groups - first,
                              &columns[strip, 0], count, partial)
        for b in range(count):
            out[b] += wide_sum(wide_load(partial + b * WIDE))


cdef inline void add_row(
    const double* values, Py_ssize_t start, Py_ssize_t stop, double* column_sums,
    double* totals,
) noexcept nogil:
    """Add to the columns' sums; `totals` gets the sum, sizes and squares."""
    cdef wide value, total = wide_splat(0), size = total, square = total
    cdef Py_ssize_t j = start
    while j + WIDE <= stop:
        value = wide_load(values + j)
        wide_store(column_sums + j, wide_load(column_sums + j) + value)
        total += value
        size += wide_abs(value)
        square = wide_fma(value, value, square)
        j += WIDE
    totals[0], totals[1], totals[2] = wide_sum(total), wide_sum(size), wide_sum(square)
    for j in range(j, stop):
        column_sums[j] += values[j]
        totals[0] += values[j]
        totals[1] += fabs(values[j])
        totals[2] += values[j] * values[j]


def add_unit_sums(
    const double[:, ::1] tile, Py_ssize_t first_row, Py_ssize_t first_column,
    const Py_ssize_t[::1] units, const Py_ssize_t[::1] cells, double[:, :] unit_sums,
    double[:, :] row_sums, double[:, :] column_sums, double[:, :, ::1] totals,
):
    """Add up the entries i > j by the units, and by the cells, of the pooled rows.

    Both ascend, and a unit lies in one cell. `unit_sums` starts at the units of the
    tile's corner. `row_sums` and `column_sums` have a row for each cell, and `totals`
    gets the absolute values and the squares for each two cells.
    """
    cdef Py_ssize_t width = tile.shape[1], i, j, run, stop, unit, cell, n_runs = 0
    cdef double[::1] sums = aligned_empty(width)
    cdef Py_ssize_t[::1] ends = np.empty(width + 1, np.intp)
    cdef const Py_ssize_t* column_units = &units[first_column]
    cdef double found[3]
    cdef double total
    with nogil:
        sums[:] = 0
        ends[0] = 0
        for j in range(1, width + 1):
            if j == width or cells[first_column + j] != cells[first_column + j - 1]:
                n_runs += 1
                ends[n_runs] = j
        for i in range(tile.shape[0]):
            stop = i if first_row == first_column else width
            unit, cell = units[first_row + i], cells[first_row + i]
            for run in range(n_runs):
                if ends[run] < stop:
                    add_row(&tile[i, 0], ends[run], min(stop, ends[run + 1]), &sums[0],
                            found)
                    j = cells[first_column + ends[run]]
                    row_sums[j, i] += found[0]
                    totals[0, cell, j] += found[1]
                    totals[1, cell, j] += found[2]
            if i + 1 < tile.shape[0] and units[first_row + i + 1] == unit:
                continue
            total = 0
            for j in range(stop):
                column_sums[cell, j] += sums[j]
                total += sums[j]
                sums[j] = 0
                if j + 1 == stop or column_units[j + 1] != column_units[j]:
                    unit_sums[
                        unit - units[first_row], column_units[j] - column_units[0]
                    ] += total
                    total = 0


def add_products(
    const double[:, ::1] tile, Py_ssize_t first_row, Py_ssize_t first_column,
    const double[:, ::1] vectors, double[:, :] row_sums, double[:, :] column_sums,
):
    """Add the entries i > j to K v for each of `vectors`; return their total size."""
    cdef double[::1] sums = aligned_empty(tile.shape[1])
    cdef const double* values
    cdef const double* others
    cdef wide value, own, total, size = wide_splat(0)
    cdef double rest = 0
    cdef Py_ssize_t q, i, j, stop
    with nogil:
        for q in range(vectors.shape[0]):
            sums[:] = 0
            others = &vectors[q, first_column]
            for i in range(tile.shape[0]):
                stop = i if first_row == first_column else tile.shape[1]
                values, j = &tile[i, 0], 0
                own, total = wide_splat(vectors[q, first_row + i]), wide_splat(0)
                while j + WIDE <= stop:
                    value = wide_load(values + j)
                    wide_store(&sums[j], wide_fma(own, value, wide_load(&sums[j])))
                    total = wide_fma(wide_load(others + j), value, total)
                    size += wide_abs(value)
                    j += WIDE
                row_sums[q, i] += wide_sum(total)
                for j in range(j, stop):
                    sums[j] += vectors[q, first_row + i] * values[j]
                    row_sums[q, i] += others[j] * values[j]
                    rest += fabs(values[j])
            for j in range(tile.shape[1]):
                column_sums[q, j] += sums[j]
    return (wide_sum(size) + rest) / vectors.shape[0]
