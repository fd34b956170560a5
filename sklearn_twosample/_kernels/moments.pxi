# The moments of a statistic's draws.

def moments(const double[:] values):
    """The mean, the standard deviation and the range."""
    cdef Py_ssize_t i, size = values.shape[0]
    cdef double low = values[0], high = low, total = 0, squares = 0, mean, scale, gap
    for i in range(size):
        low, high = min(low, values[i]), max(high, values[i])
        total += values[i] - values[0]
    mean = values[0] + total / size
    # Dividing by the range first keeps the squares from overflowing.
    scale = 1 / max(high - low, 1e-300)
    for i in range(size):
        gap = (values[i] - mean) * scale
        squares += gap * gap
    return mean, sqrt(squares / size) / scale, high - low
