/* Odometry, an IMU and lever arms within a vehicle's epoch. */
#include "body.h"

#define LEVELLING R(0.3)       /* per second: how fast the IMU takes its mean force for gravity */
#define LEARNING_TIME R(2)     /* seconds over which corrections are summed */
#define RECKONED_SCALE R(0.03) /* the least prior sigma of the range scale, with odometry */
#define REST_SPEED R(0.15)     /* m/s */

fate mvcp_vehicle_reckon(vehicle *v, const model *m, const measurement *z) {
    const sensor *s = mvcp_sensor(z->sensor);
    const uint32_t stamp = stamp_at(m->stamp, (float)z->lag);
    real stated[3];
    const fate checked = s ? s->check(m, z, stated) : MVCP_FATE_INVALID;
    if (checked != MVCP_FATE_USED || !v->body)
        return checked != MVCP_FATE_USED ? checked : MVCP_FATE_NO_ROOM;
    fate met = MVCP_FATE_INVALID;
    if (WITH_ODOMETRY && z->sensor == SENSOR_ODOMETRY)
        met = mvcp_odometer_add(&v->body->odometer, stamp, z->value, stated);
    if (WITH_IMU && z->sensor == SENSOR_IMU)
        met = mvcp_strapdown_add(&v->body->strapdown, stamp, z->value, stated);
    v->body->states |= met == MVCP_FATE_USED ? s->states : 0;
    return met;
}

body_motion mvcp_body_motion(const struct body *b, const state_layout *layout, real widening) {
    body_motion motion = b->motion;
    const int turns = layout->at[STATE_HEADING] != NO_STATE;
    motion.layout = *layout;
    motion.by_odometry &= turns && layout->at[STATE_YAW_RATE_BIAS] != NO_STATE;
    motion.by_imu &= turns && layout->at[STATE_ACCEL_BIAS] != NO_STATE;
    motion.widening *= widening;
    motion.psd[0] *= widening;
    motion.psd[1] *= widening;
    return motion;
}

/* Chooses what the strapdown takes over from the filter. The tilt's error is in the world's frame,
 * and of use only as far as the heading is known. For the rest, the force must do. */
static void choose_corrections(vehicle *v, imu_increment *imu) {
    const filter *f = vehicle_output(v);
    const int16_t *at = v->layout.at;
    real known = 0;
    if (v->placed && at[STATE_ACCEL_BIAS] != NO_STATE && !v->body->motion.by_odometry) {
        const int h = at[STATE_HEADING];
        const real length2 = square(f->mean[h]) + square(f->mean[h + 1]);
        const real total = length2 + filter_variance(f, h) + filter_variance(f, h + 1);
        const real inverse[2] = {f->mean[h] / total, -f->mean[h + 1] / total};
        pair_turn(inverse, f->mean + at[STATE_TILT], imu->tilt);
        known = length2 / total;
    }
    const real rate = (1 - known) * LEVELLING / (1 + LEVELLING * v->body->motion.dt);
    for (int k = 0; k < 2; k++)
        imu->tilt[k] = real_clamp(imu->tilt[k] - rate * imu->impulse[k] / GRAVITY, -1, 1);
    for (int k = 0; v->placed && at[STATE_ACCEL_BIAS] != NO_STATE && k < 3; k++) {
        imu->gyro_bias[k] = f->mean[at[STATE_GYRO_BIAS] + k];
        imu->accel_bias[k] = f->mean[at[STATE_ACCEL_BIAS] + k];
    }
}

/* Of those in the cache; 0 if there is none. */
static real mean_range(const vehicle *v) {
    real mean = 0;
    for (int i = 0; v->cache && i < v->cache->count; i++)
        mean += v->cache->of[i].range / (real)v->cache->count;
    return mean;
}

/* A range's bias changes with the signal's strength, by centimetres over the first few metres. In a
 * small site that is percents of scale, which a reckoned track can tell from its own motion. */
void mvcp_body_restart(vehicle *v, const model *m) {
    const real reach = real_max(mean_range(v), 1);
    v->body->predicted_variance = 0;
    if (!(v->body->states & STATE_BIT(STATE_YAW_RATE_BIAS)) || !v->cache || !v->cache->count)
        return;
    const real sigma = real_max(NEAR_BIAS * m->options.range_bias / reach, RECKONED_SCALE);
    v->scale_prior = real_max(v->scale_prior, square(sigma));
}

/* A vehicle that stays among its radios turns about within their reach. That matters only where
 * ranges are so few that the track could stray as far, as when many antennas share a slow kit. */
static real damping_rate(const vehicle *v) {
    const real reach = mean_range(v);
    if (!v->placed || reach == 0)
        return 0;
    const filter *f = vehicle_output(v);
    const real doubt = vehicle_speed_variance(v) * (filter_variance(f, 0) + filter_variance(f, 1));
    return real_min(DAMPING * doubt / square(square(reach)), MOST_DAMPING);
}

void mvcp_body_begin(vehicle *v, const model *m) {
    struct body *b = v->body;
    body_motion *motion = &b->motion;
    motion->dt = m->dt;
    motion->flat = (uint8_t)m->flat;
    motion->widening = 1 + b->excess;
    motion->manoeuvre = (v->boost - 1) * v->motion[0].psd;
    for (int k = 0; k < 2; k++)
        motion->psd[k] = v->boost * v->motion[k].psd;
    if (WITH_ODOMETRY)
        motion->by_odometry =
            (uint8_t)mvcp_odometer_close(&b->odometer, m->stamp, &motion->odometry);
    if (WITH_IMU && b->strapdown.clock.rows) {
        motion->by_imu = (uint8_t)mvcp_strapdown_close(&b->strapdown, m->stamp, &motion->imu);
        if (motion->by_imu)
            choose_corrections(v, &motion->imu);
        mvcp_strapdown_correct(&b->strapdown, &motion->imu);
    } else {
        motion->by_imu = 0;
    }
    const real turn = motion->by_imu ? motion->imu.turn : motion->odometry.turn;
    b->turn_rate = vehicle_reckons(v) && m->dt > 0 ? turn / m->dt : 0;
    b->rests = 0;
    motion->damping = vehicle_reckons(v) ? 0 : 1 - 1 / (1 + damping_rate(v) * m->dt);
    motion->multipath[0] = motion->multipath[1] = 0;
    if (b->multipath > 0 && m->gnss_own > 0) {
        const real rate = m->dt / m->options.gnss_correlation;
        const real faster = rate * real_min(b->multipath, MULTIPATH_DECAY);
        motion->multipath[0] = faster / (1 + faster);
        motion->multipath[1] = 2 * rate * b->multipath / (1 + faster) / square(m->gnss_own);
    }
    motion->layout = v->layout;
}

/* The states whose corrections tell of the increments' noise. */
static int driven_states(const vehicle *v) {
    return v->body->motion.by_odometry ? POSITION : VELOCITY;
}

/* A quiet IMU may as well be cruising, so the track must say that it stands. */
static void take_rest(vehicle *v) {
    const real *velocity = vehicle_output(v)->mean + VELOCITY;
    const real doubt = vehicle_speed_variance(v), speed2 = dot3(velocity, velocity);
    v->body->rests =
        speed2 < square(REST_SPEED) + 3 * doubt && doubt < square(2 * REST_SPEED) && v->boost < 2;
    for (int of_gyro = 0; WITH_IMU && v->body->rests && of_gyro < 2; of_gyro++) {
        comparison c;
        real nis = 0;
        c.count = 3;
        mvcp_observe_rest(&v->body->motion, v->local.mean, of_gyro, c.rows);
        mvcp_vehicle_compare(v, &c);
        for (int k = 0; k < 3; k++)
            nis += square(c.innovation[k]) / c.variance[k];
        v->body->rests = nis < GATE;
        if (v->body->rests)
            mvcp_vehicle_correct(v, &c, 1);
    }
}

static real slow_error(const vehicle *v, const model *m, int axis) {
    const int own = v->layout.at[STATE_GNSS], shared = v->layout.at[STATE_GNSS_SHARED];
    return (own == NO_STATE ? 0 : m->gnss_own * v->local.mean[own + axis]) +
           (shared == NO_STATE ? 0 : m->gnss_shared * v->local.mean[shared + axis]);
}

/* Among buildings, fixes wander far faster than their sigma allows, and come back sooner. Left to
 * itself, the filter would bend the heading after them. */
static void learn_multipath(vehicle *v, const model *m, real kept) {
    struct body *b = v->body;
    for (int k = 0; k < 2; k++)
        b->wandered[k] = kept * b->wandered[k] + slow_error(v, m, k) - b->slow[k];
    const real usual = 2 * GNSS_SLOW * LEARNING_TIME / m->options.gnss_correlation;
    const real ratio = (square(b->wandered[0]) + square(b->wandered[1])) / usual;
    /* Ranges correct the slow error too, which is no wandering. */
    const int tells = vehicle_navigates(v) && b->motion.by_odometry && v->unranged > FORGET_TIME;
    const real wanted = tells ? MULTIPATH_GAIN * (ratio - MULTIPATH_FROM) : 0;
    b->multipath = real_clamp(real_max(wanted, b->multipath * kept), 0, R(1e4));
}

void mvcp_body_predicted(vehicle *v, const model *m) {
    struct body *b = v->body;
    const filter *f = vehicle_output(v);
    if (WITH_IMU && b->motion.by_imu && b->motion.imu.rests &&
        v->layout.at[STATE_ACCEL_BIAS] != NO_STATE)
        take_rest(v);
    const int first = driven_states(v);
    b->predicted[0] = f->mean[first];
    b->predicted[1] = f->mean[first + 1];
    b->predicted_variance = filter_variance(f, first) + filter_variance(f, first + 1);
    for (int k = 0; k < 2; k++)
        b->slow[k] = slow_error(v, m, k);
    mvcp_states_require(v, m, b->states);
}

/* By the test that adapt.c makes of constant velocity. */
int mvcp_body_adapt(vehicle *v, const model *m) {
    struct body *b = v->body;
    const filter *f = vehicle_output(v);
    const int first = driven_states(v);
    const real kept = LEARNING_TIME / (LEARNING_TIME + m->dt);
    const real taken =
        b->predicted_variance - filter_variance(f, first) - filter_variance(f, first + 1);
    const int reckoned = b->motion.by_odometry && !b->motion.odometry.climbs ? 1 : 2;
    if (b->predicted_variance == 0) /* the track has begun anew */
        return reckoned;
    b->variance = square(kept) * b->variance + real_max(taken, 0);
    for (int k = 0; k < 2; k++)
        b->sum[k] = kept * b->sum[k] + f->mean[first + k] - b->predicted[k];
    if (v->layout.at[STATE_GNSS] != NO_STATE)
        learn_multipath(v, m, kept);
    if (v->silence > COASTING_AFTER)
        return reckoned;
    const real ratio = (square(b->sum[0]) + square(b->sum[1])) / (b->variance + R(1e-20));
    const real change = R(0.3) * (1 - kept) * (real_min(ratio, 20) - 2);
    b->excess = real_clamp((1 + b->excess) * (1 + change), 1, R(1e4)) - 1;
    return reckoned;
}

void mvcp_body_arm(const vehicle *v, const real arm[3], real lag, real out[3]) {
    const int tilts = WITH_IMU && v->body && v->body->motion.by_imu;
    for (int k = 0; k < 3; k++)
        out[k] = tilts ? dot3(v->body->strapdown.attitude[k], arm) : arm[k];
    if (v->body && v->body->turn_rate != 0)
        angle_turn(v->body->turn_rate * lag, out, out);
}

real mvcp_body_reach(const vehicle *v, const real arm[3], real lag, real out[3]) {
    const filter *f = vehicle_output(v);
    const int h = v->placed ? v->layout.at[STATE_HEADING] : NO_STATE;
    const real unknown[2] = {0, 0};
    mvcp_body_arm(v, arm, lag, out);
    const real length2 = square(out[0]) + square(out[1]);
    pair_turn(h == NO_STATE ? unknown : f->mean + h, out, out);
    return length2 * (h == NO_STATE ? 1 : filter_variance(f, h) + filter_variance(f, h + 1)) / 2;
}
