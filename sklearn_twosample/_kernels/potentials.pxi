# Functions of distance, applied to a tile.

cdef enum:
    GAUSSIAN, LAPLACIAN, NEGATIVE_LOG

POTENTIALS = {"gaussian": GAUSSIAN, "laplacian": LAPLACIAN, "log": NEGATIVE_LOG}


cdef inline vec potential_of(vec r, int code, double length) noexcept nogil:
    if code == NEGATIVE_LOG:
        return -vec_log(vec_max(r, vec_splat(length)))
    r = r * vec_splat(1 / length)
    return vec_exp(vec_splat(-0.5) * r * r if code == GAUSSIAN else -r)


def apply_potential(const double[:, ::1] tile, str potential, double length):
    """exp(-r^2 / 2 length^2), exp(-r / length) or -log(max(r, length))."""
    result = np.empty((tile.shape[0], tile.shape[1]))
    cdef double[:, ::1] view = result
    cdef double* out = &view[0, 0]
    cdef const double* r = &tile[0, 0]
    cdef Py_ssize_t i, size = tile.shape[0] * tile.shape[1]
    cdef int code = POTENTIALS[potential]
    cdef double last[WIDTH]
    with nogil:
        for i in range(size // WIDTH):
            vec_store(
                out + i * WIDTH, potential_of(vec_load(r + i * WIDTH), code, length)
            )
        for i in range(size - size % WIDTH, size):
            vec_store(last, potential_of(vec_splat(r[i]), code, length))
            out[i] = last[0]
    return result
