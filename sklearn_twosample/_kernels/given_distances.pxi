# Blocks of a matrix of distances that the user has made.

def given_distances(
    const double[:, :] matrix, const Py_ssize_t[:] rows, const Py_ssize_t[:] columns
):
    """The mean of both triangles, so that no rounding makes a distance follow order."""
    result = np.empty((rows.shape[0], columns.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, j
    cdef double mean
    with nogil:
        # Each half stays within one row of the matrix at a time.
        for j in range(columns.shape[0]):
            for i in range(rows.shape[0]):
                out[i, j] = matrix[columns[j], rows[i]] / 2
        for i in range(rows.shape[0]):
            for j in range(columns.shape[0]):
                mean = out[i, j] + matrix[rows[i], columns[j]] / 2
                out[i, j] = max(mean, 0) if rows[i] != columns[j] else 0
    return result
