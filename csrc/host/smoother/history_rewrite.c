/* From a smoothed snapshot to a vehicle's row, and from one track of a vehicle to the one before.
 */
#include <string.h>

#include "math/cholesky.h"
/* After that, whose parameter `model` would shadow the type. */
#include "history.h"
#include "joint/joint.h"

enum { N = MVCP_STATES };

/* Smoothing leaves about a quarter of a filter's variance, and all of the error that neighbours
 * share. Where it leaves less, later rows have taken over, and that error goes with the rest. */
#define SHARED_KEPT R(4)
#define BRIDGE_GATE R(40) /* NIS of six states, past which two tracks are not the same */
#define FAR_APART R(100)  /* squared sigmas between mirror positions that cannot be confused */

static size_t state_of(const recorded_vehicle *who, size_t k) {
    return k < 3 ? (size_t)who->position + k : (size_t)who->velocity + k - 3;
}

static void add_to_position(mvcp_moments *m, real factor, const real packed[6]) {
    static const int entry[9] = {XX, XY, XZ, XY, YY, YZ, XZ, YZ, ZZ};
    for (int k = 0; k < 9; k++)
        m->covariance[k / 3 * N + k % 3] += factor * packed[entry[k]];
}

static mvcp_moments read_moments(snapshot *s, const recorded_vehicle *who) {
    mvcp_moments now;
    real *c = now.covariance;
    for (size_t i = 0; i < N; i++) {
        now.mean[i] = snapshot_mean(s)[state_of(who, i)];
        for (size_t k = i; k < N; k++)
            c[i * N + k] = c[k * N + i] = snapshot_row(s, state_of(who, i))[state_of(who, k)];
    }
    if (who->trace > 0) {
        const real left = (c[0] + c[N + 1] + c[2 * N + 2]) / who->trace;
        add_to_position(&now, real_min(SHARED_KEPT * left, 1), who->shared);
    }
    return now;
}

/* The motion model, backwards in time. */
static mvcp_moments run_back(const later_start *later, const model *m, int64_t time) {
    enum { ROOM = 8 };
    const state_layout layout = kinematic_layout(0);
    real mean[ROOM] = {0}, covariance[N * ROOM] = {0};
    filter f = {N, ROOM, mean, covariance, NULL};
    mvcp_moments then = later->moments;
    transition step;
    memcpy(mean, then.mean, sizeof then.mean);
    for (int i = 0; i < N; i++)
        memcpy(filter_row(&f, i), then.covariance + i * N, sizeof then.mean);
    mvcp_constant_velocity(&layout, (real)(time - later->time) * R(1e-6), m->psd, &step);
    mvcp_filter_move(&f, &step, 0);
    memcpy(then.mean, mean, sizeof then.mean);
    for (int i = 0; i < N; i++)
        memcpy(then.covariance + i * N, filter_row(&f, i), sizeof then.mean);
    return then;
}

void mvcp_history_bridge(mvcp_history *h, snapshot *s, const recorded_vehicle *who) {
    later_start *later = &h->radios[who->radio].later;
    if (!later->exists || who->position == NO_STATE)
        return;
    later->exists = 0;
    mvcp_moments back = run_back(later, &h->fleet->model, s->time), both = read_moments(s, who);
    real innovations[N], gaps[N], whitening[N * N];
    for (size_t i = 0; i < N; i++)
        innovations[i] = gaps[i] = back.mean[i] - both.mean[i];
    for (size_t i = 0; i < N * N; i++)
        both.covariance[i] += back.covariance[i];
    cholesky(N, both.covariance, both.covariance);
    solve_lower(N, both.covariance, 1, gaps);
    if (!(dot(N, gaps, gaps) < BRIDGE_GATE))
        return;

    observation rows[N] = {{0}};
    cholesky(N, back.covariance, back.covariance);
    set_identity(N, whitening);
    solve_lower(N, back.covariance, N, whitening);
    for (size_t i = 0; i < N; i++) {
        for (size_t k = 0; k < N; k++)
            observation_add(rows + i, (int)state_of(who, k), whitening[i * N + k]);
        rows[i].innovation = dot(N, whitening + i * N, innovations);
        rows[i].variance = rows[i].terms > 0;
    }
    const dense covariance = dense_of(h->scratch.data, s->size, s->size);
    real *change = dense_row(covariance, s->size);
    mvcp_snapshot_unpack(s, covariance);
    const pending_update pending = mvcp_update_mean(covariance, rows, N, change, change + s->size);
    mvcp_update_covariance(covariance, &pending);
    mvcp_snapshot_pack(s, covariance);
    for (size_t i = 0; i < s->size; i++)
        snapshot_mean(s)[i] += change[i];
}

static mvcp_estimate estimate_of(const mvcp_moments *m) {
    mvcp_estimate e = {.status = MVCP_OK, .yaw = (real)NAN, .yaw_sigma = (real)NAN};
    for (int i = 0, entry = 0; i < 3; i++) {
        e.position[i] = m->mean[i];
        e.velocity[i] = m->mean[i + 3];
        for (int k = i; k < 3; k++)
            e.covariance[entry++] = m->covariance[i * N + k];
    }
    return e;
}

/* Whether later rows settle which mirror position was right. They do back to where the track last
 * came near its image, and might have changed sides. */
static int is_settled(mvcp_radio_history *t, const recorded_vehicle *who,
                      const real covariance[6]) {
    real inverse[6];
    memcpy(inverse, covariance, sizeof inverse);
    sym_add_diagonal(inverse, square(MIN_SIGMA));
    const real *offset = who->known.rival;
    t->settled = !(who->known.rival_probability > 0) ||
                 (t->settled && dot3(t->rival, offset) > 0 && sym_invert(inverse, inverse) &&
                  sym_quadratic(inverse, offset) > FAR_APART);
    memcpy(t->rival, offset, sizeof t->rival);
    return t->settled;
}

static void write_row(mvcp_estimate e, const model *m, const integrity *known,
                      const mvcp_track_rows *out, size_t row) {
    real inverse[6];
    mvcp_report(m, known, &e);
    /* Where rounding has ruined the recursion, the causal row stays. */
    if (sym_invert(e.covariance, inverse) && isfinite(dot3(e.position, e.position)))
        mvcp_track_write(out, row, &e);
}

void mvcp_history_rewrite(mvcp_history *h, snapshot *s, const recorded_vehicle *who,
                          const mvcp_track_rows *out, size_t row) {
    const model *m = &h->fleet->model;
    mvcp_radio_history *t = h->radios + who->radio;
    const int has_row = row != NO_ROW;
    if (who->position == NO_STATE) {
        if (has_row && out->status[row] == MVCP_UNKNOWN && t->later.exists) {
            const mvcp_moments back = run_back(&t->later, m, s->time);
            const integrity known = {.status = t->later.ambiguous ? MVCP_AMBIGUOUS : MVCP_COASTING};
            write_row(estimate_of(&back), m, &known, out, row);
        }
        return;
    }

    const mvcp_moments now = read_moments(s, who);
    mvcp_estimate e = estimate_of(&now);
    if (who->heading != NO_STATE) {
        const size_t at = (size_t)who->heading;
        mvcp_heading_report(snapshot_mean(s) + at, snapshot_row(s, at) + at,
                            snapshot_row(s, at + 1)[at + 1], &e);
    }
    integrity known = who->known;
    if (is_settled(t, who, e.covariance) && known.rival_probability > 0) {
        known.rival_probability = 0;
        known.status = known.status == MVCP_AMBIGUOUS ? MVCP_OK : known.status;
    }
    if (has_row)
        write_row(e, m, &known, out, row);
    if (snapshot_states(s)[who->position].parent == NO_STATE) {
        real apart[6] = {0};
        sym_add_outer(apart, known.rival_probability, known.rival);
        t->settled = 0;
        t->later = (later_start){now, s->time, 1, known.status == MVCP_AMBIGUOUS};
        add_to_position(&t->later.moments, 1, apart);
    }
}
