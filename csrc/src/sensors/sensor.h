/* The sensor interface. A sensor turns a measurement into rows of innovation, sparse Jacobian and
 * noise variance, at a state that it is given. It keeps nothing, and knows of no filter. */
#ifndef MVCP_SENSOR_H
#define MVCP_SENSOR_H

#include "../model.h"

/* In the order in which an epoch takes them. Those before SENSOR_RANGE involve no other radio. */
typedef enum { SENSOR_GNSS, SENSOR_HEIGHT, SENSOR_RANGE, SENSOR_KINDS } sensor_kind;

typedef mvcp_fate fate;

/* NaN means absent. */
typedef struct {
    sensor_kind sensor;
    real lag; /* its time less its epoch's, so not positive */
    real value[3], sigma[3];
    uint32_t key;    /* of the radio at a range's other end; */
    real station[3]; /* and its position, if it is a station */
} measurement;

enum { MAX_TERMS = 18, MAX_ROWS = 4 };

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
} sensor_view;

typedef struct {
    mvcp_input input; /* under which its fates are counted */
    int values;       /* of a measurement */
    state_set states; /* that it observes, besides position and velocity */
    /* MVCP_FATE_USED with each value's stated variance, 0 where it tells nothing; or why not. */
    fate (*check)(const model *m, const measurement *z, real variance[3]);
    /* Writes at most MAX_ROWS rows, and returns how many. `variance` is from `check`. */
    int (*observe)(const model *m, const sensor_view *view, const measurement *z,
                   const real variance[3], observation *rows);
} sensor;

extern const sensor mvcp_sensor_gnss, mvcp_sensor_height, mvcp_sensor_range;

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

/* The position `lag` seconds from the epoch. */
INLINE void view_position(const sensor_view *view, real lag, real out[3]) {
    const real *p = view->mean + view->layout->at[STATE_POSITION];
    const real *v = view->mean + view->layout->at[STATE_VELOCITY];
    for (int k = 0; k < 3; k++)
        out[k] = p[k] + lag * v[k];
}

/* Adds the terms of a Jacobian with respect to that position. */
INLINE void observe_position(observation *row, const sensor_view *view, real lag,
                             const real jacobian[3]) {
    for (int k = 0; k < 3; k++)
        observation_add(row, view->layout->at[STATE_POSITION] + k, jacobian[k]);
    for (int k = 0; lag != 0 && k < 3; k++)
        observation_add(row, view->layout->at[STATE_VELOCITY] + k, lag * jacobian[k]);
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
