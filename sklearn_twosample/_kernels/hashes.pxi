# A fingerprint of each row, to find equal rows by one sort.

def row_hashes(const uint64_t[:, ::1] patterns):
    """`patterns` are the bits of float64 values."""
    result = np.empty(patterns.shape[0], np.uint64)
    cdef uint64_t[::1] out = result
    cdef Py_ssize_t i, j
    cdef uint64_t total
    with nogil:
        for i in range(patterns.shape[0]):
            total = 0
            for j in range(patterns.shape[1]):
                total += scramble(patterns[i, j] + (j + 1) * 0x9e3779b97f4a7c15ULL)
            out[i] = total
    return result
