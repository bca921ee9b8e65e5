/* Hands an epoch's measurements to their vehicles, by a counting sort. Each thread takes a run of
 * rows, and each vehicle gets its own in the rows' order, however many threads there are. */
#include <string.h>

#include "prefetch.h"

enum { ROWS_AHEAD = 16 };

/* A member's lists: one for each own sensor, which together are its ends of the kind END_OWN. */
enum { STATION_LIST = OWN_SENSORS, VEHICLE_LIST, LISTS };

/* Where a thread writes next in each of a member's lists; or, at first, how much it will. */
typedef struct {
    size_t at[LISTS], pair;
} cursor;

/* A copy of what is read for every row, which no store can alias. */
typedef struct {
    const int32_t *place_of;
    size_t radios;
    cursor *cursors;
    mvcp_end *ends; /* NULL while counting */
} sorter;

/* A member's place, or -1. */
INLINE int32_t find(const sorter *s, int32_t radio) {
    return (size_t)radio < s->radios ? s->place_of[radio] : -1;
}

INLINE void put(const sorter *s, int32_t member, int kind, mvcp_end end) {
    const size_t at = s->cursors[member].at[kind]++;
    if (s->ends)
        s->ends[at] = end;
}

/* Fetches the cursor that a later row's target will need, and the end that a nearer one's will. */
INLINE void look_ahead(const sorter *s, const int32_t *target) {
    const int32_t far = find(s, target[2 * ROWS_AHEAD]), near = find(s, target[ROWS_AHEAD]);
    if (far >= 0)
        PREFETCH_TO_WRITE(s->cursors + far);
    if (s->ends && near >= 0)
        PREFETCH_TO_WRITE(s->ends + s->cursors[near].at[VEHICLE_LIST]);
}

/* A range that is not between two members. */
static void walk_to_station(const mvcp_fleet *fleet, sorter s, size_t row) {
    const mvcp_range_rows *r = &fleet->rows.ranges;
    const int swapped = r->source[row] >= fleet->station_base;
    const int32_t member = find(&s, (swapped ? r->target : r->source)[row]);
    const int64_t station = (int64_t)(swapped ? r->source : r->target)[row] - fleet->station_base;
    if (member >= 0 && (size_t)station < fleet->stations) {
        put(&s, member, STATION_LIST, (mvcp_end){(int32_t)station, (int32_t)row, 0});
        if (!is_large(fleet)) /* a large one fetches it later */
            fetch_range_row(r, (int32_t)row);
    } else {
        r->fate[row] = MVCP_FATE_INVALID;
        r->residual[row] = NAN;
    }
}

INLINE void walk(const mvcp_fleet *fleet, const sorter s, int rank, int size, int large) {
    for (int32_t kind = 0; kind < OWN_SENSORS; kind++) {
        const mvcp_own_rows *own = fleet->rows.own + kind;
        const size_t end = mvcp_team_share(own->count, rank + 1, size);
        for (size_t row = mvcp_team_share(own->count, rank, size); row < end; row++) {
            const int32_t a = find(&s, own->vehicle[row]);
            if (a >= 0)
                put(&s, a, kind, (mvcp_end){kind, (int32_t)row, 0});
            else
                own->fate[row] = MVCP_FATE_INVALID;
        }
    }
    const int32_t *source = fleet->rows.ranges.source, *target = fleet->rows.ranges.target;
    mvcp_pair *pairs = fleet->pairs.data;
    const size_t last = mvcp_team_share(fleet->rows.ranges.count, rank + 1, size);
    for (size_t row = mvcp_team_share(fleet->rows.ranges.count, rank, size); row < last; row++) {
        if (large && row + 2 * ROWS_AHEAD < last)
            look_ahead(&s, target + row);
        const int32_t a = find(&s, source[row]), b = find(&s, target[row]);
        if ((a | b) < 0 || a == b) {
            walk_to_station(fleet, s, row);
            continue;
        }
        const size_t pair = s.cursors[a].pair++;
        put(&s, b, VEHICLE_LIST, (mvcp_end){a, ~(int32_t)row, (uint32_t)pair});
        if (s.ends) {
            put(&s, a, VEHICLE_LIST, (mvcp_end){b, (int32_t)row, (uint32_t)pair});
            pairs[pair] = (mvcp_pair){a, b, (int32_t)row};
        }
    }
}

/* Turns every thread's counts into its cursors. */
static void lay_out(mvcp_fleet *fleet, size_t threads) {
    const size_t count = fleet->count;
    size_t *offsets = fleet->offsets.data, ends = 0, pairs = 0;
    for (size_t i = 0; i < count; i++) {
        cursor *first = (cursor *)fleet->cursors.data + i, *last = first + threads * count;
        for (int kind = 0; kind < LISTS; kind++) {
            if (kind == 0 || kind >= STATION_LIST)
                *offsets++ = ends;
            for (cursor *c = first; c < last; c += count) {
                const size_t these = c->at[kind] + (kind == VEHICLE_LIST ? c->pair : 0);
                c->at[kind] = ends;
                ends += these;
            }
        }
        for (cursor *c = first; c < last; c += count) {
            pairs += c->pair;
            c->pair = pairs - c->pair;
        }
    }
    *offsets = ends;
    fleet->pair_count = pairs;
}

int mvcp_fleet_reserve_lists(mvcp_fleet *fleet, int threads) {
    const size_t count = fleet->count, ranges = fleet->rows.ranges.count;
    return mvcp_buffer_reserve(fleet, &fleet->offsets, (END_KINDS * count + 1) * sizeof(size_t)) &&
           mvcp_buffer_reserve(fleet, &fleet->cursors, count * (size_t)threads * sizeof(cursor)) &&
           mvcp_buffer_reserve(fleet, &fleet->ends,
                               mvcp_fleet_most_ends(fleet) * sizeof(mvcp_end)) &&
           mvcp_buffer_reserve(fleet, &fleet->pairs, ranges * sizeof(mvcp_pair));
}

void mvcp_fleet_distribute(mvcp_fleet *fleet, mvcp_team *team, int rank, int size) {
    const int large = is_large(fleet);
    sorter s = {fleet->place_of, fleet->radio_room,
                (cursor *)fleet->cursors.data + (size_t)rank * fleet->count, NULL};
    memset(s.cursors, 0, fleet->count * sizeof(cursor));
    walk(fleet, s, rank, size, large);
    mvcp_team_wait(team);
    if (rank == 0)
        lay_out(fleet, (size_t)size);
    mvcp_team_wait(team);
    s.ends = fleet->ends.data;
    if (s.ends) /* always, but this spares each row the test */
        walk(fleet, s, rank, size, large);
    mvcp_team_wait(team);
}
