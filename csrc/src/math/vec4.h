/* Vectors of four and 4 x 4 matrices. The `f` types are float in every build. They hold Jacobians
 * and corrections, never positions, so they serve however far off the origin is. */
#ifndef MVCP_VEC4_H
#define MVCP_VEC4_H

#include "lanes.h"
#include "symmetric.h"

/* For helpers that pass a vec4 by value. A build for size would call them, through the stack. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define BY_VALUE static inline __attribute__((always_inline))
#else
#define BY_VALUE INLINE
#endif

DEFINE_LANES(vec4, real, 4);
DEFINE_LANES(vec4f, float, 4);

typedef struct {
    vec4 column[4];
} mat4;

typedef struct {
    vec4f column[4];
} mat4f;

BY_VALUE vec4 vec4_of(real a, real b, real c, real d) {
    const vec4 v = {{a, b, c, d}};
    return v;
}

BY_VALUE vec4 vec4_load(const real *numbers) {
#if MVCP_SIMD == 16
    vec4 v;
    EACH_PART(v) PART(v) = ((const vec4_part *)numbers)[part];
    return v;
#else
    return vec4_of(numbers[0], numbers[1], numbers[2], numbers[3]);
#endif
}

BY_VALUE void vec4_store(real *numbers, vec4 v) {
    EACH_PART(v) PART_OF_ARRAY(vec4, numbers) = PART(v);
}

BY_VALUE vec4 vec4_scale(real factor, vec4 a) {
    EACH_PART(a) PART(a) *= factor;
    return a;
}

BY_VALUE vec4 vec4_multiply(vec4 a, vec4 b) {
    EACH_PART(a) PART(a) *= PART(b);
    return a;
}

/* sum + factor a */
BY_VALUE vec4 vec4_add(vec4 sum, real factor, vec4 a) {
    EACH_PART(sum) PART(sum) += factor * PART(a);
    return sum;
}

/* Lane k, read from memory: see KEEP_IN_MEMORY. */
INLINE float vec4f_lane(const vec4f *a, int k) {
#if MVCP_SIMD == 32
    typedef float __attribute__((may_alias)) lane;
    return ((const lane *)a)[k];
#else
    return a->at[k];
#endif
}

/* sum += factor a */
INLINE void vec4f_add(vec4f *sum, float factor, const vec4f *a) {
    EACH_PART(*sum) PART(*sum) += factor * PART(*a);
}

INLINE void vec4f_narrow(vec4f *out, vec4 a) {
#ifdef MVCP_SIMD
    typedef VECTOR(real, 4) whole;
    EACH_PART(*out) PART(*out) = __builtin_convertvector(*(const whole *)&a, vec4f_part);
#else
    EACH_PART(a) PART(*out) = (float)PART(a);
#endif
}

INLINE vec4 vec4f_widen(const vec4f *a) {
    return vec4_of((real)a->at[0], (real)a->at[1], (real)a->at[2], (real)a->at[3]);
}

/* m += factor other */
INLINE void mat4_add(mat4 *m, real factor, const mat4f *other) {
    UNROLL for (int k = 0; k < 4; k++) m->column[k] =
        vec4_add(m->column[k], factor, vec4f_widen(other->column + k));
}

/* A pivot below this share of its diagonal entry is rounding: in `real`, and after `float`. */
#define REAL_PIVOT (64 * REAL_EPSILON)
#define FLOAT_PIVOT R(64 * FLT_EPSILON)

/* The inverse of a symmetric positive matrix, by L D L'. Pivots under the share `least` are raised,
 * so the result is always positive. They are found in pairs, to halve the wait for divisions. */
INLINE void mat4_invert(mat4 *out, const mat4 *m, real least) {
    const vec4 c0 = m->column[0], c1 = m->column[1], c2 = m->column[2], c3 = m->column[3];
    const real first = c0.at[0] * c1.at[1];
    const real d0 = 1 / c0.at[0], l1 = c0.at[1] * d0, l2 = c0.at[2] * d0, l3 = c0.at[3] * d0;
    const real d1 = c0.at[0] / real_max(first - square(c0.at[1]), least * first);
    const real s2 = c1.at[2] - l1 * c0.at[2], s3 = c1.at[3] - l1 * c0.at[3];
    const real m2 = s2 * d1, m3 = s3 * d1;
    const real third = real_max(c2.at[2] - l2 * c0.at[2] - m2 * s2, least * c2.at[2]);
    const real s = c2.at[3] - l2 * c0.at[3] - m2 * s3, last = c3.at[3] - l3 * c0.at[3] - m3 * s3;
    const real d2 = 1 / third, n3 = s * d2;
    const real d3 = third / real_max(third * last - s * s, third * (least * c3.at[3]));
    /* The rows of L's inverse. */
    const real x2 = l1 * m2 - l2, y3 = m2 * n3 - m3, x3 = l1 * m3 - l3 - n3 * x2;
    const vec4 q1 = vec4_scale(d1, vec4_of(-l1, 1, 0, 0));
    const vec4 q2 = vec4_scale(d2, vec4_of(x2, -m2, 1, 0));
    const vec4 q3 = vec4_scale(d3, vec4_of(x3, y3, -n3, 1));
    out->column[0] = vec4_add(vec4_add(vec4_add(vec4_of(d0, 0, 0, 0), -l1, q1), x2, q2), x3, q3);
    out->column[1] = vec4_add(vec4_add(q1, -m2, q2), y3, q3);
    out->column[2] = vec4_add(q2, -n3, q3);
    out->column[3] = q3;
}

INLINE void mat4f_clear(mat4f *m) {
    const vec4f zero = {{0, 0, 0, 0}};
    UNROLL for (int k = 0; k < 4; k++) m->column[k] = zero;
}

INLINE void mat4f_narrow(mat4f *out, const mat4 *m) {
    UNROLL for (int k = 0; k < 4; k++) vec4f_narrow(out->column + k, m->column[k]);
}

INLINE void mat4f_widen(mat4 *out, const mat4f *m) {
    UNROLL for (int k = 0; k < 4; k++) out->column[k] = vec4f_widen(m->column + k);
}

/* m += factor other */
INLINE void mat4f_add(mat4f *m, float factor, const mat4f *other) {
    UNROLL for (int k = 0; k < 4; k++) vec4f_add(m->column + k, factor, other->column + k);
}

/* m += weight a a'. Here and below, `axes` is 4, or 3 to skip a fourth that is zero. */
INLINE void mat4f_add_outer(mat4f *m, float weight, const vec4f *a, int axes) {
    vec4f weighted = *a;
    EACH_PART(weighted) PART(weighted) *= weight;
    UNROLL for (int k = 0; k < axes; k++) vec4f_add(m->column + k, vec4f_lane(a, k), &weighted);
}

/* a' m a */
INLINE float mat4f_quadratic(const mat4f *m, const vec4f *a, int axes) {
    vec4f image = m->column[0];
    EACH_PART(image) PART(image) *= vec4f_lane(a, 0);
    UNROLL for (int k = 1; k < axes; k++) vec4f_add(&image, vec4f_lane(a, k), m->column + k);
    EACH_PART(image) PART(image) *= PART(*a);
    return (image.at[0] + image.at[2]) + (image.at[1] + image.at[3]);
}

#endif
