# The widest vectors, for the pass over the distances.

cdef extern from "wide.h" nogil:
    ctypedef double wide
    # WORDS integers: eight with AVX-512, which can multiply them, and else one.
    ctypedef uint64_t wide_word
    enum: WIDE, WORDS, PATCH_ROWS, PATCH_COLUMNS, PATCH_VECTORS, PANEL_VECTORS
    wide wide_load(const double*)
    void wide_store(double*, wide)
    wide wide_splat(double)
    wide wide_abs(wide)
    wide wide_max(wide, wide)
    wide wide_min(wide, wide)
    wide wide_fma(wide, wide, wide)
    wide wide_sqrt(wide)
    wide wide_exp(wide)
    wide wide_exp2(wide)
    wide wide_log(wide)
    double wide_sum(wide)
    # Bit i is set where lane i of the first is less than that of the second.
    int wide_below(wide, wide)
    # The first, plus the second in the lanes whose bits are set.
    wide wide_add_where(wide, size_t, wide)
    bint cpu_has_avx512()


def supports_avx512():
    """Whether this processor can run the AVX-512 build."""
    return cpu_has_avx512()


cdef object aligned_empty(Py_ssize_t size):
    """A vector that crosses a cache line takes twice as long to load."""
    spare = np.empty(size + 8)
    cdef double[::1] view = spare
    cdef Py_ssize_t start = cache_aligned(view) - &view[0]
    return spare[start:start + size]


cdef double dot(const double* a, const double* b, Py_ssize_t size) noexcept nogil:
    """`size` is a multiple of 8."""
    cdef wide total = wide_splat(0)
    cdef Py_ssize_t i
    for i in range(size // WIDE):
        total = wide_fma(wide_load(a + i * WIDE), wide_load(b + i * WIDE), total)
    return wide_sum(total)
