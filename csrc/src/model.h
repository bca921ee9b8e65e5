/* What the estimators assume of motion and sensors, and how they treat a surprise. */
#ifndef MVCP_MODEL_H
#define MVCP_MODEL_H

#include "filter.h"
#include "tuning.h"

/* What became of a measurement. The names are in mvcp/_summarise.py, in this order. */
typedef enum {
    FATE_USED,
    FATE_DOWNWEIGHTED,
    FATE_TOO_LONG,
    FATE_TOO_SHORT,
    FATE_OUTLIER,
    FATE_INVALID,
    FATE_NO_INFORMATION,
    FATE_NO_POSITION, /* an end had none, so it could only help to find one */
    FATE_AMBIGUOUS,   /* the other end's position was */
    FATE_NO_ROUNDS,   /* a range between vehicles that do not exchange positions */
    FATE_LATE
} fate;

/* `lag` is the measurement's time less its epoch's, so it is not positive. NaN means absent. */
typedef struct {
    real range, sigma, lag;
} range_reading;

typedef struct {
    real position[3], sigma[3], lag;
} fix_reading;

#define MAX_LENGTH R(1e9)
#define MAX_ACROSS 1e14f /* m^2, of which float can still hold a curvature_variance */
#define MIN_SIGMA R(1e-3)
#define MAX_SIGMA R(1e6) /* and above: no information */

#define NUMBER real
#define NAMED(name) name
#include "surprise.h"
#ifdef MVCP_FLOAT
#define float_range_widening range_widening
#define float_curvature_variance curvature_variance
#else
#define NUMBER float
#define NAMED(name) float_##name
#include "surprise.h"
#endif

INLINE fate accepted(float widened) {
    return widened > 1 ? FATE_DOWNWEIGHTED : FATE_USED;
}

/* The options, and what follows from them for one epoch. */
typedef struct {
    mvcp_options options;
    uint32_t salt;      /* for noise that is new in this epoch */
    uint32_t slow_salt; /* for noise that lasts about WANDER_TIME */
    int flat;           /* z is fixed */
    int walled;         /* z has two limits, so its variance overstates its spread */
    real offsets;       /* 1 if they are estimated, else 0 */
    real wander_variance, station_variance, radio_variance;
    real fix_slow, fix_white; /* as shares of a fix's sigma, and of its variance */
    real blend;               /* of a running mean that forgets in about half a second */
    transition step;
    quad kick, renewal_sigma[2]; /* square roots of what `step` adds */
} model;

/* For the epoch at `time`, which follows one at `before`. Both are in microseconds. */
void mvcp_model_prepare(model *m, const mvcp_options *options, int64_t before, int64_t time);

INLINE real stated_sigma(const mvcp_options *options, const range_reading *r) {
    const real usual = options->range_sigma;
    return r->sigma == r->sigma ? r->sigma : usual;
}

INLINE real stated_variance(const mvcp_options *options, const range_reading *r) {
    return square(real_max(stated_sigma(options, r), MIN_SIGMA));
}

/* FATE_USED, with the range's stated variance, or why it cannot be used. */
INLINE fate check_range(const mvcp_options *options, const range_reading *r, real *variance) {
    const real sigma = stated_sigma(options, r);
    if (!(r->range >= MIN_SIGMA && r->range < MAX_LENGTH && sigma >= 0))
        return FATE_INVALID;
    if (sigma >= MAX_SIGMA)
        return FATE_NO_INFORMATION;
    *variance = stated_variance(options, r);
    return FATE_USED;
}

/* The same for a fix. An axis that tells nothing gets the variance 0. */
fate mvcp_check_fix(const fix_reading *fix, real variance[3]);

/* And on a plane, z tells nothing either. */
STAGE fate check_fix_within(const model *m, const fix_reading *fix, real variance[3]) {
    const fate checked = mvcp_check_fix(fix, variance);
    if (checked != FATE_USED || !m->flat)
        return checked;
    variance[2] = 0;
    return variance[0] + variance[1] > 0 ? FATE_USED : FATE_NO_INFORMATION;
}

INLINE mvcp_estimate unknown_estimate(void) {
    mvcp_estimate e;
    for (int k = 0; k < 6; k++)
        e.position[k / 2] = e.velocity[k / 2] = e.covariance[k] = (real)NAN;
    e.offset = e.offset_sigma = (real)NAN;
    e.status = MVCP_UNKNOWN;
    return e;
}

/* Brings an estimate within the height limits. */
void mvcp_estimate_confine(const model *m, mvcp_estimate *e);

#endif
