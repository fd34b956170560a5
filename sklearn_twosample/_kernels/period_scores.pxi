# The monitor's scores. Each update makes them anew for up to 1,000 periods.

from libc.math cimport fabsf, sqrtf


def period_scores(
    float[:, ::1] deviations,
    const int[:, ::1] hits,
    const int[:, ::1] totals,
    const double[::1] shares,
    const float[::1] variances,
    const float[::1] usual_noise,
    float caution,
    const Py_ssize_t[::1] bounds,
):
    """Standardise the deviations in place, and reduce each column's events.

    Returns, by period and column, the largest absolute gap and the chi-squared
    distance from the pooled shares.
    """
    cdef Py_ssize_t size = hits.shape[0], n_events = hits.shape[1], i, j, k
    cdef Py_ssize_t width = bounds.shape[0] - 1
    cdef double[:, ::1] largest = np.empty((size, width))
    cdef double[:, ::1] distances = np.empty((size, width))
    cdef double[::1] squares = np.empty(n_events)
    cdef float rows, extra, peak
    cdef double excess, total
    with nogil:
        for i in range(size):
            for k in range(n_events):
                rows = max(totals[i, k], 1)
                extra = max(<float>0.25 / rows - usual_noise[k], <float>0)
                deviations[i, k] /= sqrtf(variances[k] + caution * extra)
            for k in range(n_events):
                excess = hits[i, k] - totals[i, k] * shares[k]
                total = totals[i, k] * shares[k] * (1 - shares[k])
                squares[k] = excess * excess / (total + 1e-12)
            for j in range(width):
                peak, total = 0, 0
                for k in range(bounds[j], bounds[j + 1]):
                    peak = max(peak, fabsf(deviations[i, k]))
                    total += squares[k]
                largest[i, j], distances[i, j] = peak, total
    return np.asarray(largest), np.asarray(distances)
