/* The error ensemble: one quantity's error in seven simulated runs, which see the same gains as the
 * real one. It only sizes covariances, so float is enough. */
#ifndef MVCP_ENSEMBLE_H
#define MVCP_ENSEMBLE_H

#include "vec4.h"

/* Lane 0 is 0 in a filter. In the rounds it holds the real run's correction, so that one
 * instruction serves all runs. */
enum { LANES = 8, REAL_RUN = 0, MEMBERS = LANES - 1 };

DEFINE_LANES(ensemble_lanes, float, LANES);

typedef struct {
    ensemble_lanes at;
} ensemble;

/* Of four states. */
typedef struct {
    ensemble axis[4];
} ensemble4;

INLINE void ensemble_clear(ensemble *e) {
    const ensemble zero = {{0}};
    EACH_LANE(LANES) e->at LANE = zero.at LANE;
}

/* out = factor a */
INLINE void ensemble_scale(ensemble *out, float factor, const ensemble *a) {
    EACH_LANE(LANES) out->at LANE = factor * a->at LANE;
}

/* sum += factor a */
INLINE void ensemble_add(ensemble *sum, float factor, const ensemble *a) {
    EACH_LANE(LANES) sum->at LANE += factor * a->at LANE;
}

INLINE void ensemble_set_real_run(ensemble *e, float value) {
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    const VECTOR(float, LANES) all = value - (VECTOR(float, LANES)){0};
    e->at = __builtin_shufflevector(e->at, all, 8, 1, 2, 3, 4, 5, 6, 7);
#else
    e->at[REAL_RUN] = value;
#endif
}

/* The sample covariance of two errors, about zero. */
INLINE float ensemble_covariance(const ensemble *a, const ensemble *b) {
    ensemble p;
    EACH_LANE(LANES) p.at LANE = a->at LANE * b->at LANE;
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    VECTOR(float, 4)
    sums = __builtin_shufflevector(p.at, p.at, 0, 1, 2, 3) +
           __builtin_shufflevector(p.at, p.at, 4, 5, 6, 7);
    sums += __builtin_shufflevector(sums, sums, 2, 3, 0, 1);
    return (sums[0] + sums[1]) * (1.0f / MEMBERS);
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
    const VECTOR(uint32_t, LANES) shifts = {0, 0, 1, 2, 3, 4, 5, 6};
    const VECTOR(uint32_t, LANES) used = {0, 1, 1, 1, 1, 1, 1, 1};
    out->at = sigma * (VECTOR(float, LANES))((bits << shifts & used << 31) | used * 0x3F800000u);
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
    UNROLL for (int k = 0; k < 4; k++) EACH_LANE(LANES) to->axis[k].at LANE = from->axis[k].at LANE;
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
