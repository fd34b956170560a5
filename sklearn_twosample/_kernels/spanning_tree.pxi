# Prim's algorithm, with one row of distances in memory at a time.

def spanning_forest(
    row_of, const uint64_t[::1] keys, const Py_ssize_t[::1] barred_from,
    const Py_ssize_t[::1] barred,
):
    """The edges of the minimum spanning forest that avoids the barred edges.

    `row_of(i)` gives a fresh array of row i's distances. The barred edges are the
    `indptr` and `indices` of a symmetric CSR matrix.
    """
    cdef Py_ssize_t size = keys.shape[0], newest = size - 1, n_edges = 0
    result = np.empty((size - 1, 2), np.intp)
    cdef Py_ssize_t[:, ::1] edges = result
    cdef Py_ssize_t[::1] outside = np.arange(size, dtype=np.intp)
    cdef Py_ssize_t[::1] source = np.zeros(size, np.intp)
    cdef double[::1] row, reach = np.full(size, INFINITY)
    cdef Py_ssize_t left, t, j, best
    cdef double shortest
    for left in range(size - 1, 0, -1):
        PyErr_CheckSignals()
        row = row_of(newest)
        with nogil:
            for t in range(barred_from[newest], barred_from[newest + 1]):
                row[barred[t]] = INFINITY
            best, shortest = 0, INFINITY
            for t in range(left):
                j = outside[t]
                if precedes(row[j], keys[j] ^ keys[newest],
                            reach[t], keys[j] ^ keys[source[t]]):
                    reach[t], source[t] = row[j], newest
                if precedes(reach[t], keys[j] ^ keys[source[t]],
                            shortest, keys[outside[best]] ^ keys[source[best]]):
                    best, shortest = t, reach[t]
            newest = outside[best]
            if shortest < INFINITY:
                edges[n_edges, 0], edges[n_edges, 1] = source[best], newest
                n_edges += 1
            outside[best] = outside[left - 1]
            reach[best], source[best] = reach[left - 1], source[left - 1]
    return result[:n_edges]
