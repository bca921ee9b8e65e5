/* From a smoothed snapshot to a vehicle's row, with what later tracks of that vehicle tell. */
#include <string.h>

#include "history.h"

/* Smoothing leaves about a quarter of a filter's variance, and all of the error that neighbours
 * share. Where it leaves less, later rows have taken over, and that error goes with the rest. */
#define SHARED_KEPT R(4)
#define FAR_APART R(100) /* squared sigmas between mirror positions that cannot be confused */

/* The packed covariance between three states from `a` on and three from `b` on, symmetrised. */
static void block(snapshot *s, int32_t a, int32_t b, real out[6]) {
    for (int32_t i = 0, entry = 0; i < 3; i++)
        for (int32_t k = i; k < 3; k++)
            out[entry++] = a == b ? snapshot_row(s, (size_t)(a + i))[a + k]
                                  : (snapshot_row(s, (size_t)(a + i))[b + k] +
                                     snapshot_row(s, (size_t)(a + k))[b + i]) /
                                        2;
}

static hindsight read_subject(snapshot *s, const subject *who) {
    hindsight now = {.time = s->time, .known = 1};
    memcpy(now.position, snapshot_mean(s) + who->place, sizeof now.position);
    memcpy(now.velocity, snapshot_mean(s) + who->rate, sizeof now.velocity);
    block(s, who->place, who->place, now.place);
    block(s, who->place, who->rate, now.cross);
    block(s, who->rate, who->rate, now.rate);
    const real kept = who->spread > 0 ? SHARED_KEPT * sym_trace(now.place) / who->spread : 0;
    for (int k = 0; k < 6; k++)
        now.place[k] += real_min(kept, 1) * who->shared[k];
    return now;
}

static hindsight run_back(const hindsight *later, const model *m, int64_t time) {
    const real span = (real)(later->time - time) * R(1e-6);
    hindsight then = *later;
    then.time = time;
    for (int k = 0; k < 6; k++) {
        then.place[k] += span * (span * later->rate[k] - 2 * later->cross[k]);
        then.cross[k] -= span * later->rate[k];
    }
    for (int k = 0; k < 3; k++) {
        const real gained = m->step.drive.at[k] * span;
        then.position[k] -= span * later->velocity[k];
        then.place[sym_diagonal(k)] += gained * span * span / 3;
        then.cross[sym_diagonal(k)] -= gained * span / 2;
        then.rate[sym_diagonal(k)] += gained;
    }
    return then;
}

/* Multiplies a density by an independent one, unless they contradict each other. */
static int merge(real mean[3], real covariance[6], const real other_mean[3], const real other[6]) {
    real mine[6], theirs[6], both[6], gap[3], pull[3];
    for (int k = 0; k < 6; k++) {
        mine[k] = covariance[k];
        theirs[k] = other[k];
    }
    sym_add_diagonal(mine, square(MIN_SIGMA) / 100); /* on a plane, z has no variance */
    sym_add_diagonal(theirs, square(MIN_SIGMA) / 100);
    for (int k = 0; k < 6; k++)
        both[k] = mine[k] + theirs[k];
    for (int k = 0; k < 3; k++)
        gap[k] = other_mean[k] - mean[k];
    if (!sym_invert(both, both) || !(sym_quadratic(both, gap) < RANGE_GATE) ||
        !sym_invert(mine, mine) || !sym_invert(theirs, theirs))
        return 0;
    for (int k = 0; k < 6; k++)
        both[k] = mine[k] + theirs[k];
    if (!sym_invert(both, covariance))
        return 0;
    sym_apply(theirs, gap, pull);
    sym_apply(covariance, pull, gap);
    for (int k = 0; k < 3; k++)
        mean[k] += gap[k];
    return 1;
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

static void write_row(const hindsight *h, const model *m, const real *mirror, mvcp_status status,
                      const mvcp_track_rows *out, size_t row) {
    mvcp_estimate e = {.status = status};
    real inverse[6];
    memcpy(e.position, h->position, sizeof e.position);
    memcpy(e.velocity, h->velocity, sizeof e.velocity);
    memcpy(e.covariance, h->place, sizeof e.covariance);
    mvcp_estimate_confine(m, &e);
    if (mirror)
        sym_add_outer(e.covariance, R(0.5), mirror);
    /* Where rounding has ruined the recursion, the causal row stays. */
    if (sym_invert(e.covariance, inverse) && isfinite(dot3(e.position, e.position)))
        mvcp_track_write(out, row, &e);
}

void mvcp_history_rewrite(mvcp_history *h, snapshot *s, const subject *who,
                          const mvcp_track_rows *out) {
    const model *m = &h->fleet->model;
    trail *t = h->trails + who->radio;
    const hindsight back = t->later.known ? run_back(&t->later, m, s->time) : t->later;
    const int has_row = who->row != NO_ROW;
    mvcp_status status = has_row ? (mvcp_status)out->status[who->row] : MVCP_OK;
    if (who->place == NO_STATE) {
        if (status == MVCP_UNKNOWN && back.known)
            write_row(&back, m, NULL, back.ambiguous ? MVCP_AMBIGUOUS : MVCP_COASTING, out,
                      who->row);
        return;
    }

    hindsight now = read_subject(s, who);
    const int begins = snapshot_lineage(s)[who->place].parent == NO_STATE;
    if (is_settled(t, who, now.place) && status == MVCP_AMBIGUOUS)
        status = MVCP_OK;
    now.ambiguous = has_row ? status == MVCP_AMBIGUOUS : !t->settled;
    const real *mirror = now.ambiguous ? who->mirror : NULL;
    if (begins) {
        t->settled = 0;
        t->later = now;
        if (mirror)
            sym_add_outer(t->later.place, R(0.5), mirror);
        /* A track that lasted a moment may know less than the one after it. */
        if (back.known && sym_trace(back.place) + sym_trace(back.rate) <
                              sym_trace(t->later.place) + sym_trace(now.rate))
            t->later = back;
    }
    if (!has_row)
        return;
    if (back.known && !mirror && merge(now.position, now.place, back.position, back.place))
        merge(now.velocity, now.rate, back.velocity, back.rate);
    write_row(&now, m, mirror, status, out, who->row);
}
