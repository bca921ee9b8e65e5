/* The default method for a whole fleet: the order of an epoch. */
#include <string.h>

#include "members.h"
#include "rounds.h"

static int reserve(mvcp_fleet *fleet) {
    const size_t count = fleet->count;
    const size_t ends = mvcp_fleet_most_ends(fleet) + 4 * LINKS_AHEAD;
    const size_t sizes[] = {
        [GREETINGS] = count * sizeof(broadcast),
        [EQUATIONS] = count * sizeof(equations),
        [VALUES] = count * sizeof(sheaf),
        [LINKS] = ends * sizeof(link),
        [NEIGHBOURS] = ends * sizeof(int32_t),
        [LINK_COUNTS] = count * sizeof(int32_t),
        [WEIGHINGS] = (fleet->ranges.count + LANES) * sizeof(weighing),
    };
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        mvcp_buffer *buffer = fleet->work + i;
        const size_t before = buffer->data ? buffer->size : 0;
        if (!mvcp_buffer_reserve(fleet, buffer, sizes[i]))
            return 0;
        if (i == NEIGHBOURS && buffer->size != before) /* fetching reads its gaps too */
            memset(buffer->data, 0, buffer->size);
    }
    return 1;
}

static void measure_alone(mvcp_fleet *fleet, size_t i) {
    member_state *s = fleet->members[i].state;
    vehicle *v = &s->vehicle;
    const model *m = &fleet->model;
    const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_FIX);
    const mvcp_end *stations = mvcp_fleet_ends(fleet, i, END_STATION);
    const mvcp_end *vehicles = mvcp_fleet_ends(fleet, i, END_VEHICLE);
    const int ranges = (int)(mvcp_fleet_ends(fleet, i, END_KINDS) - vehicles);
    mvcp_vehicle_begin(v, m);
    if (s->start) {
        mvcp_vehicle_start(v, m, s->start, s->start[3]);
        s->start = fleet->resize(s->start, 0);
    }
    for (; end < stations; end++) {
        const fix_reading fix = mvcp_fleet_fix(fleet, end);
        fleet->fixes.fate[end->row] = (uint8_t)mvcp_vehicle_fix(v, m, &fix);
    }
    const int needed = mvcp_vehicle_listen(v, m, ranges);
    mvcp_member_provide_anchors(fleet, v, needed && (v->anchors || ranges || stations < vehicles));
    for (; end < vehicles; end++) {
        const uint32_t key = fleet->station_keys[end->other];
        const range_reading reading = mvcp_fleet_range(fleet, end);
        real residual;
        if (mvcp_vehicle_is_cramped(v, m, key)) {
            mvcp_member_provide_block(fleet, fleet->members + i);
            v = vehicle_at(fleet, i);
        }
        fleet->ranges.fate[end->row] = (uint8_t)mvcp_vehicle_station(
            v, m, key, fleet->station_positions + 3 * end->other, &reading, &residual);
        fleet->ranges.residual[end->row] = (float)residual;
    }
    mvcp_vehicle_settle(v, m);
}

static void ignore_links(mvcp_fleet *fleet, size_t i) {
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++)
        if (end->row >= 0) {
            fleet->ranges.fate[end->row] = FATE_NO_ROUNDS;
            fleet->ranges.residual[end->row] = NAN;
        }
}

/* The next vehicle is fetched a filter at a time, since the processor stalls on more. */
INLINE void fetch_own(const mvcp_fleet *fleet, size_t i) {
    const vehicle *next = vehicle_at(fleet, i + 1);
    fetch(next->own.state, VEHICLE_STORAGE(next->capacity) / 2);
}

INLINE void fetch_fused(const mvcp_fleet *fleet, size_t i) {
    const vehicle *next = vehicle_at(fleet, i + 1);
    fetch(next->fused.state, VEHICLE_STORAGE(next->capacity) / 2);
    fetch(vehicle_at(fleet, i + 2), sizeof(member_state));
}

INLINE void fetch_buffers(const mvcp_fleet *fleet, size_t i) {
    fetch(greeting_at(fleet, i + 1), sizeof(broadcast));
    fetch(equations_at(fleet, i + 1), sizeof(equations));
    fetch(values_of(fleet, 0) + i + 1, sizeof(sheaf));
}

INLINE void fetch_measurements(const mvcp_fleet *fleet, size_t i) {
    const mvcp_end *end = mvcp_fleet_ends(fleet, i + 2, END_FIX);
    __builtin_prefetch(mvcp_fleet_ends(fleet, i + FAR_AHEAD, END_FIX));
    for (; end < mvcp_fleet_ends(fleet, i + 2, END_STATION); end++) {
        __builtin_prefetch(fleet->fixes.time + end->row);
        __builtin_prefetch(fleet->fixes.position + 3 * (size_t)end->row + 1);
        __builtin_prefetch(fleet->fixes.sigma + 3 * (size_t)end->row + 1);
    }
    for (; end < mvcp_fleet_ends(fleet, i + 2, END_VEHICLE); end++)
        fetch_range_row(&fleet->ranges, end->row);
}

/* A vehicle that no one hears leaves its part of the buffers untouched, so it takes no memory. */
static void open_rounds(mvcp_fleet *fleet, size_t i) {
    greeting hello;
    equations e;
    sheaf value;
    *links_at(fleet, i).count = 0;
    if (is_heard(fleet, i))
        mvcp_rounds_open(vehicle_at(fleet, i), &fleet->model, greeting_at(fleet, i),
                         equations_at(fleet, i), values_of(fleet, 0) + i);
    else
        mvcp_rounds_open(vehicle_at(fleet, i), &fleet->model, &hello, &e, &value);
}

static void finish(const mvcp_fleet *fleet, const mvcp_share *share, size_t i) {
    mvcp_vehicle_end(vehicle_at(fleet, i), &fleet->model);
    mvcp_fleet_report(fleet, share, i);
}

static void begin_all(mvcp_fleet *fleet, const mvcp_share *share) {
    const int rounds = fleet->options.rounds;
    for (size_t i = share->first; i < share->last; i++) {
        const int looks_ahead = fetches_ahead(fleet, share, i);
        if (looks_ahead) {
            fetch_own(fleet, i);
            if (is_heard(fleet, i + 1))
                fetch_buffers(fleet, i);
        }
        measure_alone(fleet, i);
        if (looks_ahead) {
            fetch_fused(fleet, i);
            fetch_measurements(fleet, i);
        }
        if (rounds)
            open_rounds(fleet, i);
        else
            ignore_links(fleet, i);
        if (!rounds || !is_heard(fleet, i))
            finish(fleet, share, i);
    }
}

static void close_all(const mvcp_fleet *fleet, const mvcp_share *share) {
    for (size_t i = share->first; i < share->last; i++) {
        if (!is_heard(fleet, i))
            continue;
        const int looks_ahead = fetches_ahead(fleet, share, i);
        if (looks_ahead) {
            fetch_fused(fleet, i);
            fetch(vehicle_at(fleet, i + 1)->own.state, sizeof(bundle));
        }
        mvcp_fleet_close(fleet, i);
        if (looks_ahead)
            fetch(equations_at(fleet, i + AHEAD), sizeof(equations));
        finish(fleet, share, i);
    }
}

static void epoch(mvcp_fleet *fleet, const mvcp_share *share) {
    mvcp_share part;
    while (mvcp_fleet_claim(fleet, share, &part))
        begin_all(fleet, &part);
    if (!fleet->options.rounds)
        return;
    mvcp_team_wait(share->team);
    while (mvcp_fleet_claim(fleet, share, &part))
        mvcp_fleet_weigh(fleet, &part);
    mvcp_team_wait(share->team);
    while (mvcp_fleet_claim(fleet, share, &part))
        mvcp_fleet_survey(fleet, &part);
    mvcp_team_wait(share->team);
    for (int round = 1; round < fleet->options.rounds; round++) {
        while (mvcp_fleet_claim(fleet, share, &part))
            mvcp_fleet_round(fleet, &part, round);
        mvcp_team_wait(share->team);
    }
    while (mvcp_fleet_claim(fleet, share, &part))
        close_all(fleet, &part);
}

static void estimate(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out) {
    mvcp_vehicle_estimate(member->state, &fleet->model, out);
}

const mvcp_method mvcp_method_default = {.join = mvcp_member_join,
                                         .leave = mvcp_member_leave,
                                         .reserve = reserve,
                                         .epoch = epoch,
                                         .estimate = estimate,
                                         .arrange = mvcp_members_arrange};
