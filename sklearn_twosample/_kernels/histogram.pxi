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
