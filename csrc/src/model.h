/* The options, and what follows from them for one epoch. */
#ifndef MVCP_MODEL_H
#define MVCP_MODEL_H

#include "motion/state.h"
#include "tuning.h"

#define MAX_LENGTH R(1e9) /* m; anything larger is invalid */
#define MIN_SIGMA R(1e-3) /* m; anything smaller counts as this */
#define MAX_ARM R(30)     /* m, on each axis */
#define MAX_SIGMA R(1e6)  /* m; from here on, no information */

typedef struct {
    mvcp_options options;
    real origin[3]; /* where positions are measured from, in the fleet's frame; zero unless set */
    int most_stations; /* whose offsets a vehicle tracks at once; MAX_STATIONS unless set */
    real dt;
    uint32_t stamp;     /* the epoch's microseconds, modulo 2^32 */
    uint32_t seed;      /* for simulated noise that is new in this epoch */
    uint32_t slow_seed; /* and for that which lasts about 8 s */
    int flat;           /* the height is fixed */
    int limited;        /* it is not, but has a limit */
    real psd[2];        /* of `accel` */
    gauss_markov process[STATE_KINDS];
    state_set estimated;        /* the kinds whose prior variance is not 0 */
    real link_variance;         /* of a link's own slow error, m^2 */
    real gnss_own, gnss_shared; /* the two slow parts of a fix's error, as shares of its sigma */
    real gnss_white;            /* the rest, as a share of its variance */
    real blend;                 /* this epoch's weight in a running mean over MEMORY */
    float softening;            /* of this epoch's links; see link_softening */
} model;

/* For the epoch at `time`, which follows one at `before`. Both are in microseconds. */
void mvcp_model_prepare(model *m, const mvcp_options *options, int64_t before, int64_t time);

/* The share of the smaller local variance along a link that adds to the link's own. */
INLINE float link_softening(int rounds) {
    return (float)(LOCAL_SOFTENING / (LOCAL_SOFTENING + (real)(rounds * rounds)));
}

INLINE int model_has_offsets(const model *m) {
    return (m->estimated & STATE_BIT(STATE_OFFSET)) != 0;
}

/* The z at which height is 0, under a position's x and y. `slope` is NULL, or gets its gradient. */
INLINE real level_surface(const model *m, const real position[2], real slope[2]) {
    const real *k = m->options.curvature;
    real drop = 0, depth = 1;
    const real x = position[0] + m->origin[0], y = position[1] + m->origin[1];
    if (k[0] > 0) {
        /* An ellipsoid that touches z = 0 at the frame's zero, cut off well short of its rim. */
        const real bulge = real_min(k[0] * x * x + k[1] * y * y, R(0.5) / k[0]);
        depth = real_sqrt(1 - k[0] * bulge);
        drop = bulge / (1 + depth);
    }
    if (slope) {
        slope[0] = -k[0] * x / depth;
        slope[1] = -k[1] * y / depth;
    }
    return -drop;
}

#endif
