/* The rounds and their close, for members of a fleet. */
#include "rounds.h"

INLINE void sweep(const mvcp_fleet *fleet, const mvcp_share *share, int round, int large,
                  int axes) {
    const sheaf *values = values_of(fleet, round - 1);
    sheaf *next = values_of(fleet, round);
    const pace p = rounds_pace(round);
    for (size_t i = share->first, last = share->last; i < last; i++) {
        const member_links links = links_at(fleet, i);
        if (!*links.count) {
            if (is_heard(fleet, i))
                next[i] = values[i];
            continue;
        }
        if (large && i + FAR_AHEAD < last) {
            fetch(equations_at(fleet, i + FAR_AHEAD), offsetof(equations, part));
            fetch(next + i + FAR_AHEAD, sizeof *next);
            fetch(links.neighbours + 3 * LINKS_AHEAD, 128);
        }
        const equations *e = equations_at(fleet, i);
        sheaf pull;
        sheaf_copy(&pull, &e->drive);
        pull_links(&pull, &links, values, large, axes);
        rounds_step(e, &p, &pull, values + i, next + i, axes);
    }
}

HOT void mvcp_fleet_round(const mvcp_fleet *fleet, const mvcp_share *share, int round) {
    if (is_large(fleet))
        WITH_AXES(&fleet->model, sweep, fleet, share, round, 1);
    else
        WITH_AXES(&fleet->model, sweep, fleet, share, round, 0);
}

INLINE void sum_links(const mvcp_fleet *fleet, size_t i, closing *out, int large, int axes) {
    const int rounds = fleet->options.rounds;
    const sheaf *values = values_of(fleet, rounds - 1);
    const equations *all = equations_at(fleet, 0);
    const member_links links = links_at(fleet, i);
    const int32_t count = *links.count;
    sheaf pull = sheaf_zero();
    narrow_tile firm = narrow_tile_zero();
    if (large)
        fetch(links.neighbours + 3 * LINKS_AHEAD, 128);
    for (int32_t k = 0; k < count; k++) {
        const link *l = links.slopes + k;
        const size_t other = (size_t)links.neighbours[k];
        if (large) {
            fetch_for_link(l, links.neighbours + k, values);
            __builtin_prefetch(&all[links.neighbours[k + LINKS_AHEAD]].gain);
        }
        link_pull(&pull, l, values + other, axes);
        const float firmness = rounds > 1 ? link_firmness(l, &all[other].gain, axes) : FIRM_UNHEARD;
        narrow_tile_add_square(&firm, firmness, l, axes);
    }
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++) out->firm.column[k] = firm.column[k];
    sheaf_copy(&out->pull, &pull);
}

HOT void mvcp_fleet_close(const mvcp_fleet *fleet, size_t i) {
    closing c;
    if (is_large(fleet))
        WITH_AXES(&fleet->model, sum_links, fleet, i, &c, 1);
    else
        WITH_AXES(&fleet->model, sum_links, fleet, i, &c, 0);
    mvcp_rounds_close(vehicle_at(fleet, i), &fleet->model, equations_at(fleet, i), &c);
}
