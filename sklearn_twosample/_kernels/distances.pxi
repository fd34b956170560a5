# Distances between dense rows, from differences: nothing cancels, equal rows are
# at exactly 0, and a pair gets the same bits wherever it falls in a tile.

cdef enum:
    EUCLIDEAN, SQEUCLIDEAN, MANHATTAN, DOT

OPERATIONS = {
    "euclidean": EUCLIDEAN, "sqeuclidean": SQEUCLIDEAN, "manhattan": MANHATTAN,
    "dot": DOT,
}


cdef inline void strip_distances(
    const double* rows, const double* panel, Py_ssize_t p, int operation,
    int n_rows, double* out, Py_ssize_t stride, Py_ssize_t n_columns,
) noexcept nogil:
    cdef vec sums[8]
    cdef vec a, b
    cdef double last[8]
    cdef Py_ssize_t k
    cdef int r, v
    fill(sums, n_rows * STRIP, 0)
    for k in range(p):
        for r in range(n_rows):
            a = vec_splat(rows[r * p + k])
            for v in range(STRIP):
                b = vec_load(panel + 8 * k + v * WIDTH)
                if operation == DOT:
                    sums[r * STRIP + v] += a * b
                elif operation == MANHATTAN:
                    sums[r * STRIP + v] += vec_abs(a - b)
                else:
                    sums[r * STRIP + v] += (a - b) * (a - b)
    for r in range(n_rows):
        for v in range(STRIP):
            a = sums[r * STRIP + v]
            if operation == EUCLIDEAN:
                a = vec_sqrt(a)
            if n_columns >= 8:
                vec_store(out + r * stride + v * WIDTH, a)
            else:
                vec_store(last + v * WIDTH, a)
        if n_columns < 8:
            for k in range(n_columns):
                out[r * stride + k] = last[k]


cdef inline void all_distances(
    const double* rows, const double* panels, Py_ssize_t p, int operation,
    double* out, Py_ssize_t n_rows, Py_ssize_t n_columns,
) noexcept nogil:
    # WIDTH rows at a time keep eight sums in flight.
    cdef Py_ssize_t i, j, whole = n_rows - n_rows % WIDTH
    for j in range(0, n_columns, 8):
        i = 0
        while i < whole:
            strip_distances(rows + i * p, panels + j * p, p, operation, WIDTH,
                            out + i * n_columns + j, n_columns, n_columns - j)
            i += WIDTH
        for i in range(whole, n_rows):
            strip_distances(rows + i * p, panels + j * p, p, operation, 1,
                            out + i * n_columns + j, n_columns, n_columns - j)


def pack_panels(const double[:, ::1] rows):
    """Rows in groups of 8, each group transposed: shape (groups, features, 8)."""
    result = np.zeros(((rows.shape[0] + 7) // 8, rows.shape[1], 8))
    cdef double[:, :, ::1] panels = result
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(rows.shape[0]):
            for k in range(rows.shape[1]):
                panels[i >> 3, k, i & 7] = rows[i, k]
    return result


def dense_distances(
    const double[:, ::1] rows, const double[:, :, ::1] panels, Py_ssize_t n_columns,
    str operation,
):
    """Each of `rows` against the first `n_columns` rows packed in `panels`."""
    cdef Py_ssize_t n_rows = rows.shape[0], p = rows.shape[1]
    result = np.empty((n_rows, n_columns))
    cdef double[:, ::1] out = result
    cdef const double* a = &rows[0, 0]
    cdef const double* b = &panels[0, 0, 0]
    cdef int code = OPERATIONS[operation]
    with nogil:
        # Constant arguments let the compiler make one loop for each operation.
        if code == EUCLIDEAN:
            all_distances(a, b, p, EUCLIDEAN, &out[0, 0], n_rows, n_columns)
        elif code == SQEUCLIDEAN:
            all_distances(a, b, p, SQEUCLIDEAN, &out[0, 0], n_rows, n_columns)
        elif code == MANHATTAN:
            all_distances(a, b, p, MANHATTAN, &out[0, 0], n_rows, n_columns)
        else:
            all_distances(a, b, p, DOT, &out[0, 0], n_rows, n_columns)
    return result
