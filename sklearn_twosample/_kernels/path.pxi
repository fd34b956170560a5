# The greedy Hamiltonian path, without sorting or storing all the edges.
#
# Taking edges from the shortest up joins two fragments exactly when each is the
# other's nearest. A nearest-neighbour chain finds such pairs in fewer than 3N
# steps, and most steps need only a row's short list of neighbours.

@cython.final
cdef class Fragments:
    cdef object row_of
    cdef const uint64_t[::1] keys
    cdef double[:, ::1] lengths
    cdef Py_ssize_t[:, ::1] nearest, links
    cdef Py_ssize_t[::1] cursor, far_end

    def __init__(self, row_of, keys, lengths, nearest):
        self.row_of, self.keys = row_of, keys
        self.lengths, self.nearest = lengths.copy(), nearest.copy()
        self.links = np.full((len(keys), 2), -1, np.intp)
        self.cursor = np.zeros(len(keys), np.intp)
        self.far_end = np.arange(len(keys), dtype=np.intp)

    cdef inline bint can_join(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.links[j, 1] < 0 and j != i and j != self.far_end[i]

    cdef int refill(self, Py_ssize_t i) except -1:
        PyErr_CheckSignals()
        cdef const double[::1] row = self.row_of(i)
        cdef Py_ssize_t j, k = self.lengths.shape[1]
        with nogil:
            self.lengths[i, :] = INFINITY
            self.cursor[i] = 0
            for j in range(row.shape[0]):
                if row[j] <= self.lengths[i, k - 1] and self.can_join(i, j):
                    offer(i, j, row[j], &self.keys[0], &self.lengths[i, 0],
                          &self.nearest[i, 0], k)
        return 0

    cdef Py_ssize_t partner(self, Py_ssize_t i) except -1 nogil:
        """The nearest row that end i can join. Its place is left in cursor[i]."""
        while True:
            if (self.cursor[i] == self.lengths.shape[1]
                    or self.lengths[i, self.cursor[i]] == INFINITY):
                with gil:
                    self.refill(i)
            if self.can_join(i, self.nearest[i, self.cursor[i]]):
                return self.nearest[i, self.cursor[i]]
            self.cursor[i] += 1

    cdef Py_ssize_t better_end(self, Py_ssize_t a) except -1 nogil:
        cdef Py_ssize_t b = self.far_end[a]
        cdef uint64_t a_key = self.keys[a] ^ self.keys[self.partner(a)]
        cdef uint64_t b_key = self.keys[b] ^ self.keys[self.partner(b)]
        return a if precedes(self.lengths[a, self.cursor[a]], a_key,
                             self.lengths[b, self.cursor[b]], b_key) else b

    cdef void join(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t a = self.far_end[i], b = self.far_end[j]
        self.links[i, <int>(self.links[i, 0] >= 0)] = j
        self.links[j, <int>(self.links[j, 0] >= 0)] = i
        self.far_end[a], self.far_end[b] = b, a


def greedy_path(row_of, keys, lengths, nearest):
    """The rows in path order.

    `row_of(i)` gives row i's distances; `lengths` and `nearest` are sorted lists.
    """
    cdef Fragments fragments = Fragments(row_of, keys, lengths, nearest)
    cdef Py_ssize_t size = len(keys), top = 0, start = 0, joined = 0, i, j, k
    result = np.empty(size, np.intp)
    cdef Py_ssize_t[::1] path = result, chain = np.zeros(size + 1, np.intp)
    with nogil:
        while joined < size - 1:
            i = fragments.better_end(chain[top])
            j = fragments.partner(i)
            if top > 0 and chain[top - 1] in (j, fragments.far_end[j]):
                top -= 2
            elif top == size:
                # Rounding in an outside metric has closed a cycle: break it here.
                top = -1
            else:
                top += 1
                chain[top] = j
                continue
            start = fragments.far_end[i]
            fragments.join(i, j)
            joined += 1
            if top < 0:
                top = 0
                chain[0] = start
        i, j = start, -1
        for k in range(size):
            path[k] = i
            i, j = fragments.links[i, <int>(fragments.links[i, 0] == j)], i
    return result
