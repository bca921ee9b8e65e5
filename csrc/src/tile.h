/* 4 x 4 matrices, and the four states with their probes that they act on. */
#ifndef MVCP_TILE_H
#define MVCP_TILE_H

#include "lanes.h"
#include "symmetric.h"

typedef struct {
    quad column[4];
} tile;

/* One quantity in the real run, and its error in the simulated ones. */
typedef struct {
    real mean;
    probe error;
} strand;

/* Four of them. */
typedef struct {
    quad mean;
    probe error[4];
} bundle;

INLINE void tile_add_diagonal(tile *t, quad diagonal) {
    for (int k = 0; k < 4; k++)
        t->column[k] = quad_add(t->column[k], quad_multiply(quad_unit(k), diagonal));
}

/* t += factor other */
INLINE void tile_step(tile *t, real factor, const tile *other) {
    for (int k = 0; k < 4; k++)
        quad_gain(t->column + k, factor, other->column + k);
}

/* t += a b' */
INLINE void tile_add_outer(tile *t, quad a, quad b) {
    for (int k = 0; k < 4; k++)
        EACH_LANE(4) t->column[k].at LANE += b.at[k] * a.at LANE;
}

/* t -= a[r] b[r]', for `count` of them */
INLINE void tile_less_outers(tile *t, const quad *a, const quad *b, int count) {
    for (int k = 0; k < 4; k++) {
        quad column = t->column[k];
        for (int r = 0; r < count; r++)
            EACH_LANE(4) column.at LANE -= quad_lane(b + r, k) * a[r].at LANE;
        t->column[k] = column;
    }
}

INLINE quad tile_row(const tile *t, int k) {
    return quad_of(t->column[0].at[k], t->column[1].at[k], t->column[2].at[k], t->column[3].at[k]);
}

INLINE quad tile_apply(const tile *t, quad v) {
    return quad_add(quad_step(quad_scale(v.at[0], t->column[0]), v.at[1], t->column[1]),
                    quad_step(quad_scale(v.at[2], t->column[2]), v.at[3], t->column[3]));
}

INLINE quad tile_apply_transposed(const tile *t, quad v) {
    return quad_of(quad_dot(t->column[0], v), quad_dot(t->column[1], v), quad_dot(t->column[2], v),
                   quad_dot(t->column[3], v));
}

/* The upper left 3 x 3 of a symmetric tile, packed. */
INLINE void tile_corner(const tile *t, real out[6]) {
    out[XX] = t->column[0].at[0];
    out[XY] = t->column[0].at[1];
    out[XZ] = t->column[0].at[2];
    out[YY] = t->column[1].at[1];
    out[YZ] = t->column[1].at[2];
    out[ZZ] = t->column[2].at[2];
}

INLINE tile tile_from_corner(const real m[6], real last) {
    const tile t = {{quad_of(m[XX], m[XY], m[XZ], 0), quad_of(m[XY], m[YY], m[YZ], 0),
                     quad_of(m[XZ], m[YZ], m[ZZ], 0), quad_of(0, 0, 0, last)}};
    return t;
}

INLINE real tile_corner_trace(const tile *t) {
    return t->column[0].at[0] + t->column[1].at[1] + t->column[2].at[2];
}

/* A pivot below this share of its diagonal entry is rounding: in `real`, and after `float`. */
#define TILE_PIVOT (64 * REAL_EPSILON)
#define NARROW_PIVOT R(64 * FLT_EPSILON)

/* The inverse of a symmetric positive tile, by L D L'. Pivots under the share `least` are raised,
 * so the result is always positive. They are found in pairs, to halve the wait for divisions. */
INLINE tile tile_invert(const tile *t, real least) {
    const quad c0 = t->column[0], c1 = t->column[1], c2 = t->column[2], c3 = t->column[3];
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
    const quad r1 = quad_of(-l1, 1, 0, 0), r2 = quad_of(x2, -m2, 1, 0);
    const quad r3 = quad_of(x3, y3, -n3, 1);
    const quad q1 = quad_scale(d1, r1), q2 = quad_scale(d2, r2), q3 = quad_scale(d3, r3);
    const tile inverse = {
        {quad_step(quad_step(quad_step(quad_of(d0, 0, 0, 0), -l1, q1), x2, q2), x3, q3),
         quad_step(quad_step(q1, -m2, q2), y3, q3), quad_step(q2, -n3, q3), q3}};
    return inverse;
}

/* sum += direction[r] s[r], for `count` of them */
INLINE void bundle_add_strands(bundle *sum, const quad *direction, const strand *s, int count) {
    float narrow[4][4];
    quad mean = sum->mean;
    for (int r = 0; r < count; r++) {
        quad_narrow(direction[r], narrow[r]);
        quad_gain(&mean, s[r].mean, direction + r);
    }
    sum->mean = mean;
    for (int k = 0; k < 4; k++) {
        probe error = sum->error[k];
        for (int r = 0; r < count; r++)
            probe_add(&error, narrow[r][k], &s[r].error);
        sum->error[k] = error;
    }
}

/* sum += direction' b */
INLINE void strand_add_projection(strand *sum, quad direction, const bundle *b) {
    float narrow[4];
    quad_narrow(direction, narrow);
    sum->mean += quad_dot(direction, b->mean);
    for (int k = 0; k < 4; k++)
        probe_add(&sum->error, narrow[k], b->error + k);
}

#ifdef MVCP_SMALL
#include "tile_small.h"
#endif

#endif
