/* The error ensemble: one quantity's error in seven simulated runs, which see the same gains as the
 * real one. It only sizes covariances, so float is enough. */
#ifndef MVCP_ENSEMBLE_H
#define MVCP_ENSEMBLE_H

#include "vec4.h"

/* Lane 0 is 0 in a filter. In the rounds it holds the real run's correction, so that one
 * instruction serves all runs. */
enum { LANES = 8, REAL_RUN = 0, MEMBERS = LANES - 1 };

DEFINE_LANES(ensemble, float, LANES);

/* Of four states. */
typedef struct {
    ensemble axis[4];
} ensemble4;

INLINE void ensemble_clear(ensemble *e) {
    const ensemble zero = {{0}};
    EACH_PART(*e) PART(*e) = PART(zero);
}

/* out = factor a */
INLINE void ensemble_scale(ensemble *out, float factor, const ensemble *a) {
    EACH_PART(*out) PART(*out) = factor * PART(*a);
}

/* sum += factor a */
INLINE void ensemble_add(ensemble *sum, float factor, const ensemble *a) {
    EACH_PART(*sum) PART(*sum) += factor * PART(*a);
}

INLINE void ensemble_set_real_run(ensemble *e, float value) {
#if MVCP_SIMD == 32 && defined(SHUFFLE)
    const ensemble_part all = value - (ensemble_part){0};
    e->at = SHUFFLE(e->at, all, 8, 1, 2, 3, 4, 5, 6, 7);
#elif MVCP_SIMD == 16
    VECTOR(float, 4) first = e->parts[0];
    first[REAL_RUN] = value;
    e->parts[0] = first;
#else
    e->at[REAL_RUN] = value;
#endif
}

/* The sample covariance of two errors, about zero. */
INLINE float ensemble_covariance(const ensemble *a, const ensemble *b) {
    ensemble p;
    EACH_PART(p) PART(p) = PART(*a) * PART(*b);
#if MVCP_SIMD == 32 && defined(SHUFFLE)
    VECTOR(float, 4)
    sums = SHUFFLE(p.at, p.at, 0, 1, 2, 3) + SHUFFLE(p.at, p.at, 4, 5, 6, 7);
    sums += SHUFFLE(sums, sums, 2, 3, 0, 1);
    return (sums[0] + sums[1]) * (1.0f / MEMBERS);
#elif MVCP_SIMD == 16
    const VECTOR(float, 4) sums = p.parts[0] + p.parts[1];
    return ((sums[0] + sums[2]) + (sums[1] + sums[3])) * (1.0f / MEMBERS);
#else
    return (((p.at[0] + p.at[4]) + (p.at[2] + p.at[6])) +
            ((p.at[1] + p.at[5]) + (p.at[3] + p.at[7]))) *
           (1.0f / MEMBERS);
#endif
}

INLINE uint32_t hash32(uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x9E3779B1u;
    return (bits ^ bits >> 15) * 0x85EBCA77u;
}

/* +sigma or -sigma in each member, by the top seven bits. */
INLINE void ensemble_signs(ensemble *out, float sigma, uint32_t bits) {
#ifdef MVCP_SIMD
    DEFINE_LANES(words, uint32_t, LANES);
    const words shifts = {{0, 0, 1, 2, 3, 4, 5, 6}}, used = {{0, 1, 1, 1, 1, 1, 1, 1}};
    EACH_PART(*out)
    PART(*out) = sigma * (ensemble_part)((bits << PART(shifts) & PART(used) << 31) |
                                         PART(used) * 0x3F800000u);
#else
    out->at[REAL_RUN] = 0;
    for (int lane = 1; lane < LANES; lane++, bits <<= 1)
        out->at[lane] = (bits & 0x80000000u) ? -sigma : sigma;
#endif
}

/* Simulated noise. Two radios that know the same seed draw the same, so an error that they share
 * needs no message. */
INLINE void ensemble_draw(ensemble *out, real sigma, uint32_t seed) {
    ensemble_signs(out, (float)sigma, hash32(seed));
}

/* The next seed of a sequence. */
INLINE uint32_t next_seed(uint32_t *seed) {
    return *seed += 0x9E3779B9u;
}

INLINE void ensemble4_clear(ensemble4 *e) {
    UNROLL for (int k = 0; k < 4; k++) ensemble_clear(e->axis + k);
}

/* Vector by vector: GCC copies a struct in halves, and a vector stored so is slow to load. */
INLINE void ensemble4_copy(ensemble4 *to, const ensemble4 *from) {
    UNROLL for (int k = 0; k < 4; k++) EACH_PART(to->axis[k]) PART(to->axis[k]) =
        PART(from->axis[k]);
}

/* sum += factor e */
INLINE void ensemble4_add(ensemble4 *sum, float factor, const ensemble4 *e, int axes) {
    UNROLL for (int k = 0; k < axes; k++) ensemble_add(sum->axis + k, factor, e->axis + k);
}

/* sum += direction e */
INLINE void ensemble4_add_along(ensemble4 *sum, const vec4f *direction, const ensemble *e,
                                int axes) {
    UNROLL for (int k = 0; k < axes; k++) ensemble_add(sum->axis + k, vec4f_lane(direction, k), e);
}

/* sum += m e */
INLINE void ensemble4_add_product(ensemble4 *sum, const mat4f *m, const ensemble4 *e, int axes) {
    UNROLL for (int k = 0; k < axes; k++)
        ensemble4_add_along(sum, m->column + k, e->axis + k, axes);
}

#endif
