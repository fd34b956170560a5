# Squared distances in single precision, in half the time; and then a few exactly.

cdef extern from "singles.h" nogil:
    ctypedef float singles
    enum: SINGLES
    singles singles_load(const float*)
    singles singles_splat(float)
    uint32_t singles_below(singles, singles)

cdef enum:
    # Rows come in transposed panels of this many.
    PANEL = 32


def pack_singles(const double[:, ::1] data, const Py_ssize_t[::1] order):
    """The rows in this order, centred and scaled so that the longest has length 1.

    Returns panels, and half the squared lengths; infinite for the rows that only fill.
    """
    cdef Py_ssize_t size = data.shape[0], width = data.shape[1], i, k
    cdef Py_ssize_t count = (size + PANEL - 1) // PANEL
    packed = np.zeros((count, width, PANEL), np.float32)
    lengths = np.full(count * PANEL, INFINITY)
    cdef float[:, :, ::1] panels = packed
    cdef double[::1] squares = lengths, gaps = np.zeros((width + 7) // 8 * 8)
    cdef const double[::1] centre = np.take(data, order[:256], axis=0).mean(axis=0)
    cdef double largest = 1e-300, scale
    with nogil:
        for i in range(size):
            for k in range(width):
                gaps[k] = data[order[i], k] - centre[k]
            squares[i] = dot(&gaps[0], &gaps[0], gaps.shape[0])
            largest = max(largest, squares[i])
        scale = 1 / sqrt(largest)
        for i in range(size):
            for k in range(width):
                panels[i // PANEL, k, i % PANEL] = (
                    scale * (data[order[i], k] - centre[k])
                )
    return packed, (lengths / (2 * largest)).astype(np.float32)


cdef inline void half_squares(
    const float[:, :, ::1] panels, const float[::1] halves, Py_ssize_t i, Py_ssize_t j,
    singles* sums,
) noexcept nogil:
    """For a patch of PATCH_ROWS rows from i, and two vectors of columns from j."""
    cdef const float* rows = &panels[i // PANEL, 0, i % PANEL]
    cdef const float* columns = &panels[j // PANEL, 0, j % PANEL]
    cdef singles own, first = singles_load(&halves[j])
    cdef singles second = singles_load(&halves[j + SINGLES])
    cdef Py_ssize_t k
    cdef int r
    for r in range(PATCH_ROWS):
        own = singles_splat(halves[i + r])
        sums[2 * r], sums[2 * r + 1] = own + first, own + second
    for k in range(panels.shape[1]):
        first = singles_load(columns + PANEL * k)
        second = singles_load(columns + PANEL * k + SINGLES)
        for r in range(PATCH_ROWS):
            own = singles_splat(rows[PANEL * k + r])
            sums[2 * r] -= own * first
            sums[2 * r + 1] -= own * second


def pairs_between(
    const float[:, :, ::1] panels, const float[::1] halves, float low, float high,
    Py_ssize_t most, region,
):
    """Of a region's pairs i > j, by half their squared distance.

    Returns the number under `low`; and the values and rows of those from there to
    `high`, or of the first `most` of them. `halves` are half the squared norms, and
    the region is of whole panels.
    """
    cdef Py_ssize_t top = region[0].start, bottom = region[0].stop
    cdef Py_ssize_t j = region[1].start, right = region[1].stop, i, under = 0, count = 0
    found, ends = np.empty(most, np.float32), np.empty((most, 2), np.int32)
    cdef float[::1] values = found
    cdef int32_t[:, ::1] pairs = ends
    cdef singles sums[2 * PATCH_ROWS]
    cdef singles lows = singles_splat(low), highs = singles_splat(high)
    cdef float patch[2 * PATCH_ROWS * SINGLES]
    cdef uint64_t masks[PATCH_ROWS]
    cdef uint64_t below, within, left
    cdef int r, c
    with nogil:
        while j < right:
            i = max(top, j // PANEL * PANEL)
            while i < bottom:
                half_squares(panels, halves, i, j, sums)
                for r in range(PATCH_ROWS):
                    left = (1ULL << max(0, min(i + r - j, PANEL))) - 1
                    below = left & (singles_below(sums[2 * r], lows)
                                    | singles_below(sums[2 * r + 1], lows) << SINGLES)
                    within = left & (singles_below(sums[2 * r], highs)
                                     | singles_below(sums[2 * r + 1], highs) << SINGLES)
                    under, masks[r] = under + popcount(below), within ^ below
                memcpy(patch, sums, sizeof(patch))
                for r in range(PATCH_ROWS):
                    while masks[r] and count < most:
                        c = popcount(~masks[r] & (masks[r] - 1))
                        values[count] = patch[2 * SINGLES * r + c]
                        pairs[count, 0], pairs[count, 1] = i + r, j + c
                        masks[r], count = masks[r] & (masks[r] - 1), count + 1
                i += PATCH_ROWS
            j += 2 * SINGLES
    return under, found[:count], ends[:count]


def squared_distances_of(const double[:, ::1] rows, const Py_ssize_t[:, ::1] pairs):
    """From differences, in double precision."""
    result = np.zeros(pairs.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t e, k
    cdef double[::1] gaps = np.zeros((rows.shape[1] + 7) // 8 * 8)
    with nogil:
        for e in range(pairs.shape[0]):
            for k in range(rows.shape[1]):
                gaps[k] = rows[pairs[e, 0], k] - rows[pairs[e, 1], k]
            out[e] = dot(&gaps[0], &gaps[0], gaps.shape[0])
    return result
