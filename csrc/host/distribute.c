/* Hands an epoch's measurements to their vehicles, by a counting sort. Each thread takes a run of
 * rows, and each vehicle gets its own in the rows' order, however many threads there are. */
#include <string.h>

#include "fleet.h"

/* A member's place; a station's index, complemented; or STRANGER. */
#define STRANGER INT32_MIN

enum { AHEAD = 16 }; /* rows */

INLINE int32_t find(const mvcp_fleet *fleet, int32_t radio) {
    if (radio >= fleet->station_base)
        return (size_t)(radio - fleet->station_base) < fleet->stations
                   ? ~(radio - fleet->station_base)
                   : STRANGER;
    return (size_t)radio < fleet->radio_room && fleet->place_of[radio] >= 0 ? fleet->place_of[radio]
                                                                            : STRANGER;
}

INLINE real lag_of(const mvcp_fleet *fleet, double time) {
    return (real)(mvcp_microseconds(time) - fleet->time) * R(1e-6);
}

/* Fetches the cursor that a later row's target will need, and the end that a nearer one's will. */
INLINE void look_ahead(const mvcp_fleet *fleet, size_t row, const size_t *cursor,
                       const mvcp_end *ends) {
    const int32_t far = find(fleet, fleet->ranges.target[row + 2 * AHEAD]);
    const int32_t near = find(fleet, fleet->ranges.target[row + AHEAD]);
    if (far >= 0)
        __builtin_prefetch(cursor + END_KINDS * (size_t)far + END_VEHICLE, 1);
    if (ends && near >= 0)
        __builtin_prefetch(ends + cursor[END_KINDS * (size_t)near + END_VEHICLE], 1);
}

/* Steps each list's cursor once for each of its ends, and writes the end there if `ends` is set. */
INLINE void walk(const mvcp_fleet *shared, int rank, int size, size_t *restrict cursor,
                 mvcp_end *restrict ends) {
    const mvcp_fleet copy = *shared, *fleet = &copy; /* no store can alias the copy */
    const mvcp_range_rows *r = &fleet->ranges;
    const mvcp_fix_rows *f = &fleet->fixes;
    const size_t last_fix = mvcp_team_share(f->count, rank + 1, size);
    const size_t last_range = mvcp_team_share(r->count, rank + 1, size);
    for (size_t row = mvcp_team_share(f->count, rank, size); row < last_fix; row++) {
        const int32_t a = find(fleet, f->vehicle[row]);
        if (a < 0) {
            f->fate[row] = FATE_INVALID;
            continue;
        }
        const size_t at = cursor[END_KINDS * (size_t)a + END_FIX]++;
        if (ends)
            ends[at] = (mvcp_end){0, (int32_t)row, {0, 0, lag_of(fleet, f->time[row])}};
    }
    double time = NAN; /* rows often share theirs */
    real lag = 0;
    for (size_t row = mvcp_team_share(r->count, rank, size); row < last_range; row++) {
        if (fleet->count >= CACHED_MEMBERS && row + 2 * AHEAD < last_range)
            look_ahead(fleet, row, cursor, ends);
        const int32_t source = find(fleet, r->source[row]), target = find(fleet, r->target[row]);
        const int32_t a = source < 0 ? target : source, b = source < 0 ? source : target;
        if (a < 0 || b == STRANGER || a == b) {
            r->fate[row] = FATE_INVALID;
            r->residual[row] = NAN;
            continue;
        }
        const size_t at = cursor[END_KINDS * (size_t)a + (b < 0 ? END_STATION : END_VEHICLE)]++;
        const size_t back = b < 0 ? 0 : cursor[END_KINDS * (size_t)b + END_VEHICLE]++;
        if (!ends)
            continue;
        if (r->time[row] != time)
            lag = lag_of(fleet, time = r->time[row]);
        const range_reading reading = {r->range[row], r->sigma[row], lag};
        ends[at] = (mvcp_end){b < 0 ? ~b : b, (int32_t)row, reading};
        if (b >= 0)
            ends[back] = (mvcp_end){a, ~(int32_t)row, reading};
    }
}

HOT void mvcp_fleet_distribute(mvcp_fleet *fleet, mvcp_team *team, int rank, int size) {
    const size_t lists = END_KINDS * fleet->count;
    size_t *offsets = fleet->offsets.data, *counts = fleet->counts.data;
    size_t *mine = counts + (size_t)rank * lists;
    memset(mine, 0, lists * sizeof *mine);
    walk(fleet, rank, size, mine, NULL);
    mvcp_team_wait(team);
    if (rank == 0) {
        size_t total = 0;
        for (size_t list = 0; list < lists; list++) {
            offsets[list] = total;
            for (size_t thread = 0; thread < (size_t)size; thread++) {
                const size_t count = counts[thread * lists + list];
                counts[thread * lists + list] = total;
                total += count;
            }
        }
        offsets[lists] = total;
    }
    mvcp_team_wait(team);
    walk(fleet, rank, size, mine, fleet->ends.data);
    mvcp_team_wait(team);
}
