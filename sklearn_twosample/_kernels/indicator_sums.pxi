# The sums behind the variance estimate (2.9) of Qiu, Xu and Zhu.
#
# With I_ik = [row i <= row r in column k], both brackets of each term are
# alpha G_ij - h, where G_ij counts the columns in which I_ik I_jk = 1 and h depends
# on one row. G comes from the popcount of two bit sets.

def indicator_sums(
    const double[:, ::1] ranks, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t m,
):
    """Sum both brackets over reference rows `start` to `stop`; X is rows 0 to m - 1.

    Returns a matrix with the first bracket of pair i > j at [i, j] and the second
    at [j, i], and the sums of their products over XX, XY and YY pairs.
    """
    cdef Py_ssize_t size = ranks.shape[0], p = ranks.shape[1], n = size - m
    first, second = np.zeros((size, size)), np.zeros((size, size))
    cdef double[:, ::1] first_sum = first, second_sum = second
    cdef uint64_t[:, ::1] sets = np.empty((size, (p + 63) // 64), np.uint64)
    cdef double[:, ::1] counts = np.empty((2, p))
    cdef double[::1] own = np.empty(size), other = np.empty(size)
    cdef double totals[3]
    cdef double sizes[2]
    cdef double a, b, below, shared
    cdef Py_ssize_t r, i, j, k, side, common
    totals[:] = [0, 0, 0]
    sizes[:] = [m, n]
    with nogil:
        for r in range(start, stop):
            sets[:, :] = 0
            counts[:, :] = 0
            for i in range(size):
                side = i >= m
                for k in range(p):
                    common = ranks[i, k] <= ranks[r, k]
                    counts[side, k] += common
                    sets[i, k >> 6] |= <uint64_t>common << (k & 63)
            for i in range(size):
                side, a, b = i >= m, 0, 0
                for k in range(p):
                    below = sets[i, k >> 6] >> (k & 63) & 1
                    a += below * (counts[side, k] - 1)
                    b += below * counts[1 - side, k]
                own[i] = a / (sizes[side] - 2)
                other[i] = b / (sizes[1 - side] - 1)
            for i in range(size):
                side = i >= m
                for j in range(i):
                    common = 0
                    for k in range(sets.shape[1]):
                        common += popcount(sets[i, k] & sets[j, k])
                    if side == (j >= m):
                        shared = common * ((sizes[side] - 1) / (sizes[side] - 2))
                        a, b = shared - own[i], shared - own[j]
                    else:
                        a = common * (m / (m - 1.0)) - other[i]
                        b = common * (n / (n - 1.0)) - other[j]
                    first_sum[i, j] += a
                    second_sum[i, j] += b
                    totals[side + (j >= m)] += a * b
    return first + second.T, np.array(totals)
