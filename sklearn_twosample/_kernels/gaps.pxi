# The largest gap between the observed samples' shares, column by column.

def largest_gaps(
    const Py_ssize_t[:, ::1] order, const uint8_t[:, ::1] last,
    const double[::1] weights,
):
    """`weights` add up to 1 over X and to -1 over Y.

    For each column: the size of the gap, its largest variance at any threshold, and
    the number of thresholds, or 1.
    """
    result = np.empty((3, order.shape[0]))
    cdef double[:, ::1] out = result
    cdef double x_total = 0, y_total = 0, x, y, x_squares, y_squares, of_x, of_y
    cdef double best, most
    cdef Py_ssize_t j, k, count
    with nogil:
        for k in range(weights.shape[0]):
            of_x = (fabs(weights[k]) + weights[k]) / 2
            of_y = of_x - weights[k]
            x_total, y_total = x_total + of_x * of_x, y_total + of_y * of_y
        for j in range(order.shape[0]):
            x = y = x_squares = y_squares = best = most = count = 0
            for k in range(order.shape[1] - 1):
                of_x = (fabs(weights[order[j, k]]) + weights[order[j, k]]) / 2
                of_y = of_x - weights[order[j, k]]
                x, x_squares = x + of_x, x_squares + of_x * of_x
                y, y_squares = y + of_y, y_squares + of_y * of_y
                if not last[j, k]:
                    continue
                count += 1
                # Rounding alone makes no gap.
                if fabs(x - y) > best + 1e-13:
                    best = fabs(x - y)
                most = max(most, x_squares * (1 - 2 * x) + x_total * x * x
                           + y_squares * (1 - 2 * y) + y_total * y * y)
            out[0, j], out[1, j], out[2, j] = min(best, 1), most, max(count, 1)
    return result


def extreme_gaps(
    const Py_ssize_t[:, ::1] order, const uint8_t[:, ::1] last,
    const double[::1] weights,
):
    """For the first column: the lowest and highest gap, and where each first occurs."""
    cdef double gap = 0, low = INFINITY, high = -INFINITY
    cdef Py_ssize_t k, low_place = 0, high_place = 0
    for k in range(order.shape[1]):
        gap += weights[order[0, k]]
        if last[0, k] and gap < low - 1e-12:
            low, low_place = gap, k
        if last[0, k] and gap > high + 1e-12:
            high, high_place = gap, k
    return low, high, low_place, high_place
