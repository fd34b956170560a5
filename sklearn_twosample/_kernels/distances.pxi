# Distances between dense rows, a patch of registers at a time.
#
# Rows come packed in panels of 8, each transposed. A pair gets the same bits in either
# order and wherever it falls in a tile, and equal rows are at exactly 0.

cdef enum:
    EUCLIDEAN, SQEUCLIDEAN, MANHATTAN, DOT
    PATCH = PATCH_ROWS * PATCH_VECTORS

OPERATIONS = {
    "euclidean": EUCLIDEAN, "sqeuclidean": SQEUCLIDEAN, "manhattan": MANHATTAN,
    "dot": DOT,
}

#: Pairs with |a - b|^2 under this share of |a|^2 + |b|^2 are made from differences,
#: so that the product form never loses more than six bits.
cdef double NEAR = 1.0 / 64

ctypedef struct Tile:
    # Panels of the rows and of the columns, and the same centred, with squared norms.
    const double* rows
    const double* columns
    const double* centred_rows
    const double* centred_columns
    const double* row_norms
    const double* column_norms
    # The most that each of the last `n_caps` features can differ.
    const double* caps
    Py_ssize_t p, n_caps, n_rows, n_columns, stride
    # Whether the patches above the diagonal are left out.
    bint is_lower
    double* out


cdef inline void add_features(
    wide* sums, const double* rows, const double* columns, Py_ssize_t p,
    Py_ssize_t start, Py_ssize_t stop, int operation, const double* caps,
) noexcept nogil:
    cdef wide others[PATCH_VECTORS]
    cdef wide own, gap
    cdef Py_ssize_t k
    cdef int r, v
    for k in range(start, stop):
        for v in range(PATCH_VECTORS):
            others[v] = wide_load(columns + 8 * (v * WIDE // 8 * p + k) + v * WIDE % 8)
        for r in range(PATCH_ROWS):
            own = wide_splat(rows[8 * k + r])
            for v in range(PATCH_VECTORS):
                if operation == DOT:
                    sums[r * PATCH_VECTORS + v] = wide_fma(
                        own, others[v], sums[r * PATCH_VECTORS + v])
                    continue
                gap = own - others[v]
                if caps != NULL:
                    gap = wide_min(wide_abs(gap), wide_splat(caps[k - start]))
                if operation == MANHATTAN:
                    sums[r * PATCH_VECTORS + v] += wide_abs(gap)
                else:
                    sums[r * PATCH_VECTORS + v] = wide_fma(
                        gap, gap, sums[r * PATCH_VECTORS + v])


cdef inline const double* panel_at(
    const double* panels, Py_ssize_t i, Py_ssize_t p
) noexcept nogil:
    return panels + (i >> 3) * 8 * p + (i & 7)


cdef inline void clear_patch(wide* sums) noexcept nogil:
    cdef int e
    for e in range(PATCH):
        sums[e] = wide_splat(0)


cdef inline void store_patch(
    const wide* sums, double* out, Py_ssize_t stride, bint root
) noexcept nogil:
    cdef int r, v
    for r in range(PATCH_ROWS):
        for v in range(PATCH_VECTORS):
            wide_store(
                out + r * stride + v * WIDE,
                wide_sqrt(sums[r * PATCH_VECTORS + v]) if root
                else sums[r * PATCH_VECTORS + v],
            )


cdef inline void by_differences(const Tile* tile, int operation) noexcept nogil:
    cdef wide sums[PATCH]
    cdef Py_ssize_t across, down, i, j, p = tile.p, plain = p - tile.n_caps
    cdef const double* a
    cdef const double* b
    for across in range(tile.n_columns // PATCH_COLUMNS):
        for down in range(tile.n_rows // PATCH_ROWS):
            i, j = down * PATCH_ROWS, across * PATCH_COLUMNS
            if tile.is_lower and i + PATCH_ROWS <= j:
                continue
            a, b = panel_at(tile.rows, i, p), tile.columns + j * p
            clear_patch(sums)
            add_features(sums, a, b, p, 0, plain, operation, NULL)
            if tile.caps != NULL:
                add_features(sums, a, b, p, plain, p, operation, tile.caps)
            store_patch(sums, tile.out + i * tile.stride + j, tile.stride,
                        operation == EUCLIDEAN)


cdef void redo_near_pairs(
    const Tile* tile, Py_ssize_t i, Py_ssize_t j, bint root
) noexcept nogil:
    """Replace the near pairs of a stored patch of squares, and take the roots."""
    cdef wide sums[PATCH]
    cdef double exact[PATCH_ROWS * PATCH_COLUMNS]
    cdef double* out = tile.out + i * tile.stride + j
    cdef int r, c
    clear_patch(sums)
    add_features(sums, panel_at(tile.rows, i, tile.p), tile.columns + j * tile.p,
                 tile.p, 0, tile.p, SQEUCLIDEAN, NULL)
    store_patch(sums, exact, PATCH_COLUMNS, False)
    for r in range(PATCH_ROWS):
        for c in range(PATCH_COLUMNS):
            if out[r * tile.stride + c] >= NEAR * (
                tile.row_norms[i + r] + tile.column_norms[j + c]
            ):
                exact[r * PATCH_COLUMNS + c] = out[r * tile.stride + c]
    for r in range(PATCH):
        sums[r] = wide_load(exact + r * WIDE)
    store_patch(sums, out, tile.stride, root)


cdef inline void finish_products(
    const Tile* tile, wide* sums, Py_ssize_t i, Py_ssize_t j, bint root
) noexcept nogil:
    cdef wide norms, least = wide_splat(0), near = wide_splat(-NEAR)
    cdef double* out = tile.out + i * tile.stride + j
    cdef int r, v, e
    for r in range(PATCH_ROWS):
        for v in range(PATCH_VECTORS):
            e = r * PATCH_VECTORS + v
            norms = wide_splat(tile.row_norms[i + r]) + wide_load(
                tile.column_norms + j + v * WIDE)
            sums[e] = wide_fma(wide_splat(-2), sums[e], norms)
            least = wide_min(least, wide_fma(near, norms, sums[e]))
    if wide_below(least, wide_splat(0)):
        store_patch(sums, out, tile.stride, False)
        redo_near_pairs(tile, i, j, root)
    else:
        store_patch(sums, out, tile.stride, root)


cdef inline void by_products(const Tile* tile, bint root) noexcept nogil:
    cdef wide sums[PATCH]
    cdef Py_ssize_t across, down, i, j, p = tile.p
    for across in range(tile.n_columns // PATCH_COLUMNS):
        for down in range(tile.n_rows // PATCH_ROWS):
            i, j = down * PATCH_ROWS, across * PATCH_COLUMNS
            clear_patch(sums)
            add_features(sums, panel_at(tile.centred_rows, i, p),
                         tile.centred_columns + j * p, p, 0, p, DOT, NULL)
            finish_products(tile, sums, i, j, root)


cdef inline void transpose_group(
    const double** rows, const double* centre, Py_ssize_t p, double* out
) noexcept nogil:
    cdef double block[8][8]
    cdef Py_ssize_t step, k, r
    for step in range(p // 8):
        for r in range(8):
            memcpy(block[r], rows[r] + 8 * step, 8 * sizeof(double))
        for k in range(8):
            for r in range(8):
                out[64 * step + 8 * k + r] = block[r][k] - (
                    centre[8 * step + k] if centre != NULL else 0
                )
    for k in range(p - p % 8, p):
        for r in range(8):
            out[8 * k + r] = rows[r][k] - (centre[k] if centre != NULL else 0)


def pack_panels(const double[:, ::1] rows, const double[::1] centre=None):
    """Rows less `centre`, in transposed groups of 8: shape (groups, features, 8).

    Copies of the last row fill the last group, and one group more.
    """
    cdef Py_ssize_t group, r, k, p = rows.shape[1], count = (rows.shape[0] + 15) // 8
    result = aligned_empty(8 * count * p).reshape(count, p, 8)
    cdef double[:, :, ::1] panels = result
    cdef const double* sources[8]
    cdef bint centred = centre is not None
    with nogil:
        for group in range(count):
            for r in range(8):
                sources[r] = &rows[min(8 * group + r, rows.shape[0] - 1), 0]
            # One loop for each case, since the compiler vectorises neither otherwise.
            if centred:
                transpose_group(sources, &centre[0], p, &panels[group, 0, 0])
            else:
                transpose_group(sources, NULL, p, &panels[group, 0, 0])
    return result


def panel_norms(const double[:, :, ::1] panels):
    """The squared length of each packed row, added up as its dot products are."""
    result = np.empty(8 * panels.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t j, k, p = panels.shape[1]
    cdef wide total, value
    with nogil:
        for j in range(out.shape[0] // WIDE):
            total = wide_splat(0)
            for k in range(p):
                value = wide_load(panel_at(&panels[0, 0, 0], j * WIDE, p) + 8 * k)
                total = wide_fma(value, value, total)
            wide_store(&out[j * WIDE], total)
    return result


cdef object start_tile(
    Tile* tile, const double[:, :, ::1] rows, Py_ssize_t n_rows,
    const double[:, :, ::1] columns, Py_ssize_t n_columns,
):
    """Point `tile` at a new array of whole patches."""
    tile.rows, tile.columns, tile.p = &rows[0, 0, 0], &columns[0, 0, 0], rows.shape[1]
    tile.n_rows = (n_rows + PATCH_ROWS - 1) // PATCH_ROWS * PATCH_ROWS
    tile.n_columns = (n_columns + PATCH_COLUMNS - 1) // PATCH_COLUMNS * PATCH_COLUMNS
    tile.caps, tile.n_caps, tile.stride = NULL, 0, tile.n_columns
    result = aligned_empty(tile.n_rows * tile.stride).reshape(-1, tile.stride)
    cdef double[:, ::1] view = result
    tile.out = &view[0, 0]
    return result[:n_rows, :n_columns]


def dense_distances(
    const double[:, :, ::1] rows, Py_ssize_t n_rows, const double[:, :, ::1] columns,
    Py_ssize_t n_columns, str operation, const double[::1] caps=None,
):
    """The first rows of one set of panels against those of another, by differences.

    The last features differ by at most `caps`, which makes codes equal or not.
    """
    cdef Tile tile
    result = start_tile(&tile, rows, n_rows, columns, n_columns)
    cdef int code = OPERATIONS[operation]
    cdef Py_ssize_t i, j
    # With many features, copying a pair from below the diagonal beats making it again.
    tile.is_lower = tile.rows == tile.columns and n_rows == n_columns and tile.p >= 32
    if caps is not None and caps.shape[0]:
        tile.caps, tile.n_caps = &caps[0], caps.shape[0]
    with nogil:
        # Constant arguments let the compiler make one loop for each operation.
        if code == EUCLIDEAN:
            by_differences(&tile, EUCLIDEAN)
        elif code == SQEUCLIDEAN:
            by_differences(&tile, SQEUCLIDEAN)
        elif code == MANHATTAN:
            by_differences(&tile, MANHATTAN)
        else:
            by_differences(&tile, DOT)
        for i in range(n_rows if tile.is_lower else 0):
            for j in range(i + 1, n_columns):
                tile.out[i * tile.stride + j] = tile.out[j * tile.stride + i]
    return np.ascontiguousarray(result)


def product_distances(
    const double[:, :, ::1] panels, const double[:, :, ::1] centred,
    const double[::1] norms, Py_ssize_t first_row, Py_ssize_t n_rows,
    Py_ssize_t first_column, Py_ssize_t n_columns, bint root,
):
    """Euclidean distances, or their squares, from |a|^2 + |b|^2 - 2 a.b.

    `centred` and `norms` are of the same rows as `panels`, less one point. The tile
    starts at multiples of 8.
    """
    cdef Tile tile
    result = start_tile(
        &tile, panels[first_row // 8:], n_rows, panels[first_column // 8:], n_columns
    )
    tile.centred_rows = &centred[first_row // 8, 0, 0]
    tile.centred_columns = &centred[first_column // 8, 0, 0]
    tile.row_norms, tile.column_norms = &norms[first_row], &norms[first_column]
    with nogil:
        if root:
            by_products(&tile, True)
        else:
            by_products(&tile, False)
    return np.ascontiguousarray(result)


cdef inline void add_row_features(
    wide* sums, const double* row, const double* panel, Py_ssize_t start,
    Py_ssize_t stop, int operation, const double* caps,
) noexcept nogil:
    cdef wide gap
    cdef Py_ssize_t k
    cdef int v
    for k in range(start, stop):
        for v in range(PANEL_VECTORS):
            gap = wide_splat(row[k]) - wide_load(panel + 8 * k + v * WIDE)
            if caps != NULL:
                gap = wide_min(wide_abs(gap), wide_splat(caps[k - start]))
            if operation == MANHATTAN:
                sums[v] += wide_abs(gap)
            else:
                sums[v] = wide_fma(gap, gap, sums[v])


def row_distances(
    const double[::1] row, const double[:, :, ::1] panels, Py_ssize_t n_columns,
    str operation, const double[::1] caps,
):
    """One row against the first `n_columns` of `panels`, by differences."""
    result = np.empty(8 * panels.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t j, p = row.shape[0], plain = p - caps.shape[0]
    cdef int v, code = OPERATIONS[operation]
    cdef const double* panel
    cdef wide sums[PANEL_VECTORS]
    with nogil:
        for j in range((n_columns + 7) // 8):
            panel = &panels[j, 0, 0]
            for v in range(PANEL_VECTORS):
                sums[v] = wide_splat(0)
            if code == MANHATTAN:
                add_row_features(sums, &row[0], panel, 0, plain, MANHATTAN, NULL)
            else:
                add_row_features(sums, &row[0], panel, 0, plain, SQEUCLIDEAN, NULL)
            if plain < p:
                add_row_features(sums, &row[0], panel, plain, p, code, &caps[0])
            for v in range(PANEL_VECTORS):
                wide_store(&out[8 * j + v * WIDE],
                           wide_sqrt(sums[v]) if code == EUCLIDEAN else sums[v])
    return result[:n_columns]
