# Functions of distance, applied to a tile.

cdef enum:
    GAUSSIAN, LAPLACIAN, NEGATIVE_LOG

POTENTIALS = {"gaussian": GAUSSIAN, "laplacian": LAPLACIAN, "log": NEGATIVE_LOG}


cdef inline wide potential_of(wide r, int code, double length) noexcept nogil:
    if code == NEGATIVE_LOG:
        return -wide_log(wide_max(r, wide_splat(length)))
    r = r * wide_splat(1 / length)
    return wide_exp(wide_splat(-0.5) * r * r if code == GAUSSIAN else -r)


def apply_potential(const double[:, ::1] tile, str potential, double length):
    """exp(-r^2 / 2 length^2), exp(-r / length) or -log(max(r, length))."""
    result = aligned_empty(tile.shape[0] * tile.shape[1]).reshape(-1, tile.shape[1])
    cdef double[:, ::1] view = result
    cdef double* out = &view[0, 0]
    cdef const double* r = &tile[0, 0]
    cdef Py_ssize_t i, size = tile.shape[0] * tile.shape[1]
    cdef int code = POTENTIALS[potential]
    cdef double last[WIDE]
    with nogil:
        for i in range(size // WIDE):
            wide_store(
                out + i * WIDE, potential_of(wide_load(r + i * WIDE), code, length)
            )
        for i in range(size - size % WIDE, size):
            wide_store(last, potential_of(wide_splat(r[i]), code, length))
            out[i] = last[0]
    return result
