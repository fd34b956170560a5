/* The widest vector of doubles, for the pass over the distances.
 *
 * Most kernels that lay labellings across lanes gain nothing past four, and keep
 * `vec`. Without AVX-512 the two types are one.
 */
#ifndef TWOSAMPLE_WIDE_H
#define TWOSAMPLE_WIDE_H

#include "vector.h"

#if defined(__GNUC__)
#define HOT static inline __attribute__((always_inline))
#else
#define HOT static inline
#endif

#if defined(__AVX512F__) && defined(__AVX512DQ__) && defined(__GNUC__)
#define WIDE 8
typedef double wide __attribute__((vector_size(64)));
#define WORDS 8
typedef uint64_t wide_word __attribute__((vector_size(64)));

HOT wide wide_load(const double *p) { return _mm512_loadu_pd(p); }
HOT void wide_store(double *p, wide v) { _mm512_storeu_pd(p, v); }
HOT wide wide_splat(double x) { return _mm512_set1_pd(x); }
HOT wide wide_abs(wide v) { return _mm512_abs_pd(v); }
HOT wide wide_max(wide a, wide b) { return _mm512_max_pd(a, b); }
HOT wide wide_min(wide a, wide b) { return _mm512_min_pd(a, b); }
HOT wide wide_fma(wide a, wide b, wide c) { return _mm512_fmadd_pd(a, b, c); }
HOT double wide_sum(wide v) { return _mm512_reduce_add_pd(v); }
HOT int wide_below(wide a, wide b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
HOT wide wide_add_where(wide a, size_t bits, wide b) {
    return _mm512_mask_add_pd(a, (__mmask8)bits, a, b);
}

/* The divider is slow: refine a 14-bit reciprocal root, then correct the last bit. */
HOT wide wide_sqrt(wide x) {
    wide y = _mm512_rsqrt14_pd(wide_max(x, wide_splat(0x1p-1022)));
    wide root = x * y, half = 0.5 * y;
    wide error = _mm512_fnmadd_pd(root, half, wide_splat(0.5));
    root = wide_fma(root, error, root);
    half = wide_fma(half, error, half);
    return wide_fma(_mm512_fnmadd_pd(root, root, x), half, root);
}

/* 2^k (1 + rest) where `normal`, and else 0. Adding 1.5 * 2^48 has rounded k to
 * sixteenths, whose number is in the lowest bits and looks up a table in two registers.
 */
HOT wide times_power(wide rest, wide shifted, __mmask8 normal) {
    const wide low = {
        1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
        1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927};
    const wide high = {
        1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
        1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474};
    wide power = _mm512_permutex2var_pd(low, (__m512i)shifted, high);
    return _mm512_maskz_scalef_pd(normal, wide_fma(rest, power, power), shifted - 0x1.8p48);
}

/* For x <= 0: x = k ln 2 + r. */
HOT wide wide_exp(wide x) {
    __mmask8 normal = _mm512_cmp_pd_mask(x, wide_splat(-708.0), _CMP_GT_OQ);
    x = _mm512_maskz_mov_pd(normal, x);
    wide shifted = x * 0x1.71547652b82fep0 + 0x1.8p48, k = shifted - 0x1.8p48;
    wide r = (x - k * LN2_HIGH) - k * LN2_LOW;
    wide series = r * (1 / 5040.0) + 1 / 720.0;
    series = series * r + 1 / 120.0;
    series = series * r + 1 / 24.0;
    series = series * r + 1 / 6.0;
    series = (series * r + 0.5) * r + 1;
    return times_power(series * r, shifted, normal);
}

/* For x <= 0: x = k + r. It is quicker, and as good if x is rounded anyway. */
HOT wide wide_exp2(wide x) {
    __mmask8 normal = _mm512_cmp_pd_mask(x, wide_splat(-1021.0), _CMP_GT_OQ);
    wide shifted = x + 0x1.8p48, r = x - (shifted - 0x1.8p48);
    /* Taylor's series of (2^r - 1) / r. */
    wide series = r * 0.00015403530393381606 + 0.0013333558146428441;
    series = (series * r + 0.009618129107628477) * r + 0.055504108664821576;
    series = (series * r + 0.2402265069591007) * r + 0.6931471805599453;
    return times_power(series * r, shifted, normal);
}

/* As vec_log, with the quotient from a refined reciprocal. */
HOT wide wide_log(wide x) {
    wide k = _mm512_getexp_pd(x * 0x1.6a09e667f3bcdp-1) + 1;
    wide f = _mm512_scalef_pd(x, -k), above = f + 1, y = _mm512_rcp14_pd(above);
    y = wide_fma(_mm512_fnmadd_pd(y, above, wide_splat(1)), y, y);
    wide s = (f - 1) * y;
    s = wide_fma(_mm512_fnmadd_pd(s, above, f - 1), y, s);
    wide s2 = s * s, s4 = s2 * s2;
    wide even = wide_splat(2 / 19.0), odd = wide_splat(2 / 21.0);
    even = even * s4 + 2 / 15.0;  odd = odd * s4 + 2 / 17.0;
    even = even * s4 + 2 / 11.0;  odd = odd * s4 + 2 / 13.0;
    even = even * s4 + 2 / 7.0;   odd = odd * s4 + 2 / 9.0;
    even = even * s4 + 2 / 3.0;   odd = odd * s4 + 2 / 5.0;
    return k * LN2_HIGH + (2 * s + (s * s2 * (even + s2 * odd) + k * LN2_LOW));
}

#else
#define WIDE WIDTH
typedef vec wide;
#define WORDS 1
typedef uint64_t wide_word;
#define wide_load vec_load
#define wide_store vec_store
#define wide_splat vec_splat
#define wide_abs vec_abs
#define wide_max vec_max
#define wide_sum vec_sum
#define wide_sqrt vec_sqrt
#define wide_exp vec_exp
#define wide_exp2(x) vec_exp((x) * 0.6931471805599453)
#define wide_log vec_log
#define wide_add_where(a, bits, b) ((a) + (b) * vec_bits(bits))

#if WIDTH == 4
HOT wide wide_min(wide a, wide b) { return _mm256_min_pd(a, b); }
HOT wide wide_fma(wide a, wide b, wide c) { return _mm256_fmadd_pd(a, b, c); }
HOT int wide_below(wide a, wide b) {
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
}
#else
HOT wide wide_min(wide a, wide b) { return -vec_max(-a, -b); }
HOT wide wide_fma(wide a, wide b, wide c) { return a * b + c; }
HOT int wide_below(wide a, wide b) {
    int mask = 0;
    for (int i = 0; i < WIDTH; i++) mask |= (LANE(a, i) < LANE(b, i)) << i;
    return mask;
}
#endif
#endif

/* A patch of a tile fills the registers: PATCH_ROWS by two vectors, or by one panel. */
#define PATCH_ROWS WIDE
#define PATCH_COLUMNS (WIDE == 8 ? 16 : 8)
#define PATCH_VECTORS (PATCH_COLUMNS / WIDE)
#define PANEL_VECTORS (8 / WIDE)

static inline int cpu_has_avx512(void) {
#if defined(__GNUC__) && defined(__x86_64__)
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
#else
    return 0;
#endif
}

#endif
