#include "shared.h"

#include <string.h>

/* Returns the block's first state, and sets how many it has. */
static int block_of(const vehicle *v, int block, int *size) {
    const int16_t *at = v->layout.at;
    const int first = at[block == SHARED_GNSS ? STATE_GNSS_SHARED : STATE_COMMON_OFFSET];
    *size = first == NO_STATE ? 0 : block == SHARED_GNSS ? 3 : 1 + (at[STATE_SCALE] != NO_STATE);
    return first;
}

/* The block's covariance, filled up to three states with the identity. */
INLINE void covariance_of(const filter *f, int first, int size, real out[6]) {
    for (int i = 0, entry = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            out[entry++] = j < size ? filter_row(f, first + i)[first + j] : i == j;
}

INLINE void apply(const real m[6], const ensemble in[3], ensemble out[3]) {
    static const int entry[3][3] = {{XX, XY, XZ}, {XY, YY, YZ}, {XZ, YZ, ZZ}};
    for (int i = 0; i < 3; i++) {
        ensemble_scale(out + i, (float)m[entry[i][0]], in);
        ensemble_add(out + i, (float)m[entry[i][1]], in + 1);
        ensemble_add(out + i, (float)m[entry[i][2]], in + 2);
    }
}

void mvcp_shared_open(const vehicle *v, shared_pairs *mine) {
    memset(mine, 0, sizeof *mine);
    for (int b = 0; v->placed && !v->ambiguous && b < SHARED_BLOCKS; b++) {
        shared_pair *pair = mine->block + b;
        int size;
        const int first = block_of(v, b, &size);
        real information[6];
        ensemble mean[3];
        covariance_of(&v->local, first, size, information);
        if (!size || !sym_invert(information, information))
            continue;
        for (int k = 0; k < 3; k++) {
            ensemble_clear(mean + k);
            if (k < size) {
                ensemble_add(mean + k, 1, v->local.error + first + k);
                ensemble_set_real_run(mean + k, (float)v->local.mean[first + k]);
            }
        }
        apply(information, mean, pair->vector);
        for (int k = 0; k < 6; k++)
            pair->matrix[k] = (float)information[k];
        pair->weight = 1;
    }
}

/* P += K (after - before) K', where K regresses all states on the block's. */
INLINE void replace_covariance(filter *f, int first, int size, const real inverse[6],
                               const real change[6]) {
    real gain[MAX_STATES][3], weighted[3][MAX_STATES];
    for (int i = 0; i < f->size; i++) {
        const real *row = filter_row(f, i) + first;
        const real cross[3] = {row[0], size > 1 ? row[1] : 0, size > 2 ? row[2] : 0};
        real image[3];
        sym_apply(inverse, cross, gain[i]);
        sym_apply(change, gain[i], image);
        for (int k = 0; k < 3; k++)
            weighted[k][i] = image[k];
    }
    for (int i = 0; i < f->size; i++)
        for (int j = 0; j <= i; j++)
            filter_row(f, j)[i] = filter_row(f, i)[j] += gain[i][0] * weighted[0][j] +
                                                         gain[i][1] * weighted[1][j] +
                                                         gain[i][2] * weighted[2][j];
}

void mvcp_shared_close(vehicle *v, const shared_pairs *mine, const shared_pairs *sum) {
    for (int b = 0; b < SHARED_BLOCKS; b++) {
        const shared_pair *own = mine->block + b, *theirs = sum->block + b;
        int size;
        const int first = block_of(v, b, &size);
        if (!size || own->weight == 0 || theirs->weight == 0)
            continue;
        const float kept = 1 - theirs->weight;
        real information[6], after[6], before[6], inverse[6];
        ensemble vector[3], shift[3];
        for (int k = 0; k < 6; k++)
            information[k] = (real)(kept * own->matrix[k] + theirs->matrix[k]);
        covariance_of(&v->local, first, size, before);
        if (!sym_invert(information, after) || !sym_invert(before, inverse))
            continue;
        /* The change in the mean: after (q_sum - Omega_sum x), with x = Omega_own^-1 q_own. */
        for (int k = 0; k < 3; k++) {
            ensemble_scale(vector + k, kept, own->vector + k);
            ensemble_add(vector + k, 1, theirs->vector + k);
        }
        apply(after, vector, shift);
        for (int k = 0; k < size; k++) {
            ensemble_add(shift + k, -1, v->local.error + first + k);
            shift[k].at[REAL_RUN] -= (float)v->local.mean[first + k];
        }
        ensemble4 force;
        apply(inverse, shift, force.axis);
        mvcp_filter_push(&v->local, first, size, &force);
        for (int k = 0; k < 6; k++)
            after[k] -= before[k];
        replace_covariance(&v->local, first, size, inverse, after);
    }
}
