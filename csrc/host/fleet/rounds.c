/* The rounds and their close, for members of a fleet. */
#include "links.h"

INLINE void sweep(const mvcp_fleet *fleet, const mvcp_share *share, int round, int large,
                  int axes) {
    const ensemble4 *values = values_of(fleet, round - 1);
    ensemble4 *next = values_of(fleet, round);
    const pace p = rounds_pace(round);
    for (size_t i = share->first, last = share->last; i < last; i++) {
        const member_links links = links_at(fleet, i);
        if (!*links.count) {
            if (count_links(fleet, i))
                next[i] = values[i];
            continue;
        }
        if (large && i + FAR_AHEAD < last) {
            fetch(equations_at(fleet, i + FAR_AHEAD), offsetof(equations, local));
            fetch(next + i + FAR_AHEAD, sizeof *next);
            fetch(links.neighbours + 3 * LINKS_AHEAD, 128);
        }
        const equations *e = equations_at(fleet, i);
        ensemble4 sum;
        ensemble4_copy(&sum, &e->vector);
        pull_links(&sum, &links, values, large, axes);
        rounds_step(e, &p, &sum, values + i, next + i, axes);
    }
}

void mvcp_fleet_round(const mvcp_fleet *fleet, const mvcp_share *share, int round) {
    if (is_large(fleet))
        WITH_AXES(&fleet->model, sweep, fleet, share, round, 1);
    else
        WITH_AXES(&fleet->model, sweep, fleet, share, round, 0);
}

INLINE void sum_links(const mvcp_fleet *fleet, size_t i, closing *out, int large, int axes) {
    const int rounds = fleet->options.rounds;
    const ensemble4 *values = values_of(fleet, rounds - 1);
    const equations *all = equations_at(fleet, 0);
    const member_links m = links_at(fleet, i);
    const int32_t count = *m.count;
    ensemble4 pull;
    mat4f marginal;
    ensemble4_clear(&pull);
    mat4f_clear(&marginal);
    if (large)
        fetch(m.neighbours + 3 * LINKS_AHEAD, 128);
    for (int32_t k = 0; k < count; k++) {
        const link *l = m.links + k;
        const size_t other = (size_t)m.neighbours[k];
        if (large) {
            fetch_for_link(l, m.neighbours + k, values);
            PREFETCH(&all[m.neighbours[k + LINKS_AHEAD]].gain);
        }
        link_pull(&pull, l, values + other, axes);
        const float left = rounds > 1 ? link_marginal(l, &all[other].gain, axes) : UNHEARD_MARGINAL;
        mat4f_add_outer(&marginal, left, l, axes);
    }
    UNROLL for (int k = 0; k < 4; k++) out->marginal.column[k] = marginal.column[k];
    ensemble4_copy(&out->pull, &pull);
}

INLINE void share_states(const mvcp_fleet *fleet, size_t i) {
    const member_links m = links_at(fleet, i);
    const float mine = prior_at(fleet, i)->count;
    shared_pairs sum;
    ensemble_clear(sum.lanes);
    ensemble_clear(sum.lanes + 1);
    for (int32_t k = 0; k < *m.count; k++) {
        const size_t other = (size_t)m.neighbours[k];
        shared_add(&sum, shared_weight(mine, prior_at(fleet, other)->count),
                   shared_at(fleet, other));
    }
    for (int round = fleet->options.rounds; round < SHARED_STATES; round++)
        sum.of.weight[shared_state(fleet->model.stamp, round)] = 0; /* no message would carry it */
    mvcp_shared_close(vehicle_at(fleet, i), shared_at(fleet, i), &sum);
}

void mvcp_fleet_close(const mvcp_fleet *fleet, size_t i) {
    closing c;
    if (!*links_at(fleet, i).count)
        return;
    if (is_large(fleet))
        WITH_AXES(&fleet->model, sum_links, fleet, i, &c, 1);
    else
        WITH_AXES(&fleet->model, sum_links, fleet, i, &c, 0);
    mvcp_rounds_close(vehicle_at(fleet, i), &fleet->model, equations_at(fleet, i), &c);
    if (model_shares_states(&fleet->model))
        share_states(fleet, i);
}
