/* The sensor interface. A sensor turns a measurement into rows of innovation, sparse Jacobian and
 * noise variance, at a state that it is given. It keeps nothing, and knows of no filter. */
#ifndef MVCP_SENSOR_H
#define MVCP_SENSOR_H

#include "../model.h"

/* In the order in which an epoch takes them, but for the two that go into its prediction. Those
 * before SENSOR_RANGE involve no other vehicle. */
typedef enum {
    SENSOR_GNSS,
    SENSOR_HEIGHT,
    SENSOR_TDOA,
    SENSOR_ODOMETRY,
    SENSOR_IMU,
    SENSOR_RANGE,
    SENSOR_KINDS
} sensor_kind;

enum { POSITION_SENSORS = SENSOR_HEIGHT + 1 }; /* those that measure the position itself */

INLINE int sensor_reckons(sensor_kind kind) {
    return kind == SENSOR_ODOMETRY || kind == SENSOR_IMU;
}

typedef mvcp_fate fate;

/* NaN means absent. */
typedef struct {
    sensor_kind sensor;
    real lag;        /* its time less its epoch's, so not positive */
    real sigma[3];   /* of a range, and then of its station's position */
    uint32_t key;    /* of the radio at a range's other end; */
    real station[3]; /* and its position, if it is a station */
    real value[6]; /* from its fourth on, the fields serve only odometry, IMUs, antennas and TDoA */
    uint32_t reference; /* the key of a difference's other station */
    mvcp_antenna antenna;
} measurement;

/* A macro, as are others like it, so that what it guards is dropped even without optimisation. */
#define has_arm(z) (WITH_ANTENNAS && (z)->antenna.key)

enum { MAX_TERMS = 18 + 4 * WITH_ANTENNAS, MAX_ROWS = 4 };

/* innovation = sum of jacobian[k] (x - mean)[state[k]], plus noise of this variance */
typedef struct {
    real innovation, variance;
    int terms;
    int16_t state[MAX_TERMS];
    real jacobian[MAX_TERMS];
} observation;

/* One vehicle within a filter's state vector. A sensor leaves out the kinds that `layout` lacks. */
typedef struct {
    const real *mean;
    const state_layout *layout;
    int station;            /* the state of the measured station's offset, or NO_STATE */
    real noise;             /* multiplies the stated variance */
    real psd[2];            /* of the acceleration between the measurement and the epoch */
    const real *linearised; /* NULL, or the position at which to take the Jacobian */
    const real *arm;        /* NULL, or the antenna's place, before the heading turns it */
} sensor_view;

typedef struct {
    mvcp_input input;       /* under which its fates are counted */
    uint8_t values, sigmas; /* of a row in its table */
    state_set states;       /* that it observes, besides position and velocity */
    /* MVCP_FATE_USED with each value's stated variance, 0 where it tells nothing; or why not. */
    fate (*check)(const model *m, const measurement *z, real variance[3]);
    /* Writes at most MAX_ROWS rows, and returns how many. `variance` is from `check`. It is NULL
     * for a sensor that goes into the prediction. */
    int (*observe)(const model *m, const sensor_view *view, const measurement *z,
                   const real variance[3], observation *rows);
} sensor;

extern const sensor mvcp_sensor_gnss, mvcp_sensor_height, mvcp_sensor_range;
extern const sensor mvcp_sensor_tdoa, mvcp_sensor_odometry, mvcp_sensor_imu;

/* The distance from a point to a station, less that to a reference; and its Jacobian. */
real mvcp_difference_at(const real point[3], const real station[3], const real reference[3],
                        real jacobian[3]);

/* NULL if the build leaves it out. */
const sensor *mvcp_sensor(sensor_kind kind);

/* `yes` if the condition holds, with no branch that would keep a loop from vectorising. */
INLINE fate fate_if(int condition, fate yes, fate no) {
    const uint32_t mask = 0u - (uint32_t)condition;
    return (fate)(((uint32_t)yes & mask) | ((uint32_t)no & ~mask));
}

INLINE int fate_is_used(fate outcome) {
    return outcome <= MVCP_FATE_DOWNWEIGHTED;
}

/* ---- For the sensors' own files ------------------------------------------------------------- */

INLINE void observation_add(observation *row, int state, real jacobian) {
    row->state[row->terms] = (int16_t)state;
    row->jacobian[row->terms] = jacobian;
    row->terms += jacobian != 0;
}

/* Adds a state on which the measurement depends linearly, if there is one. */
INLINE void observe_linear(observation *row, const real *mean, int state, real jacobian) {
    if (state < 0)
        return;
    observation_add(row, state, jacobian);
    row->innovation -= jacobian * mean[state];
}

/* The antenna's position `lag` seconds from the epoch. */
INLINE void view_position(const sensor_view *view, real lag, real out[3]) {
    const real *p = view->mean + view->layout->at[STATE_POSITION];
    const real *v = view->mean + view->layout->at[STATE_VELOCITY];
    for (int k = 0; k < 3; k++)
        out[k] = p[k] + lag * v[k];
    if (!WITH_ANTENNAS || !view->arm)
        return;
    const int h = view->layout->at[STATE_HEADING];
    out[2] += view->arm[2];
    if (h != NO_STATE) {
        out[0] += view->mean[h] * view->arm[0] - view->mean[h + 1] * view->arm[1];
        out[1] += view->mean[h + 1] * view->arm[0] + view->mean[h] * view->arm[1];
    }
}

/* Adds the terms of a Jacobian with respect to that position. */
INLINE void observe_position(observation *row, const sensor_view *view, real lag,
                             const real jacobian[3]) {
    for (int k = 0; k < 3; k++)
        observation_add(row, view->layout->at[STATE_POSITION] + k, jacobian[k]);
    for (int k = 0; lag != 0 && k < 3; k++)
        observation_add(row, view->layout->at[STATE_VELOCITY] + k, lag * jacobian[k]);
    if (!WITH_ANTENNAS || !view->arm || view->layout->at[STATE_HEADING] == NO_STATE)
        return;
    const int h = view->layout->at[STATE_HEADING];
    observation_add(row, h, jacobian[0] * view->arm[0] + jacobian[1] * view->arm[1]);
    observation_add(row, h + 1, jacobian[1] * view->arm[0] - jacobian[0] * view->arm[1]);
}

/* The two stated variances of a row of odometry or of an IMU; 0 where none is stated. */
INLINE fate check_sigmas(const real sigma[2], real variance[2]) {
    for (int k = 0; k < 2; k++)
        variance[k] = sigma[k] == sigma[k] ? square(sigma[k]) : 0;
    return sigma[0] < 0 || sigma[1] < 0                     ? MVCP_FATE_INVALID
           : sigma[0] >= MAX_SIGMA || sigma[1] >= MAX_SIGMA ? MVCP_FATE_NO_INFORMATION
                                                            : MVCP_FATE_USED;
}

/* One value's stated variance, by the rules of `check`. `usual` stands in for an absent sigma. */
INLINE fate check_value(real value, real sigma, real usual, real *variance) {
    sigma = sigma == sigma ? sigma : usual;
    *variance = sigma < MAX_SIGMA ? square(real_max(sigma, MIN_SIGMA)) : 0;
    return fate_if((real_abs(value) < MAX_LENGTH) & (sigma >= 0),
                   fate_if(sigma < MAX_SIGMA, MVCP_FATE_USED, MVCP_FATE_NO_INFORMATION),
                   MVCP_FATE_INVALID);
}

#endif
