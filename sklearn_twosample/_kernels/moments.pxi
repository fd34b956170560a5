# The moments of a statistic's draws, and their tails.

def moments(const double[:] values, const double[:] slack):
    """The mean and deviation; None if the range is within the largest `slack`."""
    cdef Py_ssize_t i, size = values.shape[0]
    cdef double low = values[0], high = low, total = 0, squares = 0, mean, scale, gap
    for i in range(size):
        low, high = min(low, values[i]), max(high, values[i])
        total += values[i] - values[0]
    for i in range(slack.shape[0]):
        if high - low <= slack[i]:
            return None
    mean = values[0] + total / size
    # Dividing by the range first keeps the squares from overflowing.
    scale = 1 / max(high - low, 1e-300)
    for i in range(size):
        gap = (values[i] - mean) * scale
        squares += gap * gap
    return mean, sqrt(squares / size) / scale


def upper_tails(
    const double[:] values, const double[:] slack, const Py_ssize_t[::1] order
):
    """For each value, the share that reach it less its slack. `order` ascends."""
    cdef Py_ssize_t size = order.shape[0], k, first = 0
    result = np.empty(size)
    cdef double[::1] out = result
    cdef double bound
    for k in range(size):
        bound = values[order[k]] - slack[order[k]]
        while first and values[order[first - 1]] >= bound:
            first -= 1
        while first < k and values[order[first]] < bound:
            first += 1
        out[order[k]] = (size - first) / <double>size
    return result


def step_down(evidence, observed, const Py_ssize_t[:] order):
    """Westfall and Young's counts, for `evidence` of shape (labellings, members).

    For each member in `order`: the labellings in which it, or a member after it,
    reaches its `observed` value.
    """
    cdef const double[:, :] drawn = np.asarray(evidence, np.float64)
    cdef const double[:] bounds = np.asarray(observed, np.float64)
    result = np.zeros(order.shape[0], np.intp)
    cdef Py_ssize_t[::1] counts = result
    cdef Py_ssize_t k, b
    cdef double beyond
    with nogil:
        for b in range(drawn.shape[0]):
            beyond = -INFINITY
            for k in range(order.shape[0] - 1, -1, -1):
                beyond = max(beyond, drawn[b, order[k]])
                counts[k] += beyond >= bounds[order[k]]
    return result
