/* An IMU's attitude, and the sums of its samples over an epoch. The filter holds only the errors of
 * the tilt and of the biases, which are moved back into here once an epoch (Groves, Principles of
 * GNSS, Inertial, and Multisensor Integrated Navigation Systems, 2013, 14.1.1). */
#include <string.h>

#include "reckoning.h"

#define IMU_PATIENCE R(0.15)     /* seconds for which a sample holds at least */
#define MOST_FORCE R(320)        /* m/s^2, and */
#define MOST_RATE R(70)          /* rad/s: twice the range of a consumer IMU */
#define SMOOTHING R(0.2)         /* seconds */
#define REST_TIME R(1)           /* for which the smoothed samples must stay within: */
#define REST_FORCE R(0.06)       /* m/s^2 */
#define REST_RATE R(0.03)        /* rad/s */
#define REST_SPEED_SIGMA R(0.02) /* m/s, over a second */

enum { FORCE = 0, RATE = 3 };

static fate check_imu(const model *m, const measurement *z, real variance[3]) {
    const real *force = z->value + FORCE, *rate = z->value + RATE, size = dot3(force, force);
    (void)m;
    /* Exact zeros are a driver's, since even a falling sensor has noise. */
    if (!(size > 0 && size < square(MOST_FORCE) && dot3(rate, rate) < square(MOST_RATE)))
        return MVCP_FATE_INVALID;
    return check_sigmas(z->sigma, variance);
}

const sensor mvcp_sensor_imu = {MVCP_IMU,  6,   2, STATE_BIT(STATE_HEADING) | IMU_STATES,
                                check_imu, NULL};

static void cross_product(const real a[3], const real b[3], real out[3]) {
    for (int k = 0; k < 3; k++)
        out[k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
}

/* Turns `v` by a small rotation vector, in Cayley's form with the angle right to fifth order. */
static void rotate_vector(const real angle[3], real v[3]) {
    const real scale = R(0.5) + dot3(angle, angle) / 24;
    const real g[3] = {scale * angle[0], scale * angle[1], scale * angle[2]};
    real once[3], twice[3];
    cross_product(g, v, once);
    cross_product(g, once, twice);
    for (int k = 0; k < 3; k++)
        v[k] += 2 * (once[k] + twice[k]) / (1 + dot3(g, g));
}

/* Makes the rows orthonormal again, keeping the direction of the last: up, as the body sees it. */
static void square_up(real r[3][3]) {
    cross_product(r[2], r[0], r[1]);
    cross_product(r[1], r[2], r[0]);
    for (int i = 0; i < 3; i++) {
        const real inverse = 1 / real_sqrt(dot3(r[i], r[i]));
        for (int k = 0; k < 3; k++)
            r[i][k] *= inverse;
    }
}

/* Takes the force for gravity alone. */
static void level_by(strapdown *s, const real force[3]) {
    const int upright = square(force[0]) < R(0.99) * dot3(force, force);
    for (int k = 0; k < 3; k++) {
        s->attitude[0][k] = k == (upright ? 0 : 1);
        s->attitude[2][k] = force[k];
    }
    square_up(s->attitude);
}

/* Follows a sample for `span` seconds, which may be negative. */
static void follow_sample(strapdown *s, const real sample[6], real span) {
    imu_increment *sum = &s->sum;
    real force[3], half[3];
    for (int k = 0; k < 3; k++) {
        force[k] = sample[FORCE + k] - s->bias[FORCE + k];
        half[k] = (s->bias[RATE + k] - sample[RATE + k]) * span / 2;
        sum->rate[k] -= 2 * half[k];
    }
    for (int i = 0; i < 3; i++) {
        rotate_vector(half, s->attitude[i]);
        const real impulse = dot3(s->attitude[i], force) * span;
        sum->travel[i] += (sum->impulse[i] + impulse / 2) * span;
        sum->impulse[i] += impulse;
        for (int k = 0; k < 3; k++)
            sum->attitude[i][k] += s->attitude[i][k] * span;
        rotate_vector(half, s->attitude[i]);
    }
    s->summed += span;
}

/* Noise shows in the change from one sample to the next, as does vibration. */
static void watch_samples(strapdown *s, const real row[6], real span, const real stated[2]) {
    const real blend = span / (span + SMOOTHING);
    for (int part = 0; part < 2; part++) {
        const real seen = square(distance3(row + 3 * part, s->sample + 3 * part)) / 6;
        s->noise[part] += blend * (real_max(seen, stated[part]) * span - s->noise[part]);
    }
    for (int k = 0; k < 6; k++)
        s->smooth[k] += blend * (row[k] - s->smooth[k]);
    s->still += span;
    if (distance3(s->smooth + FORCE, s->resting) > REST_FORCE ||
        distance3(s->smooth + RATE, s->bias + RATE) > REST_RATE) {
        memcpy(s->resting, s->smooth + FORCE, sizeof s->resting);
        s->still = 0;
    }
}

fate mvcp_strapdown_add(strapdown *s, uint32_t stamp, const real row[6], const real stated[2]) {
    row_clock *clock = &s->clock;
    const real span = clock_since(clock, stamp), ahead = clock->ahead;
    if (clock->rows && span <= 0)
        return span < 0 ? MVCP_FATE_LATE : MVCP_FATE_REPEATED;
    clock_expire(clock, span, IMU_PATIENCE);
    /* A sensor that reads in g, or leaves gravity out, never gets past this. */
    if (!clock->rows && real_abs(real_sqrt(dot3(row, row)) - GRAVITY) > GRAVITY / 3)
        return MVCP_FATE_INVALID;
    clock_tick(clock, stamp, IMU_PATIENCE);
    if (clock->rows == 1) {
        level_by(s, row);
        memcpy(s->smooth, row, sizeof s->smooth);
        s->still = 0;
    } else {
        real middle[6];
        for (int k = 0; k < 6; k++)
            middle[k] = (row[k] + s->sample[k]) / 2;
        follow_sample(s, s->sample, -ahead);
        follow_sample(s, middle, span);
        watch_samples(s, row, span, stated);
    }
    memcpy(s->sample, row, sizeof s->sample);
    return MVCP_FATE_USED;
}

int mvcp_strapdown_close(strapdown *s, uint32_t stamp, imu_increment *out) {
    row_clock *clock = &s->clock;
    const real age = clock_since(clock, stamp);
    clock_expire(clock, age, IMU_PATIENCE);
    const int whole = clock->whole && s->summed + age > clock->ahead;
    if (clock->rows)
        follow_sample(s, s->sample, age - clock->ahead);
    *out = s->sum;
    for (int k = 0; whole && k < 3; k++)
        out->rate[k] /= s->summed;
    out->impulse_variance = (square(ACCEL_NOISE) + s->noise[0]) * s->summed;
    /* Most of the change between a gyroscope's samples is real motion. */
    out->turn_variance = (square(GYRO_NOISE) + s->noise[1] / 4) * s->summed +
                         square(GYRO_SCALE) * dot3(out->rate, out->rate) * s->summed;
    out->rests = s->still > REST_TIME;
    memset(&s->sum, 0, sizeof s->sum);
    s->summed = 0;
    clock->ahead = age;
    clock->whole = clock->rows > 1;
    return whole;
}

void mvcp_strapdown_correct(strapdown *s, imu_increment *closed) {
    real(*r)[3] = s->attitude, pair[2];
    const real angle[3] = {-closed->tilt[1], closed->tilt[0], 0};
    if (!s->clock.rows)
        return;
    for (int k = 0; k < 3; k++) {
        real column[3] = {r[0][k], r[1][k], r[2][k]};
        rotate_vector(angle, column);
        for (int i = 0; i < 3; i++)
            r[i][k] = column[i];
        s->bias[FORCE + k] += closed->accel_bias[k];
        s->bias[RATE + k] += closed->gyro_bias[k];
    }
    closed->turn = mvcp_angle_of(r[0][0], r[1][0]);
    mvcp_angle_pair(-closed->turn, pair);
    for (int k = 0; k < 3; k++) {
        real column[2] = {r[0][k], r[1][k]};
        pair_turn(pair, column, column);
        r[0][k] = column[0];
        r[1][k] = column[1];
    }
    square_up(r);
}

void mvcp_observe_rest(const body_motion *motion, const real *mean, int of_gyro,
                       observation rows[3]) {
    const imu_increment *imu = &motion->imu;
    const int first = motion->layout.at[of_gyro ? STATE_GYRO_BIAS : STATE_VELOCITY];
    for (int k = 0; k < 3; k++) {
        rows[k].terms = 0;
        rows[k].innovation = of_gyro ? imu->rate[k] - imu->gyro_bias[k] : 0;
        rows[k].variance = of_gyro ? 4 * imu->turn_variance / square(motion->dt)
                                   : square(REST_SPEED_SIGMA) / motion->dt;
        observe_linear(rows + k, mean, first + k, 1);
    }
}
