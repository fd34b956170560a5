# A Kalman filter for one series under several models, begun afresh in each segment.
#
# A model is (phi, q, z, r, has_slope): y = a + b t + u + e, with u' = phi u + v + h
# and v' = v + g, where h, g and e have the variances q, z and r / weight. The level a
# and the slope b are unknown. So the constant and the time go through the filter
# too, and y is regressed on them as it comes, by Gentleman's (1973) rotations.

cdef void filter_segment(
    const double* y, const double* weights, Py_ssize_t size, const vec* model,
    double** residuals, vec* out,
) noexcept nogil:
    """One model in each lane. The last of `model` is the first variance of u."""
    cdef vec phi = model[0], q = model[1], z = model[2], r = model[3]
    cdef vec has_slope = model[4], p_uu = model[5], one = vec_splat(1)
    cdef vec zero = vec_splat(0), p_uv = zero, p_vv = z, product = one, logs = zero
    cdef vec d1 = zero, d2 = one - has_slope, tilt = zero, level = zero, slope = zero
    cdef vec variance, weight, gain, gain_v, grown, inverse
    cdef vec u[3]
    cdef vec v[3]
    cdef vec e[3]
    cdef double lanes[WIDTH]
    cdef Py_ssize_t t
    cdef int k
    fill(u, 3, 0)
    fill(v, 3, 0)
    for t in range(size):
        e[2] = weight = zero
        if weights[t] > 0:
            variance = p_uu + r * vec_splat(1 / weights[t])
            product, weight = product * variance, one / variance
            gain, gain_v = p_uu * weight, p_uv * weight
            e[0], e[1], e[2] = one - u[0], vec_splat(t) - u[1], vec_splat(y[t]) - u[2]
            for k in range(3):
                u[k], v[k] = u[k] + gain * e[k], v[k] + gain_v * e[k]
            p_vv = p_vv - gain_v * p_uv
            p_uv, p_uu = p_uv - gain * p_uv, p_uu - gain * p_uu

            grown = d1 + weight * e[0] * e[0]
            inverse = one / grown
            gain = weight * e[0] * inverse
            e[1], e[2] = (e[1] - e[0] * tilt) * has_slope, e[2] - e[0] * level
            tilt, level = tilt + gain * e[1], level + gain * e[2]
            weight, d1 = weight * d1 * inverse, grown
            grown = d2 + weight * e[1] * e[1]
            inverse = one / (grown + vec_splat(1e-200))
            e[2] = e[2] - e[1] * slope
            slope = slope + weight * e[1] * inverse * e[2]
            weight, d2 = weight * d2 * inverse, grown
        vec_store(lanes, e[2] * vec_sqrt(weight))
        for k in range(WIDTH):
            residuals[k][t] = lanes[k]
        if t % 16 == 15:
            logs, product = logs + vec_log(product), one
        for k in range(3):
            u[k] = phi * u[k] + v[k]
        p_uu = phi * (phi * p_uu + p_uv + p_uv) + p_vv + q
        p_uv, p_vv = phi * p_uv + p_vv, p_vv + z
    level = level - tilt * slope
    out[0], out[1], out[2] = logs + vec_log(product), d1, d2 * has_slope
    out[3] = u[2] + level * (one - u[0]) + slope * (vec_splat(size) - u[1])
    out[4] = v[2] - level * v[0] + slope * (one - v[1])


def recursive_residuals(
    const double[::1] y, const double[::1] weights, const double[:, ::1] models,
    const Py_ssize_t[::1] edges,
):
    """Each cell's standardised error of forecast; 0 where its weight is.

    Also, for each model and segment: the log-determinant of the covariance, the
    information on the level and on the slope, and their forecasts for the next cell.
    """
    residuals = np.empty((models.shape[0], y.shape[0]))
    totals = np.empty((models.shape[0], edges.shape[0] - 1, 5))
    cdef double[:, ::1] each = residuals
    cdef double[:, :, ::1] out = totals
    cdef Py_ssize_t rows[WIDTH]
    cdef double* targets[WIDTH]
    cdef double lanes[WIDTH]
    cdef vec model[6]
    cdef vec found[5]
    cdef Py_ssize_t group, s, j, k, first
    cdef double phi
    with nogil:
        for group in range((models.shape[0] + WIDTH - 1) // WIDTH):
            # Lanes past the last model repeat it.
            for k in range(WIDTH):
                rows[k] = min(group * WIDTH + k, models.shape[0] - 1)
                phi = models[rows[k], 0]
                lanes[k] = models[rows[k], 1] + models[rows[k], 2]
                lanes[k] /= 1 - phi * phi if phi < 1 else 1
            model[5] = vec_load(lanes)
            for j in range(5):
                for k in range(WIDTH):
                    lanes[k] = models[rows[k], j]
                model[j] = vec_load(lanes)
            for s in range(edges.shape[0] - 1):
                first = edges[s]
                for k in range(WIDTH):
                    targets[k] = &each[rows[k], first]
                filter_segment(
                    &y[first], &weights[first], edges[s + 1] - first, model, targets,
                    found,
                )
                for j in range(5):
                    vec_store(lanes, found[j])
                    for k in range(WIDTH):
                        out[rows[k], s, j] = lanes[k]
    return residuals, totals
