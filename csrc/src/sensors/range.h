/* A range: (1 + scale) times the distance, plus the two radios' offsets, plus noise. These helpers
 * have no branch, so that loops over links vectorise. */
#ifndef MVCP_RANGE_H
#define MVCP_RANGE_H

#include "sensor.h"

typedef struct {
    real distance;
    real direction[3]; /* the Jacobian with respect to the gap */
    real residual;     /* the range less the distance */
    real innovation;   /* and less the scale's and the offsets' parts too */
} range_prediction;

/* `gap` is one radio's position less the other's, at the range's time. */
INLINE range_prediction range_predict(const model *m, real range, const real gap[3], real scale,
                                      real offsets) {
    const real known = m->options.range_scale > 0 ? m->options.range_scale - 1 : 0;
    range_prediction p;
    p.distance = real_sqrt(dot3(gap, gap) + R(1e-12)); /* never 0 */
    const real inverse = 1 / p.distance;
    for (int k = 0; k < 3; k++)
        p.direction[k] = gap[k] * inverse;
    p.residual = range - p.distance;
    p.innovation = p.residual - (known + scale) * p.distance - offsets;
    return p;
}

INLINE fate range_check(const model *m, real range, real sigma, real *variance) {
    const fate checked = check_value(range, sigma, m->options.range_sigma, variance);
    return fate_if(range >= MIN_SIGMA, checked, MVCP_FATE_INVALID);
}

/* The second-order variance of a range whose ends have the variance `across` its line. */
INLINE float range_curvature_variance(float across, float distance) {
    const float bias = float_min(across / float_max(distance, (float)MIN_SIGMA), 1e12f);
    return bias * bias / 2;
}

/* The row of a range between two vehicles of one filter, whose shared states are those of `a`.
 * Returns the distance. */
real mvcp_range_between(const model *m, const sensor_view *a, const sensor_view *b,
                        const measurement *z, real variance, observation *row);

#endif
