/* The motion of a vehicle that has a heading: by its odometry, else by its IMU, else at constant
 * velocity with a heading that wanders. */
#include "reckoning.h"

#define UNKNOWN_YAW_SIGMA R(1.8138) /* of a uniform angle */

/* Where measurements contradict odometry, it has slipped. These are the variances of its turn and
 * its travel, over a second, for each unit of the psd that constant velocity would be given. */
#define MANOEUVRE_TURN R(0.003)
#define MANOEUVRE_TRAVEL R(0.1)
#define BIAS_MEMORY R(3) /* seconds for which an unknown bias tilts the same way */

/* Steps in the making. */
typedef struct {
    const body_motion *motion;
    const real *mean;
    step_list *list;
    int position, velocity, heading;
    real h[2], doubt; /* the heading's mean, and the trace of its covariance */
} builder;

static void add_step(const builder *b, int to, int from, real value) {
    if (value != 0)
        b->list->steps[b->list->count++] = (struct step){(int16_t)to, (int16_t)from, value};
}

static void add_noise(const builder *b, int first, int count, real variance) {
    for (int k = 0; k < count; k++)
        add_step(b, first + k, FROM_NOISE, real_sqrt(variance));
}

/* Two states gain a vector of the body's frame, turned by the heading. */
static void add_turned(const builder *b, int first, real x, real y) {
    add_step(b, first, b->heading, x);
    add_step(b, first, b->heading + 1, -y);
    add_step(b, first + 1, b->heading, y);
    add_step(b, first + 1, b->heading + 1, x);
}

static void drift(const builder *b, int axis, real span) {
    add_step(b, b->position + axis, b->velocity + axis, span);
}

/* A change of velocity in the epoch's middle, and what that leaves of white acceleration's Q. */
static void accelerate_at_random(const builder *b, int axis, real variance) {
    add_noise(b, b->velocity + axis, 1, variance);
    drift(b, axis, b->motion->dt / 2);
    add_noise(b, b->position + axis, 1, variance * square(b->motion->dt) / 12);
}

static void coast(const builder *b, int axis) {
    drift(b, axis, b->motion->dt / 2);
    add_step(b, b->velocity + axis, b->velocity + axis, axis < 2 ? -b->motion->damping : 0);
    accelerate_at_random(b, axis, b->motion->psd[axis / 2] * b->motion->dt);
}

/* A rotation is three shears (Paeth, 1986), which grow without bound toward half a turn. */
static void rotate_heading(builder *b, real angle, real scale) {
    real pair[2];
    mvcp_angle_pair(angle, pair);
    pair_turn(pair, b->h, b->h);
    const real sign = pair[0] < 0 ? -1 : 1, shear = -sign * pair[1] / (1 + sign * pair[0]);
    add_step(b, b->heading, b->heading + 1, shear);
    add_step(b, b->heading + 1, b->heading, sign * pair[1]);
    add_step(b, b->heading, b->heading + 1, shear);
    for (int k = 0; k < 2; k++)
        add_step(b, b->heading + k, b->heading + k, sign * scale - 1);
}

/* The heading turns by -jacobian times a state, beyond what its mean has turned it. */
static real turn_by_bias(const builder *b, int state, real jacobian) {
    add_step(b, b->heading, state, jacobian * b->h[1]);
    add_step(b, b->heading + 1, state, -jacobian * b->h[0]);
    return jacobian * b->mean[state];
}

/* The moments of a turn by a Gaussian angle, whose mean is linear in the biases. */
static void turn_heading(builder *b) {
    const body_motion *m = b->motion;
    const int16_t *at = m->layout.at;
    real angle = 0, variance = HEADING_WANDER * m->dt, share = m->by_imu, biased = 0;
    if (m->by_odometry) {
        variance = m->odometry.turn_variance + square(ODOMETRY_TURN_DRIFT) * m->dt;
        share *= variance / (variance + m->imu.turn_variance);
        angle = (1 - share) * m->odometry.turn;
        biased = turn_by_bias(b, at[STATE_YAW_RATE_BIAS], (1 - share) * m->odometry.biased);
    }
    if (m->by_imu) {
        variance = share * m->imu.turn_variance;
        angle += share * m->imu.turn;
        for (int k = 0; k < 3; k++)
            biased += turn_by_bias(b, at[STATE_GYRO_BIAS] + k, share * m->imu.attitude[2][k]);
    }
    if (m->by_odometry || m->by_imu)
        variance = variance * m->widening + MANOEUVRE_TURN * m->manoeuvre * m->dt;
    add_step(b, b->heading, FROM_ONE, -biased * b->h[1]);
    add_step(b, b->heading + 1, FROM_ONE, biased * b->h[0]);
    const real kept = real_exp(-variance), length2 = square(b->h[0]) + square(b->h[1]);
    rotate_heading(b, angle - biased, real_sqrt(kept));
    const real across = real_sqrt(kept * (1 - kept));
    if (across * b->h[0] != 0 && across * b->h[1] != 0) {
        add_step(b, b->heading, FROM_NOISE, -across * b->h[1]);
        add_step(b, b->heading + 1, FROM_SAME_NOISE, across * b->h[0]);
    }
    /* Noise in what the heading multiplies draws it toward 0, which it must not grow sure of. */
    const real least = m->by_odometry ? R(0.5) : R(0.9);
    const real lacking = real_max(least - length2 - b->doubt, 0) * m->dt / (m->dt + 1);
    const real scale = m->by_odometry ? square(ODOMETRY_SCALE_DRIFT) * m->dt : 0;
    add_noise(b, b->heading, 2,
              (square(1 - kept) * length2 + (1 - kept) * b->doubt + lacking) / 2 + scale);
}

static void follow_odometry(builder *b) {
    const body_motion *m = b->motion;
    const odometry_increment *o = &m->odometry;
    const int axes = o->climbs && !m->flat ? 3 : 2;
    const real variance = (o->travel_variance + square(ODOMETRY_CREEP) * m->dt) * m->widening +
                          MANOEUVRE_TRAVEL * m->manoeuvre * m->dt;
    add_turned(b, b->position, o->travel[0], o->travel[1]);
    add_noise(b, b->position, axes, variance);
    turn_heading(b);
    for (int k = 0; k < axes; k++)
        add_step(b, b->velocity + k, b->velocity + k, -1);
    add_turned(b, b->velocity, o->velocity[0], o->velocity[1]);
    add_noise(b, b->velocity, axes, o->velocity_variance + variance / m->dt);
    if (axes == 2) {
        coast(b, 2);
        return;
    }
    add_step(b, b->position + 2, FROM_ONE, o->travel[2]);
    add_step(b, b->velocity + 2, FROM_ONE, o->velocity[2]);
}

/* The tilt's error is held in the world's frame, where gravity leaks through it linearly. */
static void follow_imu(builder *b) {
    const body_motion *m = b->motion;
    const imu_increment *imu = &m->imu;
    const int tilt = m->layout.at[STATE_TILT], bias = m->layout.at[STATE_ACCEL_BIAS];
    const int axes = 3 - m->flat;
    real impulse[2];
    pair_turn(b->h, imu->impulse, impulse);
    for (int k = 0; k < axes; k++)
        drift(b, k, m->dt / 2);
    add_turned(b, b->velocity, imu->impulse[0], imu->impulse[1]);
    add_turned(b, b->position, imu->travel[0] - imu->impulse[0] * m->dt / 2,
               imu->travel[1] - imu->impulse[1] * m->dt / 2);
    for (int k = 0; k < 3; k++) {
        real column[3] = {imu->attitude[0][k], imu->attitude[1][k], imu->attitude[2][k]};
        pair_turn(b->h, column, column);
        for (int i = 0; i < axes; i++)
            add_step(b, b->velocity + i, bias + k, -column[i]);
    }
    for (int k = 0; k < 2; k++) {
        add_step(b, b->velocity + k, tilt + k, imu->impulse[2]);
        add_step(b, b->velocity + 2, tilt + k, m->flat ? 0 : -impulse[k]);
    }
    add_step(b, b->velocity + 2, FROM_ONE, m->flat ? 0 : imu->impulse[2] - GRAVITY * m->dt);
    for (int k = 0; k < axes; k++)
        accelerate_at_random(b, k, imu->impulse_variance * m->widening + m->manoeuvre * m->dt);
    if (m->flat)
        coast(b, 2);
}

/* The errors of the strapdown's tilt and biases, less what it has taken over. */
static void follow_strapdown(const builder *b, real bias_variance) {
    const body_motion *m = b->motion;
    const imu_increment *imu = &m->imu;
    const int16_t *at = m->layout.at;
    const int tilt = at[STATE_TILT];
    if (!m->by_imu) { /* it will level itself anew */
        for (int k = 0; k < 2; k++)
            add_step(b, tilt + k, tilt + k, -1);
        add_noise(b, tilt, 2, square(TILT_SIGMA));
        return;
    }
    for (int k = 0; k < 3; k++) {
        real column[2] = {-imu->attitude[1][k], imu->attitude[0][k]};
        pair_turn(b->h, column, column);
        add_step(b, tilt, at[STATE_GYRO_BIAS] + k, column[0]);
        add_step(b, tilt + 1, at[STATE_GYRO_BIAS] + k, column[1]);
    }
    add_turned(b, tilt, -imu->tilt[0], -imu->tilt[1]);
    /* A bias acts in an unknown direction for as long as the heading is unknown. */
    add_noise(b, tilt, 2,
              imu->turn_variance * m->widening + BIAS_MEMORY * b->doubt * bias_variance * m->dt);
}

void mvcp_body_steps(const body_motion *motion, const real *mean, const real *covariance,
                     int stride, step_list *out) {
    const int16_t *at = motion->layout.at;
    const int h = at[STATE_HEADING], gyro = at[STATE_GYRO_BIAS], diagonal = stride + 1;
    builder b = {motion,
                 mean,
                 out,
                 at[STATE_POSITION],
                 at[STATE_VELOCITY],
                 h,
                 {mean[h], mean[h + 1]},
                 covariance[h * diagonal] + covariance[(h + 1) * diagonal]};
    const int inertial = WITH_IMU && at[STATE_ACCEL_BIAS] != NO_STATE;
    out->count = 0;
    if (!(motion->dt > 0))
        return;
    if (inertial && motion->by_imu && !motion->by_odometry)
        follow_imu(&b);
    if (inertial)
        follow_strapdown(&b, covariance[gyro * diagonal]);
    if (WITH_ODOMETRY && motion->by_odometry) {
        follow_odometry(&b);
    } else {
        for (int k = 0; !motion->by_imu && k < 3; k++)
            coast(&b, k);
        turn_heading(&b);
    }
    for (int k = 0; at[STATE_GNSS] != NO_STATE && k < 3; k++) {
        add_step(&b, at[STATE_GNSS] + k, at[STATE_GNSS] + k, -motion->multipath[0]);
        add_noise(&b, at[STATE_GNSS] + k, 1, motion->multipath[1]);
    }
    for (int k = 0; inertial && motion->by_imu && k < 3; k++) {
        add_step(&b, gyro + k, FROM_ONE, -motion->imu.gyro_bias[k]);
        add_step(&b, at[STATE_ACCEL_BIAS] + k, FROM_ONE, -motion->imu.accel_bias[k]);
    }
}

void mvcp_heading_report(const real h[2], const real first[2], real last, mvcp_estimate *out) {
    const real length2 = square(h[0]) + square(h[1]) + R(1e-12);
    const real across =
        (square(h[1]) * first[0] - 2 * h[0] * h[1] * first[1] + square(h[0]) * last) / length2;
    const real along = (first[0] + last - across) / length2, angular = across / length2;
    /* Where the density reaches past 0, the vehicle may be facing the other way. */
    const real variance = angular * (1 + along) + 2 * square(along);
    out->yaw = mvcp_angle_of(h[0], h[1]);
    out->yaw_sigma = real_min(real_sqrt(real_max(variance, 0)), UNKNOWN_YAW_SIGMA);
}
