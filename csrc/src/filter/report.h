/* The one path from any method's mean and covariance to the estimate that a user gets. */
#ifndef MVCP_REPORT_H
#define MVCP_REPORT_H

#include "../math/symmetric.h"
#include "../model.h"

/* What a Gaussian filter cannot say of itself. */
typedef struct {
    mvcp_status status;
    real unmodelled; /* variance to add to each axis, m^2 */
    real rival[3];   /* from the position to another that the measurements could mean, */
    real rival_probability;
} integrity;

/* Completes an estimate whose position, velocity and covariance are a filter's: widens it by
 * `known`, sets its status, and brings it within the height limits. */
void mvcp_report(const model *m, const integrity *known, mvcp_estimate *e);

INLINE mvcp_estimate unknown_estimate(void) {
    mvcp_estimate e;
    for (int k = 0; k < 6; k++)
        e.position[k / 2] = e.velocity[k / 2] = e.covariance[k] = (real)NAN;
    e.offset = e.offset_sigma = e.yaw = e.yaw_sigma = (real)NAN;
    e.status = MVCP_UNKNOWN;
    return e;
}

/* The limits of z at a position's x and y. */
INLINE void height_limits(const model *m, const real position[2], real limits[2]) {
    const real level = level_surface(m, position, NULL);
    limits[0] = m->options.height[0] + level;
    limits[1] = m->options.height[1] + level;
}

/* The row that holds z within two limits: it measures their middle, just firmly enough to bring
 * z's variance down to a little over that of a uniform density, 1/12. Returns the row's variance,
 * or 0 if none is needed. */
INLINE real height_restraint(const real limits[2], real variance) {
    const real most = square(limits[1] - limits[0]) / 7 + R(1e-10);
    return variance > most && most < MAX_LENGTH ? most * variance / (variance - most) : 0;
}

/* By how much z is to be lowered, with the other states following by regression. The covariance
 * stays, since a limit is no measurement. */
INLINE real height_excess(const real limits[2], real z, real variance) {
    const real slack = real_sqrt(real_max(variance, 0)) / 2;
    return z - real_clamp(z, limits[0] - slack, limits[1] + slack);
}

#endif
