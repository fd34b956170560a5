/* A vector of doubles, as wide as the compiler's target allows.
 *
 * The operators + - * / work on `vec` in every branch, so the kernels are written
 * once: four lanes with AVX2, two with any other GCC or Clang target, else one.
 */
#ifndef TWOSAMPLE_VECTOR_H
#define TWOSAMPLE_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX2__) && defined(__GNUC__)
#include <immintrin.h>
#define WIDTH 4
#elif defined(__GNUC__)
#define WIDTH 2
#else
#define WIDTH 1
#endif

#if WIDTH > 1
typedef double vec __attribute__((vector_size(8 * WIDTH)));
#define LANE(v, i) ((v)[i])
#else
typedef double vec;
#define LANE(v, i) (v)
#endif

static inline vec vec_load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
static inline void vec_store(double *p, vec v) { memcpy(p, &v, sizeof v); }

static inline double vec_sum(vec v) {
    double total = 0;
    for (int i = 0; i < WIDTH; i++) total += LANE(v, i);
    return total;
}

/* The lowest WIDTH bits as lanes of 0.0 and 1.0. */
static inline vec vec_bits(size_t bits) {
    static const double table[16][4] = {
        {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {1, 1, 0, 0},
        {0, 0, 1, 0}, {1, 0, 1, 0}, {0, 1, 1, 0}, {1, 1, 1, 0},
        {0, 0, 0, 1}, {1, 0, 0, 1}, {0, 1, 0, 1}, {1, 1, 0, 1},
        {0, 0, 1, 1}, {1, 0, 1, 1}, {0, 1, 1, 1}, {1, 1, 1, 1}};
    return vec_load(table[bits & 15]);
}

#if WIDTH == 4
#include "avx2_math.h"
#else
#define LANEWISE(expression) \
    vec out; \
    for (int i = 0; i < WIDTH; i++) LANE(out, i) = (expression); \
    return out;

static inline vec vec_splat(double x) { LANEWISE(x) }
static inline vec vec_abs(vec v) { LANEWISE(fabs(LANE(v, i))) }
static inline vec vec_sqrt(vec v) { LANEWISE(sqrt(LANE(v, i))) }
static inline vec vec_exp(vec v) { LANEWISE(exp(LANE(v, i))) }
static inline vec vec_log(vec v) { LANEWISE(log(LANE(v, i))) }
static inline vec vec_max(vec a, vec b) {
    LANEWISE(LANE(a, i) > LANE(b, i) ? LANE(a, i) : LANE(b, i))
}
#endif

static inline int popcount(uint64_t x) {
#if defined(__GNUC__)
    return __builtin_popcountll(x);
#else
    int count = 0;
    for (; x; x &= x - 1) count++;
    return count;
#endif
}

static inline int cpu_has_avx2(void) {
#if defined(__GNUC__) && defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

#endif
