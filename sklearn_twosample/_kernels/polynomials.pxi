# Orthonormal polynomials in each column, by Gram and Schmidt.

def orthonormal_powers(const double[:, :] values, int degree):
    """Shape (degree, rows, columns). A power that adds nothing is zero."""
    cdef Py_ssize_t size = values.shape[0], padded = (size + 7) // 8 * 8, i, j
    result = np.empty((degree, size, values.shape[1]))
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] basis = np.zeros((degree + 1, padded))
    cdef double* power
    cdef double before, along, length
    cdef int d, lower
    with nogil:
        for i in range(size):
            basis[0, i] = 1
        for j in range(values.shape[1]):
            for d in range(1, degree + 1):
                power = &basis[d, 0]
                if d == 1:
                    for i in range(size):
                        power[i] = values[i, j] - values[0, j]
                else:
                    for i in range(size):
                        power[i] = basis[1, i] * basis[d - 1, i]
                before = sqrt(dot(power, power, padded))
                for lower in range(d):
                    along = dot(&basis[lower, 0], power, padded)
                    along /= 1 if lower else size
                    for i in range(size):
                        power[i] -= along * basis[lower, i]
                length = sqrt(dot(power, power, padded))
                along = 1 / length if length > 1e-7 * before else 0
                for i in range(size):
                    power[i] *= along
                    out[d - 1, i, j] = power[i]
    return result
