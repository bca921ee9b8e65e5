/* The default method for a whole fleet: the order of an epoch. */
#include <string.h>

#include "links.h"

static int reserve(mvcp_fleet *fleet) {
    const size_t count = fleet->count, pairs = fleet->rows.ranges.count + LANES;
    const size_t ends = mvcp_fleet_most_ends(fleet) + 4 * LINKS_AHEAD;
    const size_t sizes[] = {
        [PRIORS] = (count + 1) * sizeof(prior_message), /* weighing reads a little past one */
        [EQUATIONS] = count * sizeof(equations),
        [VALUES] = count * sizeof(ensemble4),
        [ODD_VALUES] = count * sizeof(ensemble4),
        [SHARED] = count * sizeof(shared_pairs),
        [LINK_COUNTS] = count * sizeof(int32_t),
        [RECORDS] = ends * sizeof(link_record *),
        [LINKS] = ends * sizeof(link),
        [NEIGHBOURS] = ends * sizeof(int32_t),
        [PAIR_SOURCES] = pairs * sizeof(source *),
        [WEIGHED] = pairs * sizeof(weighed_range),
    };
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        mvcp_buffer *buffer = fleet->work + i;
        const size_t before = buffer->data ? buffer->size : 0;
        if (!mvcp_buffer_reserve(fleet, buffer, sizes[i]))
            return 0;
        if (i == NEIGHBOURS && buffer->size != before) /* prefetching reads its gaps too */
            memset(buffer->data, 0, buffer->size);
    }
    return 1;
}

/* Enlarges a member's table of links, to twice `wanted` at least. */
static int grow_links(mvcp_fleet *fleet, size_t i, int wanted) {
    vehicle_room room = vehicle_room_of(vehicle_at(fleet, i));
    const int crowded = room.links > 64 * wanted + 4096; /* by keys that collide */
    do
        room.links = room.links ? 2 * room.links : 8;
    while (room.links < 2 * wanted);
    return !crowded && mvcp_member_grow(fleet, i, room);
}

static void make_room(mvcp_fleet *fleet, size_t i, const measurement *z) {
    const vehicle_room room = mvcp_vehicle_room_for(vehicle_at(fleet, i), &fleet->model, z);
    if (room.local > vehicle_at(fleet, i)->local.room ||
        room.fused > vehicle_at(fleet, i)->fused.room)
        mvcp_member_grow(fleet, i, room);
    while (z->sensor == SENSOR_RANGE &&
           !mvcp_vehicle_link(vehicle_at(fleet, i), &fleet->model, link_key(z), 0) &&
           grow_links(fleet, i, 1)) {
    }
}

static int has_more_sensors(const mvcp_fleet *fleet) {
    const mvcp_own_rows *own = fleet->rows.own;
    return fleet->antennas || own[SENSOR_TDOA].count || own[SENSOR_ODOMETRY].count ||
           own[SENSOR_IMU].count;
}

/* Equips a member for its measurements, and hands it those that go into its prediction. */
NOINLINE static void reckon(mvcp_fleet *fleet, size_t i) {
    for (int kind = 0; kind < (fleet->antennas ? END_KINDS : END_STATION); kind++)
        for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, kind);
             end < mvcp_fleet_ends(fleet, i, kind + 1); end++) {
            measurement z;
            uint8_t *written = mvcp_fleet_measurement(fleet, end, kind, &z);
            mvcp_member_equip(fleet, vehicle_at(fleet, i), &z);
            if (sensor_reckons(z.sensor))
                *written = (uint8_t)mvcp_vehicle_reckon(vehicle_at(fleet, i), &fleet->model, &z);
        }
    const vehicle_room room = mvcp_vehicle_room_to_turn(vehicle_at(fleet, i), &fleet->model);
    if (room.local > vehicle_at(fleet, i)->local.room)
        mvcp_member_grow(fleet, i, room);
}

static void measure_alone(mvcp_fleet *fleet, size_t i) {
    member_state *s = fleet->members[i].state;
    vehicle *v = &s->vehicle;
    const model *m = &fleet->model;
    const mvcp_end *stations = mvcp_fleet_ends(fleet, i, END_STATION);
    const mvcp_end *vehicles = mvcp_fleet_ends(fleet, i, END_VEHICLE);
    mvcp_vehicle_begin(v, m, count_links(fleet, i));
    if (s->start) {
        mvcp_vehicle_start(v, m, s->start, s->start[3]);
        s->start = fleet->resize(s->start, 0);
    }
    const int ranged = stations < mvcp_fleet_ends(fleet, i, END_KINDS);
    mvcp_member_provide_cache(fleet, v, (v->caches && ranged) || (v->cache && v->cache->count));
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_OWN); end < vehicles; end++) {
        measurement z;
        uint8_t *written =
            mvcp_fleet_measurement(fleet, end, end < stations ? END_OWN : END_STATION, &z);
        if (sensor_reckons(z.sensor))
            continue;
        make_room(fleet, i, &z);
        const outcome out = mvcp_vehicle_measure(vehicle_at(fleet, i), m, &z);
        *written = (uint8_t)out.fate;
        if (end >= stations)
            fleet->rows.ranges.residual[end->row] = out.residual;
    }
    mvcp_vehicle_settle(vehicle_at(fleet, i), m);
}

static void ignore_links(mvcp_fleet *fleet, size_t i) {
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++)
        if (end->row >= 0) {
            fleet->rows.ranges.fate[end->row] = MVCP_FATE_NO_ROUNDS;
            fleet->rows.ranges.residual[end->row] = NAN;
        }
}

/* Returns 0 if the member's table of links had to move, which calls for another try. */
static int find_records(mvcp_fleet *fleet, size_t i) {
    static const source unkept[2] = {{0, 0, 1, NAN, 0, 0, 0}};
    vehicle *v = vehicle_at(fleet, i);
    link_record **records = (link_record **)fleet->work[RECORDS].data + first_link(fleet, i);
    const source **sources = fleet->work[PAIR_SOURCES].data;
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++) {
        const uint32_t key = fleet->members[end->other].key;
        link_record *r = v->links + link_home(v, key);
        if (!v->link_room || r->key != key || !link_is_current(r, fleet->model.stamp))
            r = mvcp_vehicle_link(v, &fleet->model, key, 0);
        *records++ = r;
        if (!r && grow_links(fleet, i, count_links(fleet, i)))
            return 0;
        if (end->row >= 0)
            sources[end->pair] = r ? &r->state : unkept;
    }
    return 1;
}

static void open_rounds(mvcp_fleet *fleet, size_t i) {
    vehicle_room room = vehicle_room_of(vehicle_at(fleet, i));
    if (room.fused < vehicle_fused_size(vehicle_at(fleet, i))) {
        room.fused = (vehicle_fused_size(vehicle_at(fleet, i)) + 3) / 4 * 4;
        mvcp_member_grow(fleet, i, room);
    }
    while (!find_records(fleet, i)) {
    }
    mvcp_rounds_open(vehicle_at(fleet, i), &fleet->model, count_links(fleet, i), prior_at(fleet, i),
                     equations_at(fleet, i), values_of(fleet, 0) + i);
    if (model_shares_states(&fleet->model))
        mvcp_shared_open(vehicle_at(fleet, i), shared_at(fleet, i));
}

static void finish(const mvcp_fleet *fleet, const mvcp_share *share, size_t i) {
    mvcp_vehicle_end(vehicle_at(fleet, i), &fleet->model);
    mvcp_fleet_report(fleet, share, i);
}

INLINE void fetch_filter(const filter *f) {
    fetch(f->error, FILTER_BYTES(f->room));
}

INLINE void fetch_measurements(const mvcp_fleet *fleet, size_t i) {
    const mvcp_end *end = mvcp_fleet_ends(fleet, i + 2, END_OWN);
    PREFETCH(mvcp_fleet_ends(fleet, i + FAR_AHEAD, END_OWN));
    for (; end < mvcp_fleet_ends(fleet, i + 2, END_STATION); end++) {
        const mvcp_own_rows *own = fleet->rows.own + end->other;
        const size_t at = (size_t)end->row * (size_t)mvcp_sensor((sensor_kind)end->other)->values;
        PREFETCH(own->time + end->row);
        PREFETCH(own->value + at);
        PREFETCH(own->sigma + at);
    }
    for (; end < mvcp_fleet_ends(fleet, i + 2, END_VEHICLE); end++)
        fetch_range_row(&fleet->rows.ranges, end->row);
}

/* The next vehicle is fetched a part at a time, since the processor stalls on more. */
static void begin_all(mvcp_fleet *fleet, const mvcp_share *share) {
    const int rounds = fleet->options.rounds, equipped = has_more_sensors(fleet);
    for (size_t i = share->first; i < share->last; i++) {
        const int looks_ahead = fetches_ahead(fleet, share, i);
        if (looks_ahead) {
            fetch(vehicle_at(fleet, i + 2), sizeof(member_state));
            fetch_filter(&vehicle_at(fleet, i + 1)->local);
        }
        if (equipped)
            reckon(fleet, i);
        measure_alone(fleet, i);
        if (looks_ahead) {
            const vehicle *next = vehicle_at(fleet, i + 1);
            fetch_filter(&next->fused);
            fetch(next->links, (size_t)next->link_room * sizeof(link_record));
            fetch_measurements(fleet, i);
        }
        *links_at(fleet, i).count = 0;
        if (rounds && count_links(fleet, i)) {
            open_rounds(fleet, i);
        } else {
            ignore_links(fleet, i);
            finish(fleet, share, i);
        }
    }
}

static void close_all(const mvcp_fleet *fleet, const mvcp_share *share) {
    for (size_t i = share->first; i < share->last; i++) {
        if (!count_links(fleet, i))
            continue;
        const int looks_ahead = fetches_ahead(fleet, share, i);
        if (looks_ahead) {
            fetch(vehicle_at(fleet, i + 2), sizeof(member_state));
            fetch_filter(&vehicle_at(fleet, i + 1)->fused);
            fetch_filter(&vehicle_at(fleet, i + 1)->local);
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
    if (!fleet->options.rounds || !fleet->pair_count)
        return;
    mvcp_team_wait(share->team);
    while (mvcp_fleet_claim(fleet, share, &part))
        mvcp_fleet_weigh(fleet, &part);
    mvcp_team_wait(share->team);
    while (mvcp_fleet_claim(fleet, share, &part))
        mvcp_fleet_screen(fleet, &part);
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
