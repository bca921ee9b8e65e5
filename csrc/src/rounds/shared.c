#include "shared.h"

/* Its place in the local filter, or NO_STATE. */
INLINE int state_of(const vehicle *v, int k) {
    const int16_t *at = v->layout.at;
    if (k >= SHARED_OFFSET)
        return at[k == SHARED_OFFSET ? STATE_COMMON_OFFSET : STATE_SCALE];
    return at[STATE_GNSS_SHARED] == NO_STATE ? NO_STATE : at[STATE_GNSS_SHARED] + k;
}

void mvcp_shared_open(const vehicle *v, shared_pairs *mine) {
    ensemble_clear(mine->lanes + 1); /* whose last lane is spare */
    for (int k = 0; k < SHARED_STATES; k++) {
        const int i = v->placed && !v->ambiguous ? state_of(v, k) : NO_STATE;
        const int held = i != NO_STATE && filter_variance(&v->local, i) > R(1e-20);
        mine->of.weight[k] = (float)held;
        mine->of.information[k] = held ? (float)(1 / filter_variance(&v->local, i)) : 0;
        mine->of.vector[k] = held ? mine->of.information[k] * (float)v->local.mean[i] : 0;
    }
}

/* Only the means move. The neighbours' information is mostly this vehicle's own from earlier steps,
 * so the covariance does not gain by it. */
void mvcp_shared_close(vehicle *v, const shared_pairs *mine, const shared_pairs *sum) {
    const filter f = v->local;
    for (int k = 0; k < SHARED_STATES; k++) {
        if (mine->of.weight[k] == 0 || sum->of.weight[k] == 0)
            continue;
        const int i = state_of(v, k);
        const float kept = float_max(1 - sum->of.weight[k], 0);
        const float average = (kept * mine->of.vector[k] + sum->of.vector[k]) /
                              (kept * mine->of.information[k] + sum->of.information[k]);
        /* The other states follow by regression. */
        const real *row = filter_row(&f, i);
        const real step = ((real)average - f.mean[i]) / row[i];
        for (int j = 0; j < f.size; j += 4)
            vec4_store(f.mean + j, vec4_add(vec4_load(f.mean + j), step, vec4_load(row + j)));
    }
}
