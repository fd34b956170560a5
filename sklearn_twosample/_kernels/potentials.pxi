# Functions of distance, applied to a tile.

cdef enum:
    GAUSSIAN, LAPLACIAN, NEGATIVE_LOG

POTENTIALS = {"gaussian": GAUSSIAN, "laplacian": LAPLACIAN, "log": NEGATIVE_LOG}


cdef inline wide potential_of(wide r, int code, double length) noexcept nogil:
    if code == NEGATIVE_LOG:
        return -wide_log(wide_max(r, wide_splat(length)))
    if code == LAPLACIAN:
        return wide_exp(-r * wide_splat(1 / length))
    # The root of half the logarithm of e, to base 2.
    r *= wide_splat(0.8493218002880191 / length)
    return wide_exp2(-r * r)


cdef inline void apply_to(
    const double* r, double* out, Py_ssize_t size, int code, double length
) noexcept nogil:
    cdef double last[WIDE]
    cdef Py_ssize_t i
    for i in range(size // WIDE):
        wide_store(out + i * WIDE, potential_of(wide_load(r + i * WIDE), code, length))
    for i in range(size - size % WIDE, size):
        wide_store(last, potential_of(wide_splat(r[i]), code, length))
        out[i] = last[0]


def apply_potential(const double[:, ::1] tile, str potential, double length):
    """exp(-r^2 / 2 length^2), exp(-r / length) or -log(max(r, length))."""
    cdef Py_ssize_t size = tile.shape[0] * tile.shape[1]
    result = aligned_empty(size).reshape(-1, tile.shape[1])
    cdef double[:, ::1] out = result
    cdef int code = POTENTIALS[potential]
    with nogil:
        # Constant arguments let the compiler make one loop for each potential.
        if code == GAUSSIAN:
            apply_to(&tile[0, 0], &out[0, 0], size, GAUSSIAN, length)
        elif code == LAPLACIAN:
            apply_to(&tile[0, 0], &out[0, 0], size, LAPLACIAN, length)
        else:
            apply_to(&tile[0, 0], &out[0, 0], size, NEGATIVE_LOG, length)
    return result
