/* From a smoothed snapshot to a vehicle's row, and from one track of a vehicle to the one before.
 */
#include <string.h>

#include "math/cholesky.h"
#include "history.h"
#include "joint_update.h"

enum { N = MVCP_STATES };

/* Smoothing leaves about a quarter of a filter's variance, and all of the error that neighbours
 * share. Where it leaves less, later rows have taken over, and that error goes with the rest. */
#define SHARED_KEPT R(4)
#define FAR_APART R(100) /* squared sigmas between mirror positions that cannot be confused */

static size_t state_of(const subject *who, size_t k) {
    return k < 3 ? (size_t)who->place + k : (size_t)who->rate + k - 3;
}

static void add_to_position(mvcp_moments *m, real factor, const real packed[6]) {
    static const int entry[9] = {XX, XY, XZ, XY, YY, YZ, XZ, YZ, ZZ};
    for (int k = 0; k < 9; k++)
        m->covariance[k / 3 * N + k % 3] += factor * packed[entry[k]];
}

static mvcp_moments read_subject(snapshot *s, const subject *who) {
    mvcp_moments now;
    real *c = now.covariance;
    for (size_t i = 0; i < N; i++) {
        now.mean[i] = snapshot_mean(s)[state_of(who, i)];
        for (size_t k = i; k < N; k++)
            c[i * N + k] = c[k * N + i] = snapshot_row(s, state_of(who, i))[state_of(who, k)];
    }
    if (who->spread > 0) {
        const real left = (c[0] + c[N + 1] + c[2 * N + 2]) / who->spread;
        add_to_position(&now, real_min(SHARED_KEPT * left, 1), who->shared);
    }
    return now;
}

/* The motion model, backwards in time. */
static mvcp_moments run_back(const hindsight *later, const model *m, int64_t time) {
    const real span = (real)(later->time - time) * R(1e-6);
    lineage states[N];
    mvcp_moments from = later->moments, then;
    real row[N];
    for (int k = 0; k < 3; k++) {
        const real gained = m->step.drive.at[k] * span;
        states[k] = (lineage){k, k + 3, 1, gained * span * span / 3, -gained * span / 2};
        states[k + 3] = lineage_of(k + 3, 1, gained);
    }
    mvcp_lineage_mean(states, N, -span, from.mean, then.mean);
    mvcp_lineage_covariance(states, -span, dense_of(from.covariance, N, N), (dense){row, N, N, 0},
                            dense_of(then.covariance, N, N));
    return then;
}

void mvcp_history_bridge(mvcp_history *h, snapshot *s, const subject *who) {
    hindsight *later = &h->trails[who->radio].later;
    if (!later->known || who->place == NO_STATE)
        return;
    later->known = 0;
    mvcp_moments back = run_back(later, &h->fleet->model, s->time), both = read_subject(s, who);
    real misses[N], gaps[N], whitening[N * N];
    for (size_t i = 0; i < N; i++)
        misses[i] = gaps[i] = back.mean[i] - both.mean[i];
    for (size_t i = 0; i < N * N; i++)
        both.covariance[i] += back.covariance[i];
    cholesky(N, both.covariance, both.covariance);
    solve_lower(N, both.covariance, 1, gaps);
    if (!(dot(N, gaps, gaps) < FIX_GATE))
        return;

    equation equations[N] = {{0}};
    cholesky(N, back.covariance, back.covariance);
    set_identity(N, whitening);
    solve_lower(N, back.covariance, N, whitening);
    for (size_t i = 0; i < N; i++) {
        for (size_t k = 0; k < N; k++)
            equation_add(equations + i, (int32_t)state_of(who, k), whitening[i * N + k]);
        equations[i].miss = dot(N, whitening + i * N, misses);
        equations[i].variance = equations[i].terms > 0;
    }
    const dense covariance = dense_of(h->scratch.data, s->size, s->size);
    real *change = dense_row(covariance, s->size);
    mvcp_snapshot_unpack(s, covariance);
    const pending_update pending =
        mvcp_update_mean(covariance, equations, N, change, change + s->size);
    mvcp_update_covariance(covariance, &pending);
    mvcp_snapshot_pack(s, covariance);
    for (size_t i = 0; i < s->size; i++)
        snapshot_mean(s)[i] += change[i];
}

static mvcp_estimate estimate_of(const mvcp_moments *m, mvcp_status status) {
    mvcp_estimate e = {.status = status};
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
static int is_settled(trail *t, const subject *who, const real covariance[6]) {
    real inverse[6];
    memcpy(inverse, covariance, sizeof inverse);
    sym_add_diagonal(inverse, square(MIN_SIGMA));
    t->settled = !who->unsettled ||
                 (t->settled && dot3(t->mirror, who->mirror) > 0 && sym_invert(inverse, inverse) &&
                  sym_quadratic(inverse, who->mirror) > FAR_APART);
    memcpy(t->mirror, who->mirror, sizeof t->mirror);
    return t->settled;
}

static void write_row(mvcp_estimate e, const model *m, const real mirror[3],
                      const mvcp_track_rows *out, size_t row) {
    real inverse[6];
    mvcp_estimate_confine(m, &e);
    if (e.status == MVCP_AMBIGUOUS && mirror)
        sym_add_outer(e.covariance, R(0.5), mirror);
    /* Where rounding has ruined the recursion, the causal row stays. */
    if (sym_invert(e.covariance, inverse) && isfinite(dot3(e.position, e.position)))
        mvcp_track_write(out, row, &e);
}

void mvcp_history_rewrite(mvcp_history *h, snapshot *s, const subject *who,
                          const mvcp_track_rows *out) {
    const model *m = &h->fleet->model;
    trail *t = h->trails + who->radio;
    const int has_row = who->row != NO_ROW;
    const mvcp_status status = has_row ? (mvcp_status)out->status[who->row] : MVCP_AMBIGUOUS;
    if (who->place == NO_STATE) {
        if (status == MVCP_UNKNOWN && t->later.known) {
            const mvcp_moments back = run_back(&t->later, m, s->time);
            write_row(estimate_of(&back, t->later.ambiguous ? MVCP_AMBIGUOUS : MVCP_COASTING), m,
                      NULL, out, who->row);
        }
        return;
    }

    const mvcp_moments now = read_subject(s, who);
    mvcp_estimate e = estimate_of(&now, status);
    if (is_settled(t, who, e.covariance) && status == MVCP_AMBIGUOUS)
        e.status = MVCP_OK;
    if (has_row)
        write_row(e, m, who->mirror, out, who->row);
    if (snapshot_lineage(s)[who->place].parent == NO_STATE) {
        real apart[6] = {0};
        sym_add_outer(apart, R(0.5), who->mirror);
        t->settled = 0;
        t->later = (hindsight){now, s->time, 1, e.status == MVCP_AMBIGUOUS};
        add_to_position(&t->later.moments, t->later.ambiguous, apart);
    }
}
