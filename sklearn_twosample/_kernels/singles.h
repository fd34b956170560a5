/* The widest vector of floats, for a first look at the distances. */
#ifndef TWOSAMPLE_SINGLES_H
#define TWOSAMPLE_SINGLES_H

#include "wide.h"

#if WIDE > 1
#define SINGLES (2 * WIDE)
typedef float singles __attribute__((vector_size(4 * SINGLES)));
#else
#define SINGLES 1
typedef float singles;
#endif

HOT singles singles_load(const float *p) { singles v; memcpy(&v, p, sizeof v); return v; }
HOT singles singles_splat(float x) { singles zero = {0}; return x - zero; }

HOT uint32_t singles_below(singles a, singles b) {
#if WIDE == 8
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
#elif WIDE == 4
    return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
#else
    uint32_t mask = 0;
    for (int i = 0; i < SINGLES; i++) mask |= (LANE(a, i) < LANE(b, i)) << i;
    return mask;
#endif
}

#endif
