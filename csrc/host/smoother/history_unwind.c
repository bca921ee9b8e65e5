/* The Rauch-Tung-Striebel recursion over snapshots. */
#include <string.h>

#include "history.h"
#include "joint/joint.h"

enum { MATRICES = 4, VECTORS = 4 }; /* of scratch */

static size_t whole_vectors(size_t size) {
    return (size + 3) / 4 * 4;
}

void mvcp_snapshot_unpack(snapshot *s, dense covariance) {
    for (size_t i = 0; i < s->size; i++)
        memcpy(dense_row(covariance, i) + i, snapshot_row(s, i) + i, (s->size - i) * sizeof(real));
    mvcp_dense_mirror(covariance);
}

void mvcp_snapshot_pack(snapshot *s, dense covariance) {
    for (size_t i = 0; i < s->size; i++)
        memcpy(snapshot_row(s, i) + i, dense_row(covariance, i) + i, (s->size - i) * sizeof(real));
}

/* Multiplies `m` from the left by the F of the vehicles' body motions, as linearised at `f`. */
static void apply_motions(snapshot *s, const filter *f, dense m) {
    for (const recorded_vehicle *who = snapshot_vehicles(s);
         who < snapshot_vehicles(s) + s->vehicles; who++) {
        step_list list = {0};
        if (who->motion)
            mvcp_body_steps(who->motion, f->mean, f->covariance, f->room, &list);
        for (const struct step *step = list.steps; step < list.steps + list.count; step++)
            for (size_t k = 0; step->from >= 0 && k < m.columns; k++)
                dense_row(m, (size_t)step->to)[k] +=
                    step->value * dense_row(m, (size_t)step->from)[k];
    }
}

/* Runs the recorded F and Q on the parent's density, in the room of `f`. Of the states that
 * have parents, gives the predicted covariance, F P as `cross`, the smoothed mean less the
 * predicted one as `gap`, and the same of the covariances as `gained`. */
static void predict(snapshot *s, filter f, dense predicted, dense cross, dense gained, real *gap) {
    const recorded_state *states = snapshot_states(s);
    const recorded_vehicle *who, *last = snapshot_vehicles(s) + s->vehicles;
    const dense p = filter_covariance(&f);
    real *decay = f.mean + f.room, *sigma = decay + f.room;
    memset(f.covariance, 0, (size_t)f.size * (size_t)f.room * sizeof(real));
    memset(f.mean, 0, 3 * (size_t)f.room * sizeof(real));
    memcpy(f.mean, snapshot_mean(s->parent), p.rows * sizeof(real));
    mvcp_snapshot_unpack(s->parent, p);
    dense moved = p;
    for (who = snapshot_vehicles(s); who < last && moved.at == p.at; who++)
        if (who->motion) {
            moved = dense_of(gained.at, p.rows, p.rows); /* which is not written until later */
            mvcp_snapshot_unpack(s->parent, moved);
            apply_motions(s, &f, moved);
        }
    for (size_t i = 0, row = 0; i < s->size; i++) {
        const int parent = states[i].parent;
        if (parent == NO_STATE)
            continue;
        real *out = memcpy(dense_row(cross, row++), dense_row(moved, (size_t)parent),
                           p.rows * sizeof(real));
        for (who = snapshot_vehicles(s); who < last; who++)
            for (const coupling *c = who->step.f; c < who->step.f + who->step.couplings; c++)
                for (size_t k = 0; c->to == parent && k < p.rows; k++)
                    out[k] += c->value * filter_row(&f, c->from)[k];
        for (size_t k = 0; k < p.rows; k++)
            out[k] *= states[i].decay;
        decay[parent] = states[i].decay;
        sigma[parent] = states[i].sigma;
    }
    for (who = snapshot_vehicles(s); who < last; who++)
        if (who->motion)
            mvcp_filter_follow(&f, who->motion, 0);
        else
            mvcp_filter_move(&f, &who->step, 0);
    mvcp_filter_decay(&f, decay, sigma, NULL);
    for (size_t i = 0, row = 0; i < s->size; i++) {
        if (states[i].parent == NO_STATE)
            continue;
        gap[row] = snapshot_mean(s)[i] - f.mean[states[i].parent];
        for (size_t k = i, column = row; k < s->size; k++)
            if (states[k].parent != NO_STATE) {
                const real entry = filter_row(&f, states[i].parent)[states[k].parent];
                dense_row(predicted, row)[column] = entry;
                dense_row(gained, row)[column++] = snapshot_row(s, i)[k] - entry;
            }
        row++;
    }
    mvcp_dense_mirror(predicted);
    mvcp_dense_mirror(gained);
}

/* Where a vehicle's own filter has rotated its errors, F ends in that rotation. This takes it out
 * of the smoothed covariance, and out of `gap`, which rides along as one more column. */
static void turn_back(const recorded_vehicle *who, dense predicted, dense gained, real *gap) {
    enum { ROOM = MAX_STATES + 4 };
    const real angle[3] = {-who->turned[0], -who->turned[1], -who->turned[2]};
    const size_t n = gained.rows;
    real reals[ROOM * ROOM] = {0};
    ensemble unused[ROOM] = {{{0}}};
    filter f = {(int)n + 1, ROOM, NULL, reals, unused};
    for (size_t i = 0; i < n; i++) {
        reals[i * ROOM + n] = reals[n * ROOM + i] = gap[i];
        for (size_t k = 0; k < n; k++)
            reals[i * ROOM + k] = dense_row(gained, i)[k] + dense_row(predicted, i)[k];
    }
    mvcp_filter_rotate(&f, who->position, angle);
    mvcp_filter_rotate(&f, who->velocity, angle);
    for (size_t i = 0; i < n; i++) {
        gap[i] = reals[i * ROOM + n];
        for (size_t k = 0; k < n; k++)
            dense_row(gained, i)[k] = reals[i * ROOM + k] - dense_row(predicted, i)[k];
    }
}

/* Smooths the parent of a snapshot that is smoothed already. With the predicted covariance U' U,
 * and Y = U'^-1 F P, the gain is Y' U'^-1. */
static void smooth_parent(snapshot *s, real *scratch, size_t largest) {
    snapshot *parent = s->parent;
    const size_t then = parent->size, room = largest * largest;
    size_t now = 0;
    for (size_t i = 0; i < s->size; i++)
        now += snapshot_states(s)[i].parent != NO_STATE;
    if (!now)
        return;
    const dense covariance = dense_of(scratch, then, then),
                cross = dense_of(scratch + room, now, then);
    const dense factor = dense_of(scratch + 2 * room, now, now);
    const dense gained = dense_of(scratch + 3 * room, now, now);
    real *gap = scratch + MATRICES * room;
    const filter moved = {(int)then, (int)whole_vectors(then), gap + largest, scratch, NULL};
    predict(s, moved, factor, cross, gained, gap);
    const recorded_vehicle *who = snapshot_vehicles(s);
    if (s->vehicles == 1 && dot3(who->turned, who->turned) > 0)
        turn_back(who, factor, gained, gap);
    mvcp_dense_factor(factor, gap + largest);
    mvcp_dense_solve(factor, cross);
    mvcp_dense_solve_vector(factor, gap);
    mvcp_dense_add_rows(snapshot_mean(parent), cross, gap);

    /* Spent matrices lend their room. */
    const dense solved = dense_of(covariance.at, now, now), lost = dense_of(gained.at, now, then);
    mvcp_dense_solve(factor, gained);
    mvcp_dense_transpose(solved, gained);
    mvcp_dense_solve(factor, solved);
    mvcp_dense_zero(lost);
    mvcp_dense_subtract(lost, solved, cross);
    mvcp_snapshot_unpack(parent, covariance);
    mvcp_dense_subtract_upper(covariance, cross, lost);
    mvcp_snapshot_pack(parent, covariance);
}

void mvcp_history_turn(mvcp_history *h, size_t radios, int last) {
    h->next = h->newest;
    h->until = last ? INT64_MAX : h->newest->time - h->lag;
    for (size_t i = 0; i < radios; i++)
        h->radios[i].later.exists = h->radios[i].settled = 0;
}

/* The snapshot itself, or its copy if it must outlast this pass. NULL when memory runs out. */
static snapshot *to_smooth(mvcp_history *h, snapshot *s) {
    if (s->time <= h->until)
        return s;
    if (!s->copy) {
        snapshot *copy = h->fleet->resize(NULL, s->bytes);
        s->copy = copy ? memcpy(copy, s, s->bytes) : NULL;
    }
    return s->copy;
}

/* Frees what the pass is done with, and unlinks what stays from what is about to go. */
static void pass_by(mvcp_history *h, snapshot *s) {
    h->next = s->earlier;
    if (s->time <= h->until) {
        h->newest = h->newest == s ? s->earlier : h->newest;
        h->bytes -= s->bytes;
        h->fleet->resize(s, 0);
        return;
    }
    h->since = s->time;
    s->copy = h->fleet->resize(s->copy, 0);
    if (s->parent && s->parent->time <= h->until)
        s->parent = NULL;
    if (s->earlier && s->earlier->time <= h->until)
        s->earlier = NULL;
}

int mvcp_history_unwind(mvcp_history *h, const mvcp_track_rows *out, size_t first_row, size_t work,
                        size_t *rows_done) {
    const size_t largest = whole_vectors(h->largest),
                 reals = (MATRICES * largest + VECTORS) * largest;
    const size_t bytes = reals * sizeof(real) + mvcp_update_scratch(largest, MVCP_STATES);
    if (!mvcp_buffer_reserve(h->fleet, &h->scratch, bytes))
        return 0;
    for (size_t done = 0; h->next && done < work;) {
        snapshot *s = to_smooth(h, h->next);
        if (!s || (s->parent && !(s->parent = to_smooth(h, s->parent))))
            return 0;
        const recorded_vehicle *who, *last = snapshot_vehicles(s) + s->vehicles;
        for (who = snapshot_vehicles(s); who < last; who++)
            mvcp_history_bridge(h, s, who);
        for (who = snapshot_vehicles(s); who < last; who++) {
            const int is_final = s == h->next && who->row != NO_ROW;
            mvcp_history_rewrite(h, s, who, out, is_final ? who->row - first_row : NO_ROW);
            *rows_done += (size_t)is_final;
        }
        if (s->parent)
            smooth_parent(s, h->scratch.data, largest);
        done += 10 + s->size * s->size / 4;
        pass_by(h, h->next);
    }
    return 1;
}
