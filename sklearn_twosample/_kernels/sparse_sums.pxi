# What one tile adds to s'Ks when s marks few rows: their entries are read one by one.

cdef tuple marked_rows(const uint8_t[:, ::1] bits, Py_ssize_t first, Py_ssize_t size):
    """The set bits among `size` from `first`, end to end, and each list's start."""
    cdef Py_ssize_t count = bits.shape[0], n_words = (size + 63) // 64, b, w, k, at = 0
    cdef uint64_t[:, ::1] words = np.empty((count, n_words), np.uint64)
    cdef Py_ssize_t[::1] starts = np.zeros(count + 1, np.intp)
    cdef const uint8_t* source
    cdef uint64_t word
    with nogil:
        for b in range(count):
            for w in range(n_words):
                source, word = &bits[b, first // 8 + 8 * w], 0
                if size - 64 * w >= 64:
                    for k in range(8):
                        word |= <uint64_t>source[k] << 8 * k
                else:
                    for k in range((size % 64 + 7) // 8):
                        word |= <uint64_t>source[k] << 8 * k
                    word &= (1ULL << size % 64) - 1
                words[b, w] = word
                at += popcount(word)
            starts[b + 1] = at
    cdef uint16_t[::1] places = np.empty(at + 4, np.uint16)
    with nogil:
        at = 0
        for b in range(count):
            for w in range(n_words):
                word = words[b, w]
                k = at
                at += popcount(word)
                # Four at a time spares a branch that could not be predicted. What is
                # written past the end is overwritten by the next word.
                while True:
                    for _ in range(4):
                        places[k] = 64 * w + popcount(~word & (word - 1))
                        word &= word - 1
                        k += 1
                    if not word:
                        break
    return places, starts


def add_sparse_within_sums(
    const uint8_t[:, ::1] bits, const double[:, ::1] tile, Py_ssize_t first_row,
    Py_ssize_t first_column, double[::1] out,
):
    """As `add_within_sums`, for a tile whose sides are under 2**16."""
    cdef uint16_t[::1] rows, columns
    cdef Py_ssize_t[::1] row_starts, column_starts
    cdef bint lower = first_row == first_column
    rows, row_starts = marked_rows(bits, first_row, tile.shape[0])
    columns, column_starts = (
        (rows, row_starts) if lower else marked_rows(bits, first_column, tile.shape[1])
    )
    cdef Py_ssize_t[::1] cursors = np.array(row_starts)
    # A band of rows stays in the second-level cache while every labelling reads it.
    cdef Py_ssize_t height = max(1, 2**16 * (1 + lower) // tile.shape[1])
    cdef Py_ssize_t band, b, i, j, stop, end
    cdef const double* first
    cdef const double* second
    cdef double one, other
    with nogil:
        for band in range((tile.shape[0] + height - 1) // height):
            for b in range(bits.shape[0]):
                i, end, one, other = cursors[b], row_starts[b + 1], 0, 0
                while i < end and rows[i] < (band + 1) * height:
                    first = &tile[rows[i], 0]
                    stop = i if lower else column_starts[b + 1]
                    if i + 1 == end:
                        for j in range(column_starts[b], stop):
                            one += first[columns[j]]
                        i += 1
                        continue
                    second = &tile[rows[i + 1], 0]
                    for j in range(column_starts[b], stop):
                        one += first[columns[j]]
                        other += second[columns[j]]
                    if lower:
                        other += second[rows[i]]
                    i += 2
                cursors[b] = i
                out[b] += one + other
