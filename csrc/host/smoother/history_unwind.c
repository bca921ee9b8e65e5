/* The Rauch-Tung-Striebel recursion over snapshots. */
#include <string.h>

#include "history.h"
#include "joint_update.h"

enum { MATRICES = 4, VECTORS = 2 }; /* of scratch */

void mvcp_snapshot_unpack(snapshot *s, dense covariance) {
    for (size_t i = 0; i < s->size; i++)
        memcpy(dense_row(covariance, i) + i, snapshot_row(s, i) + i, (s->size - i) * sizeof(real));
    mvcp_dense_mirror(covariance);
}

void mvcp_snapshot_pack(snapshot *s, dense covariance) {
    for (size_t i = 0; i < s->size; i++)
        memcpy(snapshot_row(s, i) + i, dense_row(covariance, i) + i, (s->size - i) * sizeof(real));
}

/* Smooths the parent of a snapshot that is smoothed already. With the predicted covariance U' U,
 * and Y = U'^-1 F P, the gain is Y' U'^-1. */
static void smooth_parent(snapshot *s, real *scratch, size_t largest) {
    snapshot *parent = s->parent;
    const size_t now = s->size, then = parent->size, room = largest * largest;
    const lineage *states = snapshot_lineage(s);
    const dense covariance = dense_of(scratch, then, then),
                mixed = dense_of(scratch + room, now, then);
    const dense factor = dense_of(scratch + 2 * room, now, now);
    const dense gained = dense_of(scratch + 3 * room, now, now);
    real *gap = scratch + MATRICES * room;
    mvcp_snapshot_unpack(parent, covariance);
    mvcp_snapshot_unpack(s, gained);
    mvcp_lineage_mean(states, now, s->dt, snapshot_mean(parent), gap);
    mvcp_lineage_covariance(states, s->dt, covariance, mixed, factor);
    for (size_t i = 0; i < now; i++)
        gap[i] = snapshot_mean(s)[i] - gap[i];
    for (size_t i = 0; i < now * now; i++)
        gained.at[i] -= factor.at[i];
    mvcp_dense_factor(factor, gap + largest);
    mvcp_dense_solve(factor, mixed);
    mvcp_dense_solve_vector(factor, gap);
    mvcp_dense_add_rows(snapshot_mean(parent), mixed, gap);

    /* Spent matrices lend their room. */
    const dense whitened = dense_of(covariance.at, now, now), lost = dense_of(gained.at, now, then);
    mvcp_dense_solve(factor, gained);
    mvcp_dense_transpose(whitened, gained);
    mvcp_dense_solve(factor, whitened);
    mvcp_dense_zero(lost);
    mvcp_dense_subtract(lost, whitened, mixed);
    mvcp_snapshot_unpack(parent, covariance);
    mvcp_dense_subtract_upper(covariance, mixed, lost);
    mvcp_snapshot_pack(parent, covariance);
}

int mvcp_history_unwind(mvcp_history *h, const mvcp_track_rows *out, size_t work,
                        size_t *rows_done) {
    const size_t reals = (MATRICES * h->largest + VECTORS) * h->largest;
    const size_t bytes = reals * sizeof(real) + mvcp_update_scratch(h->largest, MVCP_STATES);
    if (!mvcp_buffer_reserve(h->fleet, &h->scratch, bytes))
        return 0;
    for (size_t done = 0; h->newest && done < work;) {
        snapshot *s = h->newest;
        for (size_t i = 0; i < s->subjects; i++)
            mvcp_history_bridge(h, s, snapshot_subjects(s) + i);
        for (size_t i = 0; i < s->subjects; i++) {
            mvcp_history_rewrite(h, s, snapshot_subjects(s) + i, out);
            *rows_done += snapshot_subjects(s)[i].row != NO_ROW;
        }
        if (s->parent)
            smooth_parent(s, h->scratch.data, h->largest);
        done += 10 + s->size * s->size / 4;
        h->newest = s->earlier;
        h->fleet->resize(s, 0);
    }
    return 1;
}
