#include "rounds.h"

/* Members by which prefetching leads: for their own data, and for values, which neighbours read. */
enum { AHEAD = 3, LEAD = 512 };

INLINE void sweep(const mvcp_fleet *fleet, size_t first, size_t last, int round, int axes) {
    const bundle *values = fleet->work[round % 2 ? VALUES : SPARE_VALUES].data;
    bundle *next = fleet->work[round % 2 ? SPARE_VALUES : VALUES].data;
    const equations *all = fleet->work[EQUATIONS].data;
    const int32_t *counts = fleet->work[LINK_COUNTS].data;
    const int large = fleet->count >= CACHED_MEMBERS;
    const pace p = rounds_pace(round);
    for (size_t i = first; i < last; i++) {
        const link *links = (const link *)fleet->work[LINKS].data + first_link(fleet, i);
        const int32_t *neighbours = (int32_t *)fleet->work[NEIGHBOURS].data + first_link(fleet, i);
        const int32_t count = counts[i];
        if (large && i + 2 * AHEAD < last) {
            const size_t later = i + AHEAD;
            const int32_t *theirs =
                (int32_t *)fleet->work[NEIGHBOURS].data + first_link(fleet, later);
            fetch(&all[later].gain, sizeof(tile) + sizeof(bundle));
            fetch((const link *)fleet->work[LINKS].data + first_link(fleet, later),
                  (size_t)counts[later] * sizeof(link));
            fetch(theirs, (size_t)counts[later] * sizeof *theirs);
            fetch(next + later, sizeof(bundle));
            if (i + LEAD < fleet->count)
                fetch(values + i + LEAD, sizeof(bundle));
        }
        if (!count) {
            if (is_heard(fleet, i))
                next[i] = values[i];
            continue;
        }
        bundle pull = all[i].drive;
        for (int32_t k = 0; k < count; k++)
            link_pull(&pull, links + k, values + neighbours[k], axes);
        rounds_step(all + i, &p, &pull, values + i, next + i, axes);
    }
}

HOT void mvcp_fleet_round(const mvcp_fleet *fleet, size_t first, size_t last, int round) {
    if (fleet->model.offsets > 0)
        sweep(fleet, first, last, round, 4);
    else
        sweep(fleet, first, last, round, 3);
}

/* In three loops, each short enough for the processor to overlap its turns. */
INLINE void sum_links(const mvcp_fleet *fleet, size_t i, int axes, closing *out) {
    enum { BATCH = 64 };
    const int rounds = fleet->options.rounds;
    const bundle *values = fleet->work[rounds % 2 ? VALUES : SPARE_VALUES].data;
    const equations *all = fleet->work[EQUATIONS].data;
    const link *links = (const link *)fleet->work[LINKS].data + first_link(fleet, i);
    const int32_t *neighbours = (int32_t *)fleet->work[NEIGHBOURS].data + first_link(fleet, i);
    const int32_t count = ((const int32_t *)fleet->work[LINK_COUNTS].data)[i];
    closing c;
    closing_begin(&c);
    for (int32_t k = 0; k < count; k++)
        link_pull(&c.pull, links + k, values + neighbours[k], axes);
    for (int32_t done = 0; done < count; done += BATCH) {
        const int32_t size = count - done < BATCH ? count - done : BATCH;
        real yields[BATCH];
        for (int32_t k = done; k < done + size; k++)
            yields[k - done] =
                link_yield(links + k, rounds > 1 ? &all[neighbours[k]].gain : NULL, axes);
        for (int32_t k = done; k < done + size; k++)
            link_concede(&c.yielded, links + k, yields[k - done], axes);
    }
    *out = c;
}

HOT void mvcp_fleet_close(const mvcp_fleet *fleet, size_t i) {
    closing c;
    if (fleet->model.offsets > 0)
        sum_links(fleet, i, 4, &c);
    else
        sum_links(fleet, i, 3, &c);
    mvcp_rounds_close(vehicle_at(fleet, i), (const equations *)fleet->work[EQUATIONS].data + i, &c);
}
