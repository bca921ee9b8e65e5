/* The table of states, and where a filter keeps each. */
#ifndef MVCP_STATE_H
#define MVCP_STATE_H

#include "../math/real.h"
#include "../sensors/build.h"

/* A vehicle holds the kinds that its sensors need, in this order. */
typedef enum {
    STATE_POSITION,      /* m */
    STATE_OFFSET,        /* this radio's share of a range's offset, m */
    STATE_VELOCITY,      /* m/s */
    STATE_HEADING,       /* the yaw's cosine and sine, times the odometry's scale */
    STATE_YAW_RATE_BIAS, /* of the odometry, rad/s */
    STATE_TILT,        /* the error of the IMU's: the force toward +x and +y that it hides, in g */
    STATE_GYRO_BIAS,   /* what the IMU has yet to take out, rad/s; */
    STATE_ACCEL_BIAS,  /* and m/s^2 */
    STATE_GNSS,        /* the receiver's own slow error, in sigmas */
    STATE_GNSS_SHARED, /* the slow error that nearby receivers share, in sigmas */
    STATE_COMMON_OFFSET, /* the part of the offset that all radios share, m */
    STATE_SCALE,         /* by which all ranges read too long, less 1 */
    STATE_HEIGHT_ZERO,   /* what the height sensor reads at height 0, m */
    STATE_STATION,       /* a station's own offset, m: one for each station heard lately,
                          * and for each antenna of the vehicle's */
    STATE_KINDS
} state_kind;

enum {
    NO_STATE = -1,
    MAX_STATIONS = 9,
    MAX_ANTENNAS = 4 * WITH_ANTENNAS, /* whose offsets are states */
    MAX_STATES = 28 + 4 * WITH_BODY + 8 * WITH_IMU + MAX_ANTENNAS
};

typedef struct {
    uint8_t size;
    uint8_t shared; /* it is the same quantity in every vehicle */
    uint8_t draw;   /* sets its simulated errors apart, alike in every version of a neighbour */
} state_entry;

static const state_entry STATES[STATE_KINDS] = {
    [STATE_POSITION] = {3, 0, 0},       [STATE_OFFSET] = {1, 0, 1},
    [STATE_VELOCITY] = {3, 0, 2},       [STATE_HEADING] = {2, 0, 9},
    [STATE_YAW_RATE_BIAS] = {1, 0, 10}, [STATE_TILT] = {2, 0, 11},
    [STATE_GYRO_BIAS] = {3, 0, 12},     [STATE_ACCEL_BIAS] = {3, 0, 13},
    [STATE_GNSS] = {3, 0, 3},           [STATE_GNSS_SHARED] = {3, 1, 4},
    [STATE_COMMON_OFFSET] = {1, 1, 5},  [STATE_SCALE] = {1, 1, 6},
    [STATE_HEIGHT_ZERO] = {1, 0, 7},    [STATE_STATION] = {1, 0, 8},
};

/* A set of kinds. */
typedef uint32_t state_set;
#define STATE_BIT(kind) ((state_set)1 << (kind))
#define IMU_STATES                                                                                 \
    (STATE_BIT(STATE_TILT) | STATE_BIT(STATE_GYRO_BIAS) | STATE_BIT(STATE_ACCEL_BIAS))

/* The index of each kind's first state in a filter, or NO_STATE. */
typedef struct {
    int16_t at[STATE_KINDS];
} state_layout;

/* A first-order Gauss-Markov process over one epoch: x' = decay x + sigma w. A kind whose `prior`
 * variance is 0 is not estimated. */
typedef struct {
    real prior, decay, sigma;
} gauss_markov;

#endif
