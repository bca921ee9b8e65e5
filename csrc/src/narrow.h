/* A quad and a tile in float, which the rounds use in every build. Their numbers are slopes and
 * corrections, and never places, so float serves however far off the origin is.
 *
 * `axes` is 4, or 3 to allow skipping the work on a fourth state that is not in use. */
#ifndef MVCP_NARROW_H
#define MVCP_NARROW_H

#include <string.h>

#include "tile.h"

#ifdef MVCP_FLOAT
typedef quad narrow;
typedef tile narrow_tile;
#define narrow_gain quad_gain
#define narrow_lane quad_lane
#define narrow_tile_step tile_step
#define tile_widen(n) (*(n))
#define narrow_tile_add_square(t, weight, a, axes) tile_add_outer(t, quad_scale(weight, *(a)), *(a))
#define narrow_tile_quadratic(t, a, axes) ((void)(axes), quad_dot(tile_apply(t, *(a)), *(a)))

COMMON void tile_narrow(narrow_tile *out, const tile *t) {
    *out = *t;
}
#else
#ifdef MVCP_SIMD
typedef VECTOR(float, 4) narrow_lanes;
#else
typedef float narrow_lanes[4];
#endif

typedef struct {
    narrow_lanes at;
} narrow;

typedef struct {
    narrow column[4];
} narrow_tile;

/* sum += factor a */
INLINE void narrow_gain(narrow *sum, float factor, const narrow *a) {
    EACH_LANE(4) sum->at LANE += factor * a->at LANE;
}

/* As quad_lane. */
INLINE float narrow_lane(const narrow *a, int k) {
#ifdef MVCP_SIMD
    typedef float __attribute__((may_alias)) lane;
    return ((const lane *)a)[k];
#else
    return a->at[k];
#endif
}

INLINE void tile_narrow(narrow_tile *out, const tile *t) {
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++)
        quad_narrow(t->column[k], (float *)(out->column + k));
}

INLINE tile tile_widen(const narrow_tile *n) {
    tile t;
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++) {
        const narrow *c = n->column + k;
        t.column[k] = quad_of((real)c->at[0], (real)c->at[1], (real)c->at[2], (real)c->at[3]);
    }
    return t;
}

/* t += factor other */
INLINE void narrow_tile_step(narrow_tile *t, float factor, const narrow_tile *other) {
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++)
        narrow_gain(t->column + k, factor, other->column + k);
}

/* t += weight a a' */
INLINE void narrow_tile_add_square(narrow_tile *t, float weight, const narrow *a, int axes) {
    narrow weighted = *a;
    EACH_LANE(4) weighted.at LANE *= weight;
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++)
        narrow_gain(t->column + k, narrow_lane(a, k), &weighted);
}

/* a' t a */
INLINE float narrow_tile_quadratic(const narrow_tile *t, const narrow *a, int axes) {
    narrow image = t->column[0];
    EACH_LANE(4) image.at LANE *= narrow_lane(a, 0);
    UNROLL_FOR_SPEED for (int k = 1; k < axes; k++)
        narrow_gain(&image, narrow_lane(a, k), t->column + k);
    EACH_LANE(4) image.at LANE *= a->at LANE;
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    image.at += __builtin_shufflevector(image.at, image.at, 2, 3, 0, 1);
    return image.at[0] + image.at[1];
#else
    return (image.at[0] + image.at[2]) + (image.at[1] + image.at[3]);
#endif
}
#endif

INLINE narrow narrow_zero(void) {
    const narrow zero = {{0, 0, 0, 0}};
    return zero;
}

INLINE narrow_tile narrow_tile_zero(void) {
    const narrow_tile zero = {{narrow_zero(), narrow_zero(), narrow_zero(), narrow_zero()}};
    return zero;
}

STAGE narrow narrow_load(const float numbers[4]) {
    narrow n;
    memcpy(&n, numbers, sizeof n);
    return n;
}

#endif
