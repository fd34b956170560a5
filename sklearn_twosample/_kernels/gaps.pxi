# The largest gap between the observed samples' shares, column by column.

def largest_gaps(
    const Py_ssize_t[:, ::1] order, const uint8_t[:, ::1] last,
    const double[::1] weights,
):
    """`weights` add up to 1 over X and to -1 over Y.

    For each column: the signed gap, its place in the order, the largest variance of
    the gap at any threshold, and the number of thresholds.
    """
    result = np.zeros((4, order.shape[0]))
    cdef double[:, ::1] out = result
    cdef double x_total = 0, y_total = 0, x, y, x_squares, y_squares, of_x, of_y
    cdef double best, most
    cdef Py_ssize_t j, k, place, count
    with nogil:
        for k in range(weights.shape[0]):
            of_x = (fabs(weights[k]) + weights[k]) / 2
            of_y = of_x - weights[k]
            x_total, y_total = x_total + of_x * of_x, y_total + of_y * of_y
        for j in range(order.shape[0]):
            x = y = x_squares = y_squares = best = most = place = count = 0
            for k in range(order.shape[1] - 1):
                of_x = (fabs(weights[order[j, k]]) + weights[order[j, k]]) / 2
                of_y = of_x - weights[order[j, k]]
                x, x_squares = x + of_x, x_squares + of_x * of_x
                y, y_squares = y + of_y, y_squares + of_y * of_y
                if not last[j, k]:
                    continue
                count += 1
                # The first of equal gaps counts, whatever the rounding.
                if fabs(x - y) > fabs(best) + 1e-13:
                    best, place = x - y, k
                most = max(most, x_squares * (1 - 2 * x) + x_total * x * x
                           + y_squares * (1 - 2 * y) + y_total * y * y)
            out[0, j], out[1, j], out[2, j], out[3, j] = best, place, most, count
    return result
