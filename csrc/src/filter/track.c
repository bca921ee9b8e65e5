/* The start and the end of a vehicle's epoch, and the start of its track. */
#include <string.h>

#include "body.h"
#include "differences.h"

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

void mvcp_track_restart(vehicle *v, const model *m, const real position[3],
                        const real covariance[6], real speed) {
    filter *f = &v->local;
    const int zero = v->layout.at[STATE_HEIGHT_ZERO];
    if (zero != NO_STATE && has_body(v) && v->body->states) {
        v->zero[0] = f->mean[zero];
        v->zero[1] = filter_variance(f, zero);
    }
    mvcp_filter_copy(f, &v->fused, 0);
    mvcp_filter_copy(&v->fused, f, 0);
    for (int kind = 0; kind < STATE_KINDS; kind++)
        v->layout.at[kind] = NO_STATE;
    v->stations = 0;
    v->held = 0;
    if (has_body(v))
        mvcp_body_restart(v, m);
    mvcp_states_require(v, m, track_states(v));
    start_position(v, position, covariance);
    for (int k = 0; k < 3; k++)
        mvcp_filter_reset(f, VELOCITY + k, 0, square(k < 2 ? speed : real_min(speed, START_CLIMB)),
                          next_seed(&v->seed));
    if (m->flat) {
        mvcp_filter_reset(f, 2, 0, PINNED, 0);
        mvcp_filter_reset(f, VELOCITY + 2, 0, 0, 0);
        mvcp_level(v, m);
    }
    filter_block(f, POSITION, v->posterior);
    vehicle_note_prediction(v);
    v->placed = 1;
    v->restarts++;
    v->cooperated = v->ambiguous = v->unrivalled = 0;
    v->rival = (rival){.prior = DECISIVE, .odds = DECISIVE};
    v->rival.widest = sym_trace(covariance);
    v->silence = v->undetermined = v->misfit = v->rejection = v->lasting = v->disputed = 0;
    v->boost = 1;
    v->counts = (range_counts){0};
    ensemble4_clear(&v->force);
    memset(v->scatter, 0, sizeof v->scatter);
    for (int i = 0; i < POSITION_SENSORS; i++) {
        v->own[i].variance[0] = v->own[i].variance[1] = v->own[i].variance[2] = 0;
        v->own[i].trusted = v->own[i].held = 0;
        v->own[i].rejected = 0;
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
    vehicle_note_prediction(v);
}

void mvcp_vehicle_begin(vehicle *v, const model *m, int links) {
    const real dt = m->dt;
    v->seed = v->key ^ m->seed;
    v->loosened[0] = v->loosened[1] = v->turned[0] = v->turned[1] = v->turned[2] = 0;
    v->counts = (range_counts){0};
    v->silence += dt;
    v->unchanged += dt;
    v->unranged += dt;
    v->unlinked += dt;
    v->rival.unreviewed += dt;
    for (int i = 0; i < POSITION_SENSORS; i++)
        v->own[i].age += dt;
    if (has_body(v))
        mvcp_body_begin(v, m);
    if (v->placed) {
        if (v->fused.size && v->unlinked > RECENT)
            mvcp_filter_copy(&v->fused, &v->local, 0);
        mvcp_predict(v, m);
        v->rival.widest = real_max(v->rival.widest * square(1 - m->blend),
                                   filter_trace(vehicle_output(v), POSITION));
    }
    mvcp_cache_begin(v, m, m->options.rounds ? links : 0);
}

void mvcp_vehicle_settle(vehicle *v, const model *m) {
    if (!v->placed)
        mvcp_rival_review(v, m);
    if (WITH_TDOA && v->differences)
        mvcp_differences_review(v, m);
    if (v->placed && m->limited)
        mvcp_confine(v, m);
}

void mvcp_vehicle_end(vehicle *v, const model *m) {
    if (v->placed)
        mvcp_adapt(v, m);
    mvcp_rival_review(v, m);
}
