/* Odometry: poses in a drifting frame, or a speed and a yaw rate that hold until the next row. */
#include <string.h>

#include "reckoning.h"

#define ODOMETRY_PATIENCE R(0.35) /* seconds for which a row holds at least */

enum { X, Y, Z, YAW, SPEED, YAW_RATE };

static int is_pose(const real row[6]) {
    return row[X] == row[X] || row[Y] == row[Y] || row[YAW] == row[YAW];
}

static fate check_odometry(const model *m, const measurement *z, real variance[3]) {
    const real *row = z->value;
    const real size = is_pose(row) ? real_abs(row[X]) + real_abs(row[Y]) + real_abs(row[YAW]) +
                                         (row[Z] == row[Z] ? real_abs(row[Z]) : 0)
                                   : (real_abs(row[SPEED]) + real_abs(row[YAW_RATE])) * R(1e6);
    (void)m;
    return size < MAX_LENGTH ? check_sigmas(z->sigma, variance) : MVCP_FATE_INVALID;
}

const sensor mvcp_sensor_odometry = {
    MVCP_ODOMETRY,  6,   2, STATE_BIT(STATE_HEADING) | STATE_BIT(STATE_YAW_RATE_BIAS),
    check_odometry, NULL};

/* The length of an arc's chord, over the arc's own. */
static real chord_ratio(real turn) {
    real half[2];
    mvcp_angle_pair(turn / 2, half);
    return real_abs(turn) > R(1e-4) ? 2 * half[1] / turn : 1;
}

/* Follows the twist for `span` seconds, which may be negative. */
static void follow_twist(odometer *o, real span) {
    odometry_increment *sum = &o->sum;
    const real turn = o->twist[YAW] * span, length = chord_ratio(turn) * span;
    real along[2];
    angle_turn(sum->turn + turn / 2, o->twist, along);
    sum->travel[X] += length * along[X];
    sum->travel[Y] += length * along[Y];
    sum->travel[Z] += span * o->twist[Z];
    sum->turn += turn;
    /* Wheels that stand read exactly 0, whatever their bias. */
    sum->biased += o->twist[X] != 0 || o->twist[YAW] != 0 ? span : 0;
}

/* The constant twist that leads from the last pose to this one. */
static void twist_to(const odometer *o, const real pose[4], real span, real twist[4]) {
    const real turn = angle_wrap(pose[YAW] - o->pose[YAW]), length = chord_ratio(turn) * span;
    const real chord[2] = {(pose[X] - o->pose[X]) / length, (pose[Y] - o->pose[Y]) / length};
    const real climb = (pose[Z] - o->pose[Z]) / span;
    angle_turn(-o->pose[YAW] - turn / 2, chord, twist);
    twist[Z] = climb == climb ? climb : 0;
    twist[YAW] = turn / span;
}

/* Whether no vehicle could change its twist so much. The noise of poses counts over their span. */
static int is_jump(const real change[2], real span, int of_poses) {
    const real noise = of_poses ? real_max(R(0.1) / span, 1) : 2;
    return change[0] > noise + 10 * span || change[1] > noise + (of_poses ? 20 : 60) * span;
}

fate mvcp_odometer_add(odometer *o, uint32_t stamp, const real row[6], const real stated[2]) {
    row_clock *clock = &o->clock;
    const int posed = is_pose(row);
    const real span = clock_since(clock, stamp), ahead = clock->ahead;
    if (clock->rows && span <= 0)
        return span < 0 ? MVCP_FATE_LATE : MVCP_FATE_REPEATED;
    if (posed != (o->pose[X] == o->pose[X]))
        clock->rows = clock->whole = 0;
    clock_tick(clock, stamp, ODOMETRY_PATIENCE);
    real twist[4] = {row[SPEED], 0, 0, row[YAW_RATE]};
    if (posed && clock->rows > 1)
        twist_to(o, row, span, twist);
    memcpy(o->pose, row, sizeof o->pose);
    if (posed && clock->rows == 1)
        return MVCP_FATE_USED;

    const real change[2] = {distance3(twist, o->twist), real_abs(twist[YAW] - o->twist[YAW])};
    const int jump = clock->rows > 1 + posed && is_jump(change, span, posed);
    o->doubted = jump ? o->doubted + 1 : 0;
    /* A spike in poses spoils two steps. After more, it is the twist that was wrong. */
    const int bridged = jump && clock->whole && o->doubted <= 2;
    if (jump && !bridged) {
        clock->rows = (uint8_t)(1 + posed);
        clock->whole = 0;
    }
    if (clock->whole) {
        /* A pose tells of the time before it, and a twist of the time after. */
        follow_twist(o, -ahead);
        if (posed && !bridged)
            memcpy(o->twist, twist, sizeof twist);
        follow_twist(o, span);
        const real scale = posed ? 1 : square(span);
        o->sum.travel_variance += scale * stated[0];
        o->sum.turn_variance += scale * stated[1];
        o->sum.velocity_variance = bridged ? square(span) : square(change[0]) / 4;
        o->sum.climbs |= o->twist[Z] != 0;
    }
    if (!bridged)
        memcpy(o->twist, twist, sizeof twist);
    return jump ? MVCP_FATE_OUTLIER : MVCP_FATE_USED;
}

int mvcp_odometer_close(odometer *o, uint32_t stamp, odometry_increment *out) {
    row_clock *clock = &o->clock;
    const real age = clock_since(clock, stamp);
    clock_expire(clock, age, ODOMETRY_PATIENCE);
    const int whole = clock->whole;
    if (whole)
        follow_twist(o, age - clock->ahead);
    *out = o->sum;
    memcpy(out->velocity, o->twist, sizeof out->velocity);
    out->travel_variance += square(ODOMETRY_TRAVEL) * real_sqrt(dot3(out->travel, out->travel));
    out->turn_variance += square(ODOMETRY_TURN) * real_abs(out->turn);
    o->sum =
        (odometry_increment){.velocity_variance = out->velocity_variance, .climbs = out->climbs};
    clock->ahead = age;
    clock->whole = clock->rows > 1 + (o->pose[X] == o->pose[X]);
    return whole;
}
