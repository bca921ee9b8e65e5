/* Dead reckoning. Rows of odometry and of an IMU are summed into one increment an epoch, which
 * then stands in for constant velocity. docs/sensors.md has the equations.
 *
 * The heading is the pair h = (cos yaw, sin yaw), times the odometry's scale, with no constraint on
 * its length. Motion and lever arms are linear in it, so that it is found from any start. */
#ifndef MVCP_RECKONING_H
#define MVCP_RECKONING_H

#include "../math/angle.h"
#include "../sensors/sensor.h"

#define GRAVITY R(9.80665)

/* Vectors are in the level frame that has the body's heading at the epoch's start. */
typedef struct {
    real travel[3], turn;
    real velocity[3]; /* at the epoch's end, and in the frame that the body has then */
    real travel_variance, turn_variance, velocity_variance;
    real biased; /* the seconds for which the yaw rate's bias has acted */
    int climbs;  /* it tells of z too */
} odometry_increment;

typedef struct {
    real impulse[3];     /* the integral of the specific force, */
    real travel[3];      /* and the integral of that */
    real attitude[3][3]; /* the integral of the rotation from the body */
    real turn;
    real impulse_variance, turn_variance;
    real rate[3]; /* the mean turn rate, less the bias, in the body's frame */
    int rests;
    /* What has since been moved from the filter's states into the strapdown's own. */
    real tilt[2], gyro_bias[3], accel_bias[3];
} imu_increment;

/* All that a prediction takes, besides the filter's own density. */
typedef struct {
    state_layout layout;
    uint8_t by_odometry, by_imu; /* which of the increments cover the epoch */
    uint8_t flat;
    real dt;
    real psd[2];       /* of the acceleration, on the axes that neither increment tells of */
    real damping;      /* the share of the horizontal velocity that is lost meanwhile */
    real widening;     /* multiplies the increments' variances */
    real manoeuvre;    /* a further psd, while measurements contradict the track */
    real multipath[2]; /* a further decay of the receiver's own slow error, and its variance */
    odometry_increment odometry;
    imu_increment imu;
} body_motion;

/* F and Q as a product of elementary steps, to be taken in order. A step is x[to] += value x[from],
 * where `from` is a state, or one of these. */
enum {
    FROM_ONE = -1,        /* the constant 1 */
    FROM_NOISE = -2,      /* new noise of unit variance */
    FROM_SAME_NOISE = -3, /* that of the step before, which was FROM_NOISE */
    MAX_STEPS = WITH_IMU ? 84 : 44
};

typedef struct {
    int count;
    struct step {
        int16_t to, from;
        real value;
    } steps[MAX_STEPS];
} step_list;

/* The motion, linearised at a density whose covariance has rows of `stride`. */
void mvcp_body_steps(const body_motion *motion, const real *mean, const real *covariance,
                     int stride, step_list *out);

/* The times of a sensor's rows. Its last row holds until the next, or until that is overdue. */
typedef struct {
    uint32_t last; /* microseconds, modulo 2^32 */
    real ahead;    /* seconds past that row for which it has been summed */
    real interval; /* the usual one between rows; 0 before the second */
    uint8_t rows;  /* in an unbroken run, up to 3 */
    uint8_t whole; /* the run has lasted since the last epoch */
} row_clock;

INLINE real clock_since(const row_clock *c, uint32_t stamp) {
    return (real)(int32_t)(stamp - c->last) * R(1e-6);
}

/* Ends the run if a row is overdue after `since` seconds. It never is before `patience`. */
INLINE void clock_expire(row_clock *c, real since, real patience) {
    if (real_abs(since) > real_max(R(2.5) * (c->interval > 0 ? c->interval : 1), patience))
        c->rows = c->whole = 0;
}

INLINE void clock_tick(row_clock *c, uint32_t stamp, real patience) {
    const real since = clock_since(c, stamp);
    clock_expire(c, since, patience);
    if (c->last && since > 0) {
        const real usual = c->interval > 0 ? c->interval : real_min(since, 1);
        c->interval = usual + (real_min(since, real_min(4 * usual, 2)) - usual) / 4;
    }
    c->last = stamp;
    c->ahead = 0;
    c->rows = (uint8_t)(c->rows + (c->rows < 3));
}

typedef struct {
    row_clock clock;
    real pose[4];  /* the last row's x, y, z and yaw; NaN after a row of speed and yaw rate */
    real twist[4]; /* their rates, in the body's frame */
    int doubted;   /* rows in a row that were too far from those */
    odometry_increment sum;
} odometer;

/* `stamp` is the row's time, and `stated` its two variances, which are 0 if it has none. */
fate mvcp_odometer_add(odometer *o, uint32_t stamp, const real row[6], const real stated[2]);

/* Ends the epoch at `stamp`. Returns whether the increment covers it. */
int mvcp_odometer_close(odometer *o, uint32_t stamp, odometry_increment *out);

typedef struct {
    row_clock clock;
    real attitude[3][3]; /* from the body to the increment's frame */
    real sample[6];      /* the last: specific force, and turn rate */
    real bias[6];
    real noise[2];   /* power spectral densities of the two */
    real smooth[6];  /* a running mean of the samples, */
    real resting[3]; /* the force when that last changed, */
    real still;      /* and the seconds since then */
    real summed;     /* seconds */
    imu_increment sum;
} strapdown;

fate mvcp_strapdown_add(strapdown *s, uint32_t stamp, const real row[6], const real stated[2]);

/* Ends the epoch at `stamp`. Returns whether the increment covers it. */
int mvcp_strapdown_close(strapdown *s, uint32_t stamp, imu_increment *out);

/* Takes over the increment's tilt and biases, and begins the next. Sets its `turn`. */
void mvcp_strapdown_correct(strapdown *s, imu_increment *closed);

/* Writes three rows for a body at rest: of its velocity, or else of its gyroscope's bias. */
void mvcp_observe_rest(const body_motion *motion, const real *mean, int of_gyro,
                       observation rows[3]);

/* The yaw and its sigma, from the heading's mean, and its covariance's first row and last entry. */
void mvcp_heading_report(const real h[2], const real first[2], real last, mvcp_estimate *out);

#endif
