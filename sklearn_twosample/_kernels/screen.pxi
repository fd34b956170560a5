# A quick measure of how much each column differs between the samples.

cdef enum:
    SCREENED = 256


def screen_columns(const double[:, ::1] x, const double[:, ::1] y):
    """Squared t-statistics of the values and, as in Levene's test, of their sizes.

    Both are studentised, so a heavy tail does not make a column look different.
    """
    cdef Py_ssize_t p = x.shape[1], m = x.shape[0], n = y.shape[0], i, j
    cdef Py_ssize_t block, start, width
    result = np.zeros(p)
    cdef double[::1] score = result
    # Sums for a few columns at a time, which the compiler knows to be apart.
    cdef double origin[SCREENED]
    cdef double centre[SCREENED]
    cdef double gap[SCREENED]
    cdef double size_gap[SCREENED]
    cdef double size[SCREENED]
    cdef double square[SCREENED]
    cdef const double* row
    cdef double weight, value, floor, share = 1.0 / (m + n)
    with nogil:
        for block in range((p + SCREENED - 1) // SCREENED):
            start = block * SCREENED
            width = min(<Py_ssize_t>SCREENED, p - start)
            for j in range(width):
                # Measured from one row, a constant column is exactly zero.
                origin[j] = x[0, start + j]
                centre[j] = gap[j] = size_gap[j] = size[j] = square[j] = 0
            for i in range(m + n):
                row = &x[i, start] if i < m else &y[i - m, start]
                weight = 1.0 / m if i < m else -1.0 / n
                for j in range(width):
                    centre[j] += share * (row[j] - origin[j])
                    gap[j] += weight * (row[j] - origin[j])
            for i in range(m + n):
                row = &x[i, start] if i < m else &y[i - m, start]
                weight = 1.0 / m if i < m else -1.0 / n
                for j in range(width):
                    value = fabs(row[j] - origin[j] - centre[j])
                    size_gap[j] += weight * value
                    size[j] += share * value
                    square[j] += share * value * value
            for j in range(width):
                if 0 < square[j] < INFINITY:
                    floor = 1e-9 * square[j]
                    score[start + j] = gap[j] * gap[j] / square[j] + (
                        size_gap[j] * size_gap[j]
                        / (square[j] - size[j] * size[j] + floor)
                    )
    return result


def ranges_overlap(const double[:, :] x, const double[:, :] y):
    """Whether the ranges overlap in every column, over the rows that both have."""
    cdef Py_ssize_t i, j
    cdef double x_low, x_high, y_low, y_high
    for j in range(x.shape[1]):
        x_low = y_low = INFINITY
        x_high = y_high = -INFINITY
        for i in range(min(x.shape[0], y.shape[0])):
            x_low, x_high = min(x_low, x[i, j]), max(x_high, x[i, j])
            y_low, y_high = min(y_low, y[i, j]), max(y_high, y[i, j])
            if i & 3 == 3 and min(x_high, y_high) >= max(x_low, y_low):
                break
        if min(x_high, y_high) < max(x_low, y_low):
            return False
    return True
