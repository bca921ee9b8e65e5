/* What a vehicle keeps if it has a heading: if it has odometry, an IMU or a lever arm. */
#ifndef MVCP_BODY_H
#define MVCP_BODY_H

#include "../motion/reckoning.h"
#include "vehicle.h"

/* Zero it to begin. */
struct body {
    body_motion motion; /* of this epoch */
    state_set states;   /* that its sensors need */
    odometer odometer;
    strapdown strapdown;
    real turn_rate; /* as last reckoned; else 0 */
    int carries;    /* an antenna has ranged */
    int rests;      /* in this epoch, by the IMU and by the track */

    /* The estimate of the increments' noise, from the filter's corrections to two states. */
    real excess; /* by which their variances are too small, less 1 */
    real predicted[2], predicted_variance;
    real sum[2], variance;

    /* And that of how fast the fixes wander, which only odometry can tell. */
    real multipath;   /* by which the variance of that is too small, less 1 */
    real slow[2];     /* the fixes' slow error as predicted, in sigmas, */
    real wandered[2]; /* and a fading sum of the corrections to it */
};

/* The kinds of state that a new track begins with. */
INLINE state_set track_states(const vehicle *v) {
    return TRACK_STATES | (has_body(v) ? v->body->states : 0);
}

/* Notes a measurement by an antenna. One straight above the origin tells of no heading. */
INLINE void body_carry(struct body *b, const measurement *z) {
    b->carries |= z->sensor == SENSOR_RANGE;
    if (z->sensor != SENSOR_HEIGHT && (z->antenna.arm[0] != 0 || z->antenna.arm[1] != 0))
        b->states |= STATE_BIT(STATE_HEADING);
}

/* The prediction by a body's motion. `f` may be without an ensemble. */
void mvcp_filter_follow(filter *f, const body_motion *motion, uint32_t seed);

/* The same motion for a filter with another layout, and with its noise times `widening`. */
body_motion mvcp_body_motion(const struct body *b, const state_layout *layout, real widening);

/* Before a track begins anew. */
void mvcp_body_restart(vehicle *v, const model *m);

/* Closes the epoch's increments, before the prediction. */
void mvcp_body_begin(vehicle *v, const model *m);

/* Notes the prediction, and takes a rest as a measurement. */
void mvcp_body_predicted(vehicle *v, const model *m);

/* Learns the increments' noise. Returns 1 if they tell of horizontal motion, and 2 if of all. */
int mvcp_body_adapt(vehicle *v, const model *m);

/* A lever arm at a measurement's time, in the level frame that has the body's heading now. */
void mvcp_body_arm(const vehicle *v, const real arm[3], real lag, real out[3]);

/* The same in the world's frame, as far as the heading is known. Returns the variance that is left
 * in any horizontal direction. */
real mvcp_body_reach(const vehicle *v, const real arm[3], real lag, real out[3]);

/* The heading in seven bits, for neighbours; 0 if it is unknown. */
uint8_t mvcp_heading_code(const vehicle *v);

/* In the millimetres that mvcp_link_to_bodies takes. */
INLINE void pack_arm(const real arm[3], int16_t out[3]) {
    for (int k = 0; k < 3; k++)
        out[k] = (int16_t)(real_clamp(arm[k], -MAX_ARM, MAX_ARM) * 1000 +
                           (arm[k] < 0 ? R(-0.5) : R(0.5)));
}

INLINE void report_heading(const filter *f, int first, mvcp_estimate *out) {
    out->yaw = out->yaw_sigma = (real)NAN;
    if (WITH_BODY && first != NO_STATE)
        mvcp_heading_report(f->mean + first, filter_row(f, first) + first,
                            filter_variance(f, first + 1), out);
}

/* Whether odometry or an IMU has made this epoch's prediction. */
INLINE int vehicle_reckons(const vehicle *v) {
    return has_body(v) && (v->body->motion.by_odometry || v->body->motion.by_imu);
}

/* And whether it knows its heading too, and so where it is going. */
INLINE int vehicle_navigates(const vehicle *v) {
    const int h = v->layout.at[STATE_HEADING];
    return vehicle_reckons(v) && h != NO_STATE &&
           filter_variance(vehicle_output(v), h) + filter_variance(vehicle_output(v), h + 1) <
               R(0.1);
}

#endif
