/* The start and the end of a vehicle's epoch, and the start of its track. */
#include <string.h>

#include "vehicle.h"

#define PINNED R(1e-10) /* the variance of a state that must stay put */

/* Sets the position's covariance, and draws its error by a Cholesky factor. */
static void start_position(vehicle *v, const real position[3], const real covariance[6]) {
    filter *f = &v->local;
    real rest[3][3];
    for (int i = 0, entry = 0; i < 3; i++) {
        f->mean[i] = v->linearised[i] = position[i];
        ensemble_clear(f->error + i);
        for (int j = i; j < 3; j++)
            rest[i][j] = filter_row(f, i)[j] = filter_row(f, j)[i] = covariance[entry++];
    }
    for (int k = 0; k < 3; k++) {
        const real pivot = real_max(rest[k][k], REAL_PIVOT * filter_variance(f, k));
        ensemble noise;
        ensemble_draw(&noise, 1 / real_sqrt(pivot), next_seed(&v->seed));
        for (int i = k; i < 3; i++) {
            ensemble_add(f->error + i, (float)rest[k][i], &noise);
            for (int j = i; i > k && j < 3; j++)
                rest[i][j] -= rest[k][i] * rest[k][j] / pivot;
        }
    }
}

/* Puts a filter of a vehicle on a plane back on it. */
static void follow_surface(filter *f, const model *m) {
    real slope[2];
    f->mean[2] = m->options.height[0] + level_surface(m, f->mean, slope);
    f->mean[VELOCITY + 2] = slope[0] * f->mean[VELOCITY] + slope[1] * f->mean[VELOCITY + 1];
}

static void note_prediction(vehicle *v) {
    const filter *f = vehicle_output(v);
    for (int k = 0; k < 3; k++) {
        v->predicted[0][k] = f->mean[VELOCITY + k];
        v->predicted[1][k] = filter_variance(f, VELOCITY + k);
    }
}

void mvcp_track_restart(vehicle *v, const model *m, const real position[3],
                        const real covariance[6], real speed) {
    filter *f = &v->local;
    mvcp_filter_copy(f, &v->fused, 0);
    mvcp_filter_copy(&v->fused, f, 0);
    for (int kind = 0; kind < STATE_KINDS; kind++)
        v->layout.at[kind] = NO_STATE;
    v->stations = 0;
    mvcp_states_require(v, m, TRACK_STATES);
    start_position(v, position, covariance);
    for (int k = 0; k < 3; k++)
        mvcp_filter_reset(f, VELOCITY + k, 0, square(k < 2 ? speed : real_min(speed, START_CLIMB)),
                          next_seed(&v->seed));
    if (m->flat) {
        mvcp_filter_reset(f, 2, 0, PINNED, 0);
        mvcp_filter_reset(f, VELOCITY + 2, 0, 0, 0);
        follow_surface(f, m);
    }
    filter_block(f, POSITION, v->posterior);
    note_prediction(v);
    v->placed = 1;
    v->restarts++;
    v->cooperated = v->ambiguous = 0;
    v->rival = (rival){.prior = DECISIVE, .odds = DECISIVE};
    v->rival.widest = sym_trace(covariance);
    v->silence = v->undetermined = v->misfit = v->rejection = v->disputed = 0;
    v->boost = 1;
    v->counts = (range_counts){0};
    ensemble4_clear(&v->force);
    memset(v->scatter, 0, sizeof v->scatter);
    for (int i = 0; i < SENSOR_RANGE; i++) {
        v->own[i].variance[0] = v->own[i].variance[1] = v->own[i].variance[2] = 0;
        v->own[i].trusted = v->own[i].held = 0;
        v->own[i].rejected = v->own[i].runaway = 0;
        v->own[i].state.faulty = 0;
    }
    for (int i = 0; i < v->link_room; i++)
        if (v->links[i].state.novelty >= 0)
            v->links[i].state.faulty = (float)FAULT_SHARE;
    for (int k = 0; k < 2; k++)
        v->motion[k] = (motion_noise){.psd = real_max(v->motion[k].psd, m->psd[k])};
}

void mvcp_vehicle_start(vehicle *v, const model *m, const real position[3], real sigma) {
    real covariance[6] = {0};
    if (!(dot3(position, position) < square(MAX_LENGTH) && sigma >= 0 && sigma < MAX_SIGMA))
        return;
    sym_add_diagonal(covariance, square(real_max(sigma, MIN_SIGMA)));
    mvcp_track_restart(v, m, position, covariance, START_SPEED * 2 / 3);
}

void mvcp_track_loosen(vehicle *v, const model *m, real position, real velocity) {
    transition t = {0, 2 * (3 - m->flat), {{0}}, {{{0}, {0}}}};
    for (int k = 0; k < 3 - m->flat; k++) {
        const int16_t p = (int16_t)(POSITION + k), rate = (int16_t)(VELOCITY + k);
        t.g[2 * k] = (noise_input){{p, rate}, {real_sqrt(position), 0}};
        t.g[2 * k + 1] = (noise_input){{p, rate}, {0, real_sqrt(velocity)}};
    }
    const uint32_t seed = hash32(next_seed(&v->seed));
    mvcp_filter_move(&v->local, &t, seed);
    if (v->fused.size)
        mvcp_filter_move(&v->fused, &t, seed);
    v->loosened[0] += position;
    v->loosened[1] += velocity;
    note_prediction(v);
}

/* A Jacobian that jitters with the estimate passes for motion, and makes offsets seem observable
 * when they are not (Huang, Mourikis and Roumeliotis, 2010, doi:10.1177/0278364909353640). So the
 * point of linearisation stays until the vehicle clearly moves, horizontally or vertically. */
INLINE void hold_linearisation(vehicle *v, const model *m) {
    const filter *f = vehicle_output(v);
    real shift[3] = {0, 0, 0}, angle[3];
    for (int first = 0; first < 3; first += 2) {
        const int last = first ? 3 : 2;
        real moved = 0, speed = 0, doubt = 0;
        for (int k = first; k < last; k++) {
            moved += square(f->mean[k] - v->linearised[k]);
            speed += square(f->mean[VELOCITY + k]);
            doubt += filter_variance(f, VELOCITY + k);
        }
        real spread = 0;
        for (int k = first; k < last; k++) spread += filter_variance(f, k);
        if (moved > square(HOLD_DISTANCE) + T(21, 0) * spread || speed > T(22, 16) * doubt)
            for (int k = first; k < last; k++) {
                shift[k] = f->mean[k] - v->linearised[k] - m->dt * f->mean[VELOCITY + k] * T(127, 1);
                v->linearised[k] = f->mean[k];
            }
    }
    if (!T(125, 1) || !v->caches || !mvcp_cache_rotation(v, m, shift, angle))
        return;
    memcpy(v->turned, angle, sizeof v->turned);
    for (int first = POSITION; first <= VELOCITY; first += VELOCITY) {
        mvcp_filter_rotate(&v->local, first, angle);
        if (v->fused.size)
            mvcp_filter_rotate(&v->fused, first, angle);
    }
}

/* The velocity of a vehicle that stops and turns is correlated for about 2 speed^2 / psd seconds, as
 * in an Ornstein-Uhlenbeck process. So in an outage a slow, agile one is soon expected to stand. */
static void fade_velocity(filter *f, const vehicle *v, real dt) {
    real *u = f->mean + VELOCITY;
    const real level = 1 / (1 + T(129, 0.5) * dt * v->motion[0].psd / (square(u[0]) + square(u[1]) + R(1e-12)));
    u[0] *= level;
    u[1] *= level;
    u[2] /= 1 + T(129, 0.5) * dt * v->motion[1].psd / (2 * square(u[2]) + R(1e-12));
}

HOT void mvcp_vehicle_begin(vehicle *v, const model *m, int links) {
    const real dt = m->dt;
    v->seed = v->key ^ m->seed;
    v->loosened[0] = v->loosened[1] = v->turned[0] = v->turned[1] = v->turned[2] = 0;
    v->counts = (range_counts){0};
    v->silence += dt;
    v->unranged += dt;
    v->unlinked += dt;
    v->rival.unreviewed += dt;
    for (int i = 0; i < SENSOR_RANGE; i++)
        v->own[i].age += dt;
    if (v->placed) {
        if (v->fused.size && v->unlinked > T(23, 2))
            mvcp_filter_copy(&v->fused, &v->local, 0);
        if (m->options.learn_accel && v->silence > COASTING_AFTER) {
            fade_velocity(&v->local, v, dt);
            if (v->fused.size)
                fade_velocity(&v->fused, v, dt);
        }
        mvcp_states_predict(v, m);
        if (m->flat && m->options.curvature[0] > 0) {
            follow_surface(&v->local, m);
            if (v->fused.size)
                follow_surface(&v->fused, m);
        }
        v->rival.widest = real_max(v->rival.widest * square(1 - m->blend), filter_trace(vehicle_output(v), POSITION));
        note_prediction(v);
        hold_linearisation(v, m);
    }
    mvcp_cache_begin(v, m, m->options.rounds ? links : 0);
}

static void confine_height(filter *f, const model *m, uint32_t seed) {
    real limits[2];
    height_limits(m, f->mean, limits);
    const real width = limits[1] - limits[0];
    observation middle;
    middle.variance = height_restraint(limits, filter_variance(f, 2));
    if (middle.variance > 0) {
        ensemble noise;
        middle.innovation = limits[0] + width / 2 - f->mean[2];
        middle.terms = 0;
        observation_add(&middle, 2, 1);
        ensemble_draw(&noise, width * R(0.29), seed);
        mvcp_filter_update(f, &middle, &noise, 1);
    }
    const real excess = height_excess(limits, f->mean[2], filter_variance(f, 2));
    for (int i = 0; excess != 0 && i < f->size; i++)
        f->mean[i] -= excess * filter_row(f, 2)[i] / filter_variance(f, 2);
}

HOT void mvcp_vehicle_settle(vehicle *v, const model *m) {
    if (!v->placed)
        mvcp_rival_review(v, m);
    if (!v->placed || !m->limited)
        return;
    confine_height(&v->local, m, v->key);
    if (v->fused.size)
        confine_height(&v->fused, m, v->key);
}

HOT void mvcp_vehicle_end(vehicle *v, const model *m) {
    if (v->placed)
        mvcp_adapt(v, m);
    mvcp_rival_review(v, m);
}
