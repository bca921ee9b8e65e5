/* The default method for a whole fleet: its members' memory, and the order of an epoch. */
#include <string.h>

#include "rounds.h"

enum { ALIGNMENT = sizeof(quad) };

/* One block, with the filters' storage behind it, so that freed ones merge when many grow. */
typedef struct {
    vehicle vehicle; /* first, so that a member's state can be read as one */
    double *start;   /* until the first epoch */
} state;

static size_t state_size(int blocks) {
    return sizeof(state) + ALIGNMENT - sizeof(real) + VEHICLE_STORAGE(blocks);
}

/* Aligned, since a vector that straddles two cache lines is slow to store and read back. */
static void *storage_of(state *s) {
    return (char *)(s + 1) + (ALIGNMENT - (uintptr_t)(s + 1) % ALIGNMENT) % ALIGNMENT;
}

static void leave(mvcp_fleet *fleet, mvcp_member *member) {
    state *s = member->state;
    fleet->resize(s->start, 0);
    fleet->resize(s->vehicle.anchors, 0);
    fleet->resize(s, 0);
}

static int join(mvcp_fleet *fleet, mvcp_member *member, uint32_t key, const double *start) {
    const int blocks = vehicle_base_blocks(&fleet->options);
    state *s = fleet->resize(NULL, state_size(blocks));
    double *kept = start ? fleet->resize(NULL, 4 * sizeof *kept) : NULL;
    if (!s || (start && !kept)) {
        fleet->resize(s, 0);
        fleet->resize(kept, 0);
        return 0;
    }
    mvcp_vehicle_init(&s->vehicle, key, storage_of(s), blocks);
    s->start = start ? memcpy(kept, start, 4 * sizeof *kept) : NULL;
    member->state = s;
    return 1;
}

static int reserve(mvcp_fleet *fleet) {
    const size_t count = fleet->count, ends = 2 * fleet->ranges.count + fleet->fixes.count;
    const size_t sizes[] = {
        [GREETINGS] = count * sizeof(greeting), [EQUATIONS] = count * sizeof(equations),
        [VALUES] = count * sizeof(bundle),      [LINKS] = ends * sizeof(link),
        [NEIGHBOURS] = ends * sizeof(int32_t),  [LINK_COUNTS] = count * sizeof(int32_t),
    };
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        if (!mvcp_buffer_reserve(fleet, fleet->work + i, sizes[i]))
            return 0;
    return 1;
}

/* A vehicle can finish the epoch without the memory, so the failure is only noted. */
static void *take_memory(mvcp_fleet *fleet, size_t size) {
    void *block = fleet->resize(NULL, size);
    if (!block)
        __atomic_store_n(&fleet->out_of_memory, 1, __ATOMIC_RELAXED);
    return block;
}

static void provide_anchors(mvcp_fleet *fleet, vehicle *v, int needed) {
    if (needed && !v->anchors && (v->anchors = take_memory(fleet, sizeof(anchors))))
        memset(v->anchors, 0, sizeof(anchors));
    else if (!needed && v->anchors)
        v->anchors = fleet->resize(v->anchors, 0);
}

/* Moves the member's state to a block that has room for four more in each filter. */
static void provide_block(mvcp_fleet *fleet, mvcp_member *member) {
    state *before = member->state;
    const int blocks = before->vehicle.capacity + 1;
    state *s = take_memory(fleet, state_size(blocks));
    if (!s)
        return;
    *s = *before;
    mvcp_vehicle_move(&s->vehicle, storage_of(s), blocks);
    member->state = s;
    fleet->resize(before, 0);
}

static void measure_alone(mvcp_fleet *fleet, size_t i) {
    state *s = fleet->members[i].state;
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
    provide_anchors(fleet, v, needed && (v->anchors || ranges || stations < vehicles));
    for (; end < vehicles; end++) {
        const uint32_t key = fleet->station_keys[end->other];
        real residual;
        if (mvcp_vehicle_is_cramped(v, m, key)) {
            provide_block(fleet, fleet->members + i);
            v = vehicle_at(fleet, i);
        }
        fleet->ranges.fate[end->row] = (uint8_t)mvcp_vehicle_station(
            v, m, key, fleet->station_positions + 3 * end->other, &end->reading, &residual);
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

/* In a large fleet, vehicles lie in memory in the order of their joining and not of their turn.
 * The next is fetched a half at a time, since the processor stalls on more. */
INLINE void fetch_ahead(const mvcp_fleet *fleet, size_t i, size_t last, int half) {
    if (fleet->count < CACHED_MEMBERS || i + 2 >= last)
        return;
    const vehicle *next = vehicle_at(fleet, i + 1);
    const size_t size = VEHICLE_STORAGE(next->capacity) / 2;
    fetch(half ? next->fused.state : next->own.state, size);
    if (half)
        fetch(vehicle_at(fleet, i + 2), sizeof(vehicle));
}

/* A vehicle that no one hears leaves its part of the buffers untouched, so it takes no memory. */
static void open_rounds(mvcp_fleet *fleet, size_t i) {
    greeting hello;
    equations e;
    bundle value;
    ((int32_t *)fleet->work[LINK_COUNTS].data)[i] = 0;
    if (is_heard(fleet, i))
        mvcp_rounds_open(
            vehicle_at(fleet, i), &fleet->model, (greeting *)fleet->work[GREETINGS].data + i,
            (equations *)fleet->work[EQUATIONS].data + i, (bundle *)fleet->work[VALUES].data + i);
    else
        mvcp_rounds_open(vehicle_at(fleet, i), &fleet->model, &hello, &e, &value);
}

static void epoch(mvcp_fleet *fleet, mvcp_team *team, size_t first, size_t last) {
    const model *m = &fleet->model;
    for (size_t i = first; i < last; i++) {
        fetch_ahead(fleet, i, last, 0);
        measure_alone(fleet, i);
        fetch_ahead(fleet, i, last, 1);
        if (m->options.rounds)
            open_rounds(fleet, i);
        else
            ignore_links(fleet, i);
        if (!m->options.rounds || !is_heard(fleet, i))
            mvcp_vehicle_end(vehicle_at(fleet, i), m);
    }
    if (!m->options.rounds)
        return;
    mvcp_team_wait(team);
    for (size_t i = first; i < last; i++) {
        if (fleet->count >= CACHED_MEMBERS && i + 1 < last)
            fetch(vehicle_at(fleet, i + 1), sizeof(vehicle));
        if (is_heard(fleet, i))
            mvcp_fleet_survey(fleet, i);
    }
    mvcp_team_wait(team);
    for (int round = 1; round < m->options.rounds; round++) {
        mvcp_fleet_round(fleet, first, last, round);
        mvcp_team_wait(team);
    }
    for (size_t i = first; i < last; i++) {
        if (!is_heard(fleet, i))
            continue;
        fetch_ahead(fleet, i, last, 1);
        if (fleet->count >= CACHED_MEMBERS) {
            fetch(vehicle_at(fleet, i)->own.state, sizeof(bundle));
            fetch(vehicle_at(fleet, i)->own.covariance, sizeof(tile));
        }
        mvcp_fleet_close(fleet, i);
        mvcp_vehicle_end(vehicle_at(fleet, i), m);
    }
}

static void estimate(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out) {
    mvcp_vehicle_estimate(&((const state *)member->state)->vehicle, &fleet->model, out);
}

const mvcp_method mvcp_method_default = {join, leave, reserve, epoch, estimate, NULL, 0};
