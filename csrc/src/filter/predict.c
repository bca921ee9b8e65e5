/* The prediction of a vehicle's two filters, and where their Jacobians are then taken. */
#include <string.h>

#include "body.h"

/* The velocity of a vehicle that stops and turns is correlated for about 2 speed^2 / psd seconds,
 * as in an Ornstein-Uhlenbeck process. So in an outage a slow, agile one is soon expected to stand.
 */
static void fade_velocity(filter *f, const vehicle *v, real dt) {
    real *u = f->mean + VELOCITY;
    const real speed2 = square(u[0]) + square(u[1]) + R(1e-12);
    const real level = 1 / (1 + dt * v->motion[0].psd / (2 * speed2));
    u[0] *= level;
    u[1] *= level;
    u[2] /= 1 + dt * v->motion[1].psd / (4 * square(u[2]) + R(1e-12));
}

NOINLINE static void move_by_body(vehicle *v, filter *f, real multiple, uint32_t seed) {
    if (!WITH_BODY)
        return;
    const body_motion motion = mvcp_body_motion(v->body, &v->layout, multiple);
    v->step.couplings = v->step.noises = 0;
    mvcp_filter_follow(f, &motion, seed);
}

/* Moves a filter, with a multiple of the process noise, and leaves the transition in `v->step`. */
INLINE void move(vehicle *v, const model *m, filter *f, real multiple, uint32_t seed) {
    const real psd[2] = {multiple * v->boost * v->motion[0].psd,
                         multiple * v->boost * v->motion[1].psd};
    if (m->options.learn_accel && v->silence > COASTING_AFTER && !vehicle_reckons(v))
        fade_velocity(f, v, m->dt);
    if (WITH_BODY && v->layout.at[STATE_HEADING] != NO_STATE) {
        move_by_body(v, f, multiple, seed);
        return;
    }
    mvcp_constant_velocity(&v->layout, m->dt, psd, &v->step);
    mvcp_filter_move(f, &v->step, seed);
}

/* A Jacobian that jitters with the estimate passes for motion, and makes offsets seem observable
 * when they are not (Huang, Mourikis and Roumeliotis, 2010, doi:10.1177/0278364909353640). So the
 * point of linearisation stays until the vehicle clearly moves, horizontally or vertically. Adds
 * to `jump` how far it then goes beyond the predicted motion. */
INLINE void follow_estimate(vehicle *v, const model *m, int first, int last, real jump[3]) {
    const filter *f = vehicle_output(v);
    real moved = 0, speed = 0, doubt = 0;
    for (int k = first; k < last; k++) {
        moved += square(f->mean[k] - v->linearised[k]);
        speed += square(f->mean[VELOCITY + k]);
        doubt += filter_variance(f, VELOCITY + k);
    }
    /* Height and offsets are hard to tell apart, so a height wanders by as much as its sigma. */
    const real spread = first ? filter_variance(f, 2) : 0;
    if (moved <= square(HOLD_DISTANCE) + spread && speed <= CLEAR_SPEED * doubt)
        return;
    for (int k = first; k < last; k++) {
        jump[k] = f->mean[k] - v->linearised[k] - m->dt * f->mean[VELOCITY + k];
        v->linearised[k] = f->mean[k];
    }
}

/* What stations have told lies along the lines to them. When a correction turns those lines, the
 * covariance turns along, or else the new lines would seem to cross the old ones. */
INLINE void relinearise(vehicle *v, const model *m) {
    real jump[3] = {0, 0, 0}, angle[3];
    follow_estimate(v, m, 0, 2, jump);
    follow_estimate(v, m, 2, 3, jump);
    if (!v->caches || (m->flat && vehicle_navigates(v)) || !mvcp_cache_rotation(v, m, jump, angle))
        return;
    memcpy(v->turned, angle, sizeof v->turned);
    for (int first = POSITION; first <= VELOCITY; first += VELOCITY) {
        mvcp_filter_rotate(&v->local, first, angle);
        if (v->fused.size)
            mvcp_filter_rotate(&v->fused, first, angle);
    }
}

void mvcp_predict(vehicle *v, const model *m) {
    const uint32_t seed = hash32(next_seed(&v->seed));
    move(v, m, &v->local, v->fused.size ? LOCAL_NOISE : 1, seed);
    if (v->fused.size)
        move(v, m, &v->fused, FUSED_NOISE, seed);
    mvcp_states_decay(v, m);
    if (m->flat && m->options.curvature[0] > 0)
        mvcp_level(v, m);
    if (has_body(v))
        mvcp_body_predicted(v, m);
    vehicle_note_prediction(v);
    relinearise(v, m);
}
