/* The weighted least-squares fit of one point to ranges. Points are relative to `origin`. */
#ifndef MVCP_FIT_H
#define MVCP_FIT_H

#include "spheres.h"

#define UNLIMITED R(1e30)

typedef struct {
    const mvcp_spheres *spheres;
    uint8_t *excluded;
    const real *origin;
    real low, high; /* limits of z */
    real cap;       /* a range that would cost more costs this, and does not pull */
    real trust;     /* scales every weight; below 1 when the ranges are worse than stated */
} fit_problem;

typedef struct {
    real point[3];
    real cost, worst;    /* the sum and the largest of the squared, normalised residuals */
    real information[6]; /* J'WJ */
    real bending;        /* sqrt(sum of weight / distance^2): how fast the model leaves J */
    size_t capped;       /* ranges that cost `cap` */
} fit;

/* The squared, normalised residual of one range. */
real mvcp_fit_misfit(const fit_problem *problem, size_t i, const real point[3]);

/* Moves result->point downhill to a minimum, and fills in the rest. A start that costs more than
 * `ceiling` stays where it is. `held` is NULL, or a unit vector along which not to move. */
void mvcp_fit_descend(const fit_problem *problem, const real *held, real ceiling, fit *result);

/* The linearised covariance, kept finite where J has lost a rank. */
void mvcp_fit_linear_covariance(const fit_problem *problem, const fit *best, real covariance[6]);

/* Turns the linearised covariance into the likelihood's second moment about `best`, up to halfway
 * to `mirror` (NULL for none). `curvature` is the ranges' mean direction over their distance. */
void mvcp_fit_widen(const fit_problem *problem, const fit *best, const real *mirror,
                    const real curvature[3], real covariance[6]);

#endif
