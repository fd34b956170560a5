# Labellings that are not equally likely.

def tilted_labels(
    uint64_t seed, const Py_ssize_t[::1] numbers, const uint8_t[::1] labels,
    const Py_ssize_t[::1] starts, const double[:, ::1] odds, int n_sweeps,
):
    """For each number, `labels` rearranged within each block of `starts`.

    An arrangement's chance is in proportion to the product of `odds[i, label of i]`.
    In each sweep, every unit meets another of its block at random, and the two draw
    afresh which has which label (Berrett, Wang, Barber and Samworth, 2020).
    """
    result = np.repeat(np.asarray(labels)[None], numbers.shape[0], axis=0)
    cdef uint8_t[:, ::1] out = result
    cdef uint8_t* row
    cdef Py_ssize_t b, h, i, j
    cdef uint64_t state
    cdef double kept, swapped, uniform
    cdef int _sweep
    with nogil:
        for b in range(numbers.shape[0]):
            state, row = scramble(seed + scramble(numbers[b])), &out[b, 0]
            for h in range(starts.shape[0] - 1):
                for _sweep in range(n_sweeps):
                    for i in range(starts[h], starts[h + 1]):
                        j = starts[h] + below(&state, starts[h + 1] - starts[h] - 1)
                        j += j >= i
                        if row[i] == row[j]:
                            continue
                        kept = odds[i, row[i]] * odds[j, row[j]]
                        swapped = odds[i, row[j]] * odds[j, row[i]]
                        uniform = <int64_t>(draw(&state) >> 11) / 9007199254740992.0
                        if uniform * (kept + swapped) < swapped:
                            row[i], row[j] = row[j], row[i]
    return result
