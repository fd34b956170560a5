# Vectors of doubles, and labellings laid across their lanes.

cdef extern from "vector.h" nogil:
    ctypedef double vec
    enum: WIDTH
    vec vec_load(const double*)
    void vec_store(double*, vec)
    vec vec_splat(double)
    vec vec_bits(size_t)
    vec vec_abs(vec)
    vec vec_max(vec, vec)
    vec vec_sqrt(vec)
    vec vec_exp(vec)
    vec vec_log(vec)
    double vec_sum(vec)
    int popcount(uint64_t)
    bint cpu_has_avx2()

cdef enum:
    # Rank and graph kernels follow LANES labellings at once, in CHAINS vectors.
    CHAINS = 4
    LANES = CHAINS * WIDTH
    # Eight lanes take STRIP vectors.
    STRIP = 8 // WIDTH


def supports_avx2():
    """Whether this processor can run the AVX2 build."""
    return cpu_has_avx2()


cdef inline double* cache_aligned(double[::1] spare) noexcept nogil:
    """The first cache line in a buffer that has 8 doubles to spare."""
    return <double*>((<uintptr_t>&spare[0] + 63) & ~<uintptr_t>63)


cdef inline void fill(vec* vectors, int count, double value) noexcept nogil:
    cdef int v
    for v in range(count):
        vectors[v] = vec_splat(value)


cdef inline vec in_x(size_t mask, int chain) noexcept nogil:
    return vec_bits(mask >> (chain * WIDTH))


cdef void lane_masks(
    const uint8_t[:, ::1] bits, Py_ssize_t first, uint16_t[::1] masks
) noexcept nogil:
    """Transpose LANES labellings: bit l of masks[i] is bit i of `first + l`."""
    cdef Py_ssize_t byte, lane, k
    cdef uint64_t low, high, value
    # Multiplying by this moves bit k of a nibble to bit 16 k.
    cdef uint64_t spread = 0x0000200040008001ULL, keep = 0x0001000100010001ULL
    for byte in range(bits.shape[1]):
        low = high = 0
        for lane in range(min(<Py_ssize_t>LANES, bits.shape[0] - first)):
            value = bits[first + lane, byte]
            low |= ((value & 15) * spread & keep) << lane
            high |= ((value >> 4) * spread & keep) << lane
        for k in range(4):
            masks[8 * byte + k] = <uint16_t>(low >> 16 * k)
            masks[8 * byte + k + 4] = <uint16_t>(high >> 16 * k)


cdef inline void store_lanes(
    const vec* vectors, double[:, ::1] out, Py_ssize_t first, Py_ssize_t column
) noexcept nogil:
    cdef double values[LANES]
    cdef Py_ssize_t k
    for k in range(CHAINS):
        vec_store(values + k * WIDTH, vectors[k])
    for k in range(min(<Py_ssize_t>LANES, out.shape[0] - first)):
        out[first + k, column] = values[k]


cdef inline void load_lanes(
    const double[:, ::1] source, Py_ssize_t first, Py_ssize_t column, vec* vectors
) noexcept nogil:
    """Lanes past the last labelling repeat it."""
    cdef double values[LANES]
    cdef Py_ssize_t k
    for k in range(LANES):
        values[k] = source[min(first + k, source.shape[0] - 1), column]
    for k in range(CHAINS):
        vectors[k] = vec_load(values + k * WIDTH)
