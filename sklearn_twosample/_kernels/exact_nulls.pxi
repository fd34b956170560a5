# Exact tails of rank statistics, ties included. They add positive terms alone, so a far
# tail keeps its relative accuracy.

cdef double NEGLIGIBLE = 1e-305


def crossing_chance(
    const uint8_t[::1] last, Py_ssize_t m, double above, double beneath
):
    """The chance that mn (F - G) reaches `above` or `beneath` where a tie block ends.

    Row by row, `chances[i]` is that of i rows of X so far and no crossing yet.
    """
    cdef Py_ssize_t size = last.shape[0], k, i, low = 0, high = 0
    cdef double[:, ::1] buffers = np.zeros((2, m + 3))
    cdef double[::1] counts = np.arange(m + 2.0)
    cdef double* chances = &buffers[0, 1]
    cdef double* following = &buffers[1, 1]
    cdef double crossed = 0, step, y_left
    for k in range(size):
        if k % 4096 == 0:
            PyErr_CheckSignals()
        if k == 0:
            chances[0] = 1
        step, y_left = 1.0 / (size - k), size - m - k
        chances[low - 1] = chances[high + 1] = 0
        high = min(high + 1, m)
        for i in range(low, high + 1):
            following[i] = step * (
                chances[i] * (y_left + counts[i]) + chances[i - 1] * (m + 1 - counts[i])
            )
        chances, following = following, chances
        while low <= high and (
            chances[high] < NEGLIGIBLE
            or last[k] and size * high - m * (k + 1) >= above
        ):
            crossed += chances[high] if chances[high] >= NEGLIGIBLE else 0
            high -= 1
        while low <= high and (
            chances[low] < NEGLIGIBLE
            or last[k] and size * low - m * (k + 1) <= beneath
        ):
            crossed += chances[low] if chances[low] >= NEGLIGIBLE else 0
            low += 1
        if low > high:
            break
    return crossed


def small_subsets(const int64_t[::1] scores, Py_ssize_t m, int64_t bound):
    """The number of ways to choose m of the ascending `scores` with sum <= `bound`."""
    cdef int64_t[::1] before = np.append(0, np.cumsum(scores)).astype(np.int64)
    cdef Py_ssize_t size = scores.shape[0], i, j
    cdef int64_t room = bound - before[m], rise, top, s
    if room < 0:
        return 0.0
    # ways[j, s] counts the choices of j whose sum is s above the least for j.
    cdef double[:, ::1] ways = np.zeros((m + 1, room + 1))
    cdef double* source
    cdef double* target
    ways[0, 0] = 1
    for i in range(size):
        PyErr_CheckSignals()
        for j in range(min(i + 1, m), max(0, m - size + i), -1):
            rise = scores[i] - scores[j - 1]
            # The m - j still to come lie past row i, which takes room too.
            top = room - (before[i + 1 + m - j] - before[i + 1] - before[m] + before[j])
            top = min(top - rise, before[i] - before[i - j + 1] - before[j - 1])
            if top >= 0:
                source, target = &ways[j - 1, 0], &ways[j, rise]
                for s in range(top + 1):
                    target[s] += source[s]
    return float(np.sum(ways[m]))
