# Screening for the pairs of columns whose correlation differs between two samples.

def winsorised(const double[:, ::1] rows, const double[:, ::1] ordered):
    """Columns clipped at the outer deciles of `ordered`, centred, and of length 1.

    Missing values become 0. If most values are equal, this keeps only whether a value
    is above or below.
    """
    cdef Py_ssize_t size = rows.shape[0], width = rows.shape[1], i, j, known
    result = np.empty((size, width))
    cdef double[:, ::1] out = result, work = np.zeros((5, width))
    cdef double* low = &work[0, 0]
    cdef double* scale = &work[1, 0]
    cdef double* mean = &work[2, 0]
    cdef double* count = &work[3, 0]
    cdef double* length = &work[4, 0]
    cdef double value, high
    with nogil:
        for j in range(width):
            known = ordered.shape[0]
            while known and ordered[known - 1, j] != ordered[known - 1, j]:
                known -= 1
            value = ordered[<Py_ssize_t>(0.1 * known), j]
            high = ordered[<Py_ssize_t>(0.9 * known), j]
            low[j] = value if fabs(value) < INFINITY else 0
            high = high if fabs(high) < INFINITY else 0
            scale[j] = 1 / max(high - low[j], 1e-300)
        for i in range(size):
            for j in range(width):
                value = (rows[i, j] - low[j]) * scale[j]
                value = 1 if value > 1 else value
                value = -0.01 if value < -0.01 else value
                out[i, j] = value
                mean[j] += value if value == value else 0
                count[j] += value == value
        for j in range(width):
            mean[j] /= max(count[j], 1.0)
        for i in range(size):
            for j in range(width):
                value = out[i, j] - mean[j]
                value = value if value == value else 0
                out[i, j] = value
                length[j] += value * value
        for j in range(width):
            length[j] = 1 / sqrt(length[j]) if length[j] > 1e-20 else 0
        for i in range(size):
            for j in range(width):
                out[i, j] *= length[j]
    return result


def largest_changes(const double[:, ::1] x, const double[:, ::1] y, Py_ssize_t count):
    """The pairs i < j whose correlations differ most on Fisher's scale, in order.

    Constant columns are left out. Of nearly equal pairs the first counts, so that the
    last bits of BLAS choose nothing.
    """
    cdef Py_ssize_t i, j
    cdef double a, b, least = 1e-9
    found = []
    for i in range(x.shape[0]):
        if not x[i, i] * y[i, i]:
            continue
        for j in range(i + 1, x.shape[0]):
            a, b = max(-0.95, min(x[i, j], 0.95)), max(-0.95, min(y[i, j], 0.95))
            # This ratio is the tanh of the gap between the two arctanh.
            if fabs(a - b) > least * (1 - a * b) and x[j, j] * y[j, j]:
                found.append((-rint(1e9 * fabs(a - b) / (1 - a * b)), i, j))
                found = sorted(found)[:count]
                if len(found) == count:
                    least = 1e-9 * (1 - found[count - 1][0])
    return [pair[1:] for pair in found]
