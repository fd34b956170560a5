# Counts of positive doubles by their bit patterns, which sort as the values do.

def count_patterns(
    const int64_t[::1] patterns, int64_t low, int shift, int64_t[::1] counts
):
    """Add to bins 2**shift wide from `low`; the outer two bins take the rest."""
    cdef Py_ssize_t i
    cdef int64_t pattern, last = counts.shape[0] - 1
    with nogil:
        for i in range(patterns.shape[0]):
            pattern = patterns[i]
            if pattern >= low:
                counts[min(((pattern - low) >> shift) + 1, last)] += 1
            elif pattern > 0:
                counts[0] += 1


def between(const double[::1] values, double low, double high):
    """The counts of positive values and of those under `low`, and those to `high`.

    For a narrow range, which most vectors miss. `low` is positive.
    """
    result = np.empty(values.shape[0])
    cdef double[::1] kept = result
    cdef Py_ssize_t i, j, positive = 0, zeros = 0, under = 0, count = 0
    cdef Py_ssize_t whole = values.shape[0] // WIDE
    cdef wide value
    cdef int is_under
    with nogil:
        for i in range(whole):
            value = wide_load(&values[i * WIDE])
            is_under = wide_below(value, wide_splat(low))
            positive += popcount(wide_below(wide_splat(0), value))
            under += popcount(is_under)
            if wide_below(value, wide_splat(high)) != is_under:
                for j in range(i * WIDE, (i + 1) * WIDE):
                    kept[count] = values[j]
                    count += (values[j] >= low) & (values[j] < high)
        for j in range(whole * WIDE, values.shape[0]):
            positive += values[j] > 0
            under += values[j] < low
            kept[count] = values[j]
            count += (values[j] >= low) & (values[j] < high)
        zeros = values.shape[0] - positive
    return positive, under - zeros, result[:count].copy()
