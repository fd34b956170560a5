# AUGUST's hypergeometric cell probabilities.

cdef enum:
    # The subsample size r at the greatest depth, 8, plus one.
    MOST_DRAWS = 512


cdef void count_places(
    const uint8_t* bits, const Py_ssize_t* order, const uint8_t* last,
    Py_ssize_t size, double* x_places, double* y_places,
) noexcept nogil:
    """x_places[c] counts the X with c of Y below; ties spread over their counts."""
    cdef Py_ssize_t k, c, x_below = 0, y_below = 0, x_tied = 0, y_tied = 0, is_x
    for k in range(size):
        is_x = bits[order[k] >> 3] >> (order[k] & 7) & 1
        x_tied += is_x
        y_tied += 1 - is_x
        if not last[k]:
            continue
        if x_tied + y_tied == 1:
            x_places[y_below] += x_tied
            y_places[x_below] += y_tied
        else:
            for c in range(y_below, y_below + y_tied + 1):
                x_places[c] += x_tied / (y_tied + 1.0)
            for c in range(x_below, x_below + x_tied + 1):
                y_places[c] += y_tied / (x_tied + 1.0)
        x_below += x_tied
        y_below += y_tied
        x_tied = y_tied = 0


cdef double falling_unit(Py_ssize_t n, int r) noexcept nogil:
    """The inverse geometric mean of n, ..., n - r + 1: it keeps products in range."""
    cdef double total = 0
    cdef int k
    for k in range(r):
        total += log(n - k)
    return exp(-total / r)


cdef void mix_cells(
    const double* places, Py_ssize_t n, int r, double unit, double* cells
) noexcept nogil:
    """The mean over places c of P(k of r drawn from n lie below), k in pairs.

    That probability is C(r, k) times falling factorials of c and n - c, over a
    constant, so it needs neither a table nor a logarithm.
    """
    cdef vec low[MOST_DRAWS]
    cdef vec sums[MOST_DRAWS]
    cdef vec below, above, high, one = vec_splat(1), scale = vec_splat(unit)
    cdef double ramp[4]
    cdef double binomial = 1, total = 0, mass
    cdef Py_ssize_t step
    cdef int k
    ramp[:] = [0, 1, 2, 3]
    fill(sums, r + 1, 0)
    for step in range(n // WIDTH + 1):
        below = vec_load(ramp) + vec_splat(step * WIDTH)
        above = vec_splat(n) - below
        low[0] = one
        for k in range(r):
            low[k + 1] = low[k] * (below * scale)
            below -= one
        high = vec_load(places + step * WIDTH)
        for k in range(r, -1, -1):
            sums[k] += low[k] * high
            high *= above * scale
            above -= one
    for k in range(r + 1):
        mass = binomial * vec_sum(sums[k])
        cells[k // 2] += mass
        total += mass
        binomial *= (r - k) / (k + 1.0)
    for k in range((r + 1) // 2):
        cells[k] /= total


def cell_probabilities(
    const uint8_t[:, ::1] bits, Py_ssize_t m, const Py_ssize_t[:, ::1] order,
    const uint8_t[:, ::1] last, int depth,
):
    """P_X and P_Y: shape (cases, 2, 2**depth).

    Either `bits`, or `order` with `last`, may have one row that serves all cases.
    """
    cdef Py_ssize_t size = order.shape[1], n = size - m, case, b, j
    cdef int r = (2 << depth) - 1
    result = np.zeros((max(bits.shape[0], order.shape[0]), 2, 1 << depth))
    cdef double[:, :, ::1] cells = result
    cdef double[::1] places = np.empty(size + 2 * WIDTH)
    cdef double* y_places = &places[n + WIDTH]
    cdef double x_unit = falling_unit(n, r), y_unit = falling_unit(m, r)
    with nogil:
        for case in range(cells.shape[0]):
            b, j = min(case, bits.shape[0] - 1), min(case, order.shape[0] - 1)
            memset(&places[0], 0, places.shape[0] * sizeof(double))
            count_places(&bits[b, 0], &order[j, 0], &last[j, 0], size, &places[0],
                         y_places)
            mix_cells(&places[0], n, r, x_unit, &cells[case, 0, 0])
            mix_cells(y_places, m, r, y_unit, &cells[case, 1, 0])
    return result


def hadamard_transform(const double[:, :] cells):
    """Each row times Sylvester's Hadamard matrix, less the constant entry."""
    cdef Py_ssize_t size = cells.shape[1], b, i, step
    result = np.empty((cells.shape[0], size - 1))
    cdef double[:, ::1] out = result
    cdef double row[MOST_DRAWS]
    with nogil:
        for b in range(cells.shape[0]):
            for i in range(size):
                row[i] = cells[b, i]
            step = 1
            while step < size:
                for i in range(size):
                    if i & step:
                        row[i - step], row[i] = (
                            row[i - step] + row[i], row[i - step] - row[i]
                        )
                step *= 2
            for i in range(1, size):
                out[b, i - 1] = row[i]
    return result
