# Hotelling's statistic at many splits of many intervals, from running sums.

def scan(
    const double[:, ::1] features, const double[::1] weights,
    const uint8_t[:, ::1] labels, const Py_ssize_t[:, ::1] splits,
):
    """The share of each split's contrast that whitened features explain.

    Each row of `labels` deals the cells out to blocks. A row of `splits` is a start,
    a split and a stop, in blocks; the first spans them all. `features` are times
    their cells' weights.
    """
    cdef Py_ssize_t n_blocks = splits[0, 2], width = features.shape[1]
    cdef Py_ssize_t padded = WIDTH * ((width + WIDTH - 1) // WIDTH)
    result = np.empty((labels.shape[0], splits.shape[0]))
    cdef double[:, ::1] out = result, sums = np.empty((n_blocks + 1, padded + 1))
    cdef Py_ssize_t b, i, j
    cdef double* row
    cdef const double* given
    cdef const double* low
    cdef const double* high
    cdef double before, share
    cdef vec gap, total, shares, start
    with nogil:
        for b in range(labels.shape[0]):
            memset(&sums[0, 0], 0, (n_blocks + 1) * (padded + 1) * sizeof(double))
            for i in range(features.shape[0]):
                row, given = &sums[labels[b, i] + 1, 0], &features[i, 0]
                for j in range(width):
                    row[j] += given[j]
                row[padded] += weights[i]
            for i in range(n_blocks):
                row, given = &sums[i + 1, 0], &sums[i, 0]
                for j in range(padded + 1):
                    row[j] += given[j]
            for i in range(splits.shape[0]):
                low, high = &sums[splits[i, 0], 0], &sums[splits[i, 2], 0]
                row = &sums[splits[i, 1], 0]
                before = row[padded] - low[padded]
                share = before / (high[padded] - low[padded])
                total, shares = vec_splat(0), vec_splat(share)
                for j in range(padded // WIDTH):
                    start = vec_load(low + j * WIDTH)
                    gap = vec_load(row + j * WIDTH) - start
                    gap = gap - shares * (vec_load(high + j * WIDTH) - start)
                    total = total + gap * gap
                out[b, i] = vec_sum(total) / (before * (1 - share))
    return result
