/* Elementary functions of four doubles.
 *
 * NumPy's float64 exp and log are scalar without AVX-512, and would cost half as
 * much as all the permutations. These are within a few units in the last place.
 */

#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

static inline vec vec_splat(double x) { return _mm256_set1_pd(x); }
static inline vec vec_abs(vec v) { return _mm256_andnot_pd(vec_splat(-0.0), v); }
static inline vec vec_sqrt(vec v) { return _mm256_sqrt_pd(v); }
static inline vec vec_max(vec a, vec b) { return _mm256_max_pd(a, b); }

/* For x <= 0: x = k ln 2 + r, and Taylor's series in r. Subnormals become 0. */
static inline vec vec_exp(vec x) {
    vec normal = _mm256_cmp_pd(x, vec_splat(-708.0), _CMP_GT_OQ);
    x = _mm256_and_pd(x, normal);
    /* Adding 1.5 * 2^52 rounds, and leaves the biased k in the lowest bits. */
    const double rounder = 0x1.8p52 + 1023;
    vec shifted = x * 0x1.71547652b82fep0 + rounder, k = shifted - rounder;
    vec r = (x - k * LN2_HIGH) - k * LN2_LOW, r2 = r * r;
    vec even = vec_splat(1 / 479001600.0), odd = vec_splat(1 / 6227020800.0);
    even = even * r2 + 1 / 3628800.0;  odd = odd * r2 + 1 / 39916800.0;
    even = even * r2 + 1 / 40320.0;    odd = odd * r2 + 1 / 362880.0;
    even = even * r2 + 1 / 720.0;      odd = odd * r2 + 1 / 5040.0;
    even = even * r2 + 1 / 24.0;       odd = odd * r2 + 1 / 120.0;
    even = even * r2 + 1 / 2.0;        odd = odd * r2 + 1 / 6.0;
    vec series = 1 + (r + r2 * (even + r * odd));
    vec power = (vec)_mm256_slli_epi64((__m256i)shifted, 52);
    return _mm256_and_pd(series * power, normal);
}

/* For normal x > 0: x = 2^k f with f near 1, and ln f = 2 artanh((f-1)/(f+1)). */
static inline vec vec_log(vec x) {
    const int64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    __m256i biased = _mm256_srli_epi64((__m256i)x + (one - root_half), 52);
    vec f = (vec)((__m256i)x - _mm256_slli_epi64(biased, 52) + one);
    vec k = (vec)(biased | (__m256i)vec_splat(0x1p52)) - (0x1p52 + 1023);
    vec s = (f - 1) / (f + 1), s2 = s * s, s4 = s2 * s2;
    vec even = vec_splat(2 / 19.0), odd = vec_splat(2 / 21.0);
    even = even * s4 + 2 / 15.0;  odd = odd * s4 + 2 / 17.0;
    even = even * s4 + 2 / 11.0;  odd = odd * s4 + 2 / 13.0;
    even = even * s4 + 2 / 7.0;   odd = odd * s4 + 2 / 9.0;
    even = even * s4 + 2 / 3.0;   odd = odd * s4 + 2 / 5.0;
    return k * LN2_HIGH + (2 * s + (s * s2 * (even + s2 * odd) + k * LN2_LOW));
}
