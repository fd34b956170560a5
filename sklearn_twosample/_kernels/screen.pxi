# A quick measure of how much each column differs between the samples.

def screen_columns(const double[:, ::1] x, const double[:, ::1] y):
    """Squared t-statistics of the values and, as in Levene's test, of their sizes.

    Both are studentised, so a heavy tail does not make a column look different.
    """
    cdef Py_ssize_t p = x.shape[1], m = x.shape[0], n = y.shape[0], i, j
    work = np.zeros((6, p))
    cdef double[:, ::1] view = work
    cdef double* score = &view[0, 0]
    cdef double* centre = &view[1, 0]
    cdef double* gap = &view[2, 0]
    cdef double* size_gap = &view[3, 0]
    cdef double* size = &view[4, 0]
    cdef double* square = &view[5, 0]
    cdef const double* origin = &x[0, 0]
    cdef const double* row
    cdef double weight, value, floor, share = 1.0 / (m + n)
    with nogil:
        # Measured from one row, a constant column is exactly zero.
        for i in range(m + n):
            row = &x[i, 0] if i < m else &y[i - m, 0]
            weight = 1.0 / m if i < m else -1.0 / n
            for j in range(p):
                centre[j] += share * (row[j] - origin[j])
                gap[j] += weight * (row[j] - origin[j])
        for i in range(m + n):
            row = &x[i, 0] if i < m else &y[i - m, 0]
            weight = 1.0 / m if i < m else -1.0 / n
            for j in range(p):
                value = fabs(row[j] - origin[j] - centre[j])
                size_gap[j] += weight * value
                size[j] += share * value
                square[j] += share * value * value
        for j in range(p):
            if 0 < square[j] < INFINITY:
                floor = 1e-9 * square[j]
                score[j] = gap[j] * gap[j] / square[j] + size_gap[j] * size_gap[j] / (
                    square[j] - size[j] * size[j] + floor
                )
    return work[0]
