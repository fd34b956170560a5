# Distances between CSR rows with sorted indices, by merging each pair of rows.

def sparse_distances(rows, columns, str operation):
    """Each of `rows` against each of `columns`."""
    cdef const double[::1] a = rows.data, b = columns.data
    cdef const int64_t[::1] a_at = rows.indices.astype(np.int64, copy=False)
    cdef const int64_t[::1] b_at = columns.indices.astype(np.int64, copy=False)
    cdef const int64_t[::1] a_from = rows.indptr.astype(np.int64, copy=False)
    cdef const int64_t[::1] b_from = columns.indptr.astype(np.int64, copy=False)
    result = np.empty((rows.shape[0], columns.shape[0]))
    cdef double[:, ::1] out = result
    cdef int code = OPERATIONS[operation]
    cdef int64_t i, j, s, t, past = rows.shape[1], at_a, at_b
    cdef double total, gap
    with nogil:
        for i in range(out.shape[0]):
            for j in range(out.shape[1]):
                s, t, total = a_from[i], b_from[j], 0
                while s < a_from[i + 1] or t < b_from[j + 1]:
                    at_a = a_at[s] if s < a_from[i + 1] else past
                    at_b = b_at[t] if t < b_from[j + 1] else past
                    gap = (a[s] if at_a <= at_b else 0) - (b[t] if at_b <= at_a else 0)
                    s += at_a <= at_b
                    t += at_b <= at_a
                    total += fabs(gap) if code == MANHATTAN else gap * gap
                out[i, j] = sqrt(total) if code == EUCLIDEAN else total
    return result
