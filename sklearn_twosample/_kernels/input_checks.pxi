# Quick checks that every table goes through.

def row_hashes(const uint64_t[:, ::1] patterns):
    """A fingerprint of each row, from the bits of its float64 values."""
    result = np.empty(patterns.shape[0], np.uint64)
    cdef uint64_t[::1] out = result
    cdef Py_ssize_t i, j
    cdef uint64_t total, bits
    with nogil:
        for i in range(patterns.shape[0]):
            total = 0
            for j in range(patterns.shape[1]):
                # -0 is 0.
                bits = patterns[i, j] if patterns[i, j] << 1 else 0
                total += scramble(bits + (j + 1) * 0x9e3779b97f4a7c15ULL)
            out[i] = total
    return result


def extremes(const double[::1] values):
    """The least and the greatest of 0 and the values; NaN if any is."""
    cdef Py_ssize_t i, size = values.shape[0]
    # Without their sign bits, doubles sort as integers do, and NaN above them all.
    cdef const int64_t* patterns = <const int64_t*>&values[0] if size else NULL
    cdef int64_t below = 0, above = 0
    cdef double low, high
    with nogil:
        for i in range(size):
            above = max(above, patterns[i])
            below = max(below, patterns[i] ^ INT64_MIN)
    memcpy(&low, &below, 8)
    memcpy(&high, &above, 8)
    if low != low or high != high:
        low = high = NAN
    return -low, high


def may_have_ties(const double[:, :] few):
    """Whether a column of a small table repeats a value, in single precision."""
    cdef Py_ssize_t size = few.shape[0], width = few.shape[1], i, j, lag
    cdef float[::1] values = np.empty(size * width, np.float32)
    cdef int found = 0
    for i in range(size):
        for j in range(width):
            values[i * width + j] = <float>few[i, j]
    for lag in range(1, size):
        for i in range((size - lag) * width):
            found |= values[i] == values[i + lag * width]
        if found:
            return True
    return False
