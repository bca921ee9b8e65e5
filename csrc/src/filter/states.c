/* Which states a vehicle's filters hold, and how those that are not of its motion evolve. */
#include "body.h"

enum { SHARED_SEED = 0x51ED270B };

/* Of a state's simulated error, so that all who hold the same quantity draw the same. */
static uint32_t seed_of(const vehicle *v, int kind, int k) {
    if (kind == STATE_STATION)
        return v->station_key[k];
    return (STATES[kind].shared ? SHARED_SEED : v->key) +
           0x9E3779B9u * (uint32_t)(4 * STATES[kind].draw + k);
}

static int size_of(const vehicle *v, int kind) {
    return kind == STATE_STATION ? v->stations : v->layout.at[kind] < 0 ? 0 : STATES[kind].size;
}

static void start_state(vehicle *v, const model *m, int kind, int k) {
    const int i = v->layout.at[kind] + k;
    real prior = m->process[kind].prior;
    if (kind == STATE_SCALE)
        prior = v->scale_prior = real_max(v->scale_prior, prior);
    mvcp_filter_reset(&v->local, i, 0, prior, seed_of(v, kind, k));
    if (i < v->fused.size)
        mvcp_filter_reset(&v->fused, i, 0, prior, seed_of(v, kind, k));
}

/* Makes way for more states at the end of a kind's. */
static int insert(vehicle *v, int kind, int count) {
    int at = 0;
    if (v->local.size + count > v->local.room)
        return 0;
    for (int earlier = 0; earlier <= kind; earlier++)
        at += size_of(v, earlier);
    for (int later = kind + 1; later < STATE_KINDS; later++)
        v->layout.at[later] =
            (int16_t)(v->layout.at[later] + (v->layout.at[later] < 0 ? 0 : count));
    if (v->layout.at[kind] == NO_STATE)
        v->layout.at[kind] = (int16_t)at;
    v->held |= STATE_BIT(kind);
    mvcp_filter_insert(&v->local, at, count);
    if (v->fused.size && vehicle_fused_size(v) > v->fused.room)
        mvcp_filter_copy(&v->fused, &v->local, 0);
    else if (v->fused.size && vehicle_fused_size(v) > v->fused.size)
        mvcp_filter_insert(&v->fused, at, count);
    return 1;
}

/* A radio's offset is its own part plus the common one, which all radios draw alike. */
static void start_offset(vehicle *v, const model *m) {
    const real common = m->process[STATE_COMMON_OFFSET].prior;
    const int at = v->layout.at[STATE_COMMON_OFFSET];
    filter *f = &v->local;
    ensemble shared;
    /* Without offsets the state is unused, and needs only to be invertible. */
    const real own = model_has_offsets(m) ? m->process[STATE_OFFSET].prior - common : 1;
    mvcp_filter_reset(f, OFFSET, 0, own, v->key);
    ensemble_draw(&shared, real_sqrt(common), seed_of(v, STATE_COMMON_OFFSET, 0));
    ensemble_add(f->error + OFFSET, 1, &shared);
    filter_row(f, OFFSET)[OFFSET] += common;
    if (at != NO_STATE)
        filter_row(f, OFFSET)[at] = filter_row(f, at)[OFFSET] = common;
}

static state_set lacking(const vehicle *v, const model *m, state_set kinds) {
    return kinds & ~(v->held | STATE_BIT(STATE_STATION)) & (m->estimated | STATE_BIT(STATE_OFFSET));
}

void mvcp_states_require(vehicle *v, const model *m, state_set kinds) {
    kinds = lacking(v, m, kinds);
    for (int kind = 0; kinds >> kind; kind++)
        if (kinds & STATE_BIT(kind) && insert(v, kind, STATES[kind].size))
            for (int k = 0; k < STATES[kind].size; k++)
                start_state(v, m, kind, k);
    if (kinds & STATE_BIT(STATE_OFFSET))
        start_offset(v, m);
}

/* The station's place among those with a state: its own, a stale one, a new one, or -1. Stale ones
 * go first, so that a vehicle that passes many stations keeps a small filter. */
static int choose_station(const vehicle *v, const model *m, uint32_t key, int grows) {
    int stalest = -1;
    const int antennas = has_body(v) && v->body->carries ? MAX_ANTENNAS : 0;
    grows &= v->stations < (m->most_stations ? m->most_stations : MAX_STATIONS) + antennas;
    uint32_t longest = (grows ? FORGET_TIME : (uint32_t)RECENT) * 1000000u;
    for (int i = 0; i < v->stations; i++) {
        if (v->station_key[i] == key)
            return i;
        if (m->stamp - v->station_stamp[i] > longest)
            longest = m->stamp - v->station_stamp[stalest = i];
    }
    return stalest < 0 && grows ? v->stations : stalest;
}

int mvcp_states_station(vehicle *v, const model *m, uint32_t key) {
    const int i = choose_station(v, m, key, v->local.size < v->local.room);
    if (i < 0 || !(m->estimated & STATE_BIT(STATE_STATION)))
        return NO_STATE;
    if (i == v->stations || v->station_key[i] != key) {
        if (i == v->stations)
            v->stations = (uint8_t)(v->stations + insert(v, STATE_STATION, 1));
        v->station_key[i] = key;
        start_state(v, m, STATE_STATION, i);
    }
    v->station_stamp[i] = m->stamp;
    return v->layout.at[STATE_STATION] + i;
}

/* The room for the states of these kinds too, and for so many more offsets. */
INLINE vehicle_room room_with(const vehicle *v, const model *m, state_set kinds, int offsets) {
    vehicle_room room = vehicle_room_of(v);
    int size = v->local.size + (m->estimated & STATE_BIT(STATE_STATION) ? offsets : 0);
    kinds = lacking(v, m, kinds | track_states(v));
    for (int kind = 0; kinds >> kind; kind++)
        size += kinds & STATE_BIT(kind) ? STATES[kind].size : 0;
    if (size > room.local)
        room.local = size < MAX_STATES ? (size + 3) / 4 * 4 : MAX_STATES;
    if (room.fused && (kinds & STATE_BIT(STATE_GNSS)) && room.fused < FUSED_ROOM)
        room.fused = FUSED_ROOM;
    return room;
}

vehicle_room mvcp_vehicle_room_to_turn(const vehicle *v, const model *m) {
    return room_with(v, m, 0, 0);
}

vehicle_room mvcp_vehicle_room_for(const vehicle *v, const model *m, const measurement *z) {
    const sensor *s = mvcp_sensor(z->sensor);
    const int offsets =
        z->sensor == SENSOR_TDOA || has_arm(z)
            ? 2
            : z->sensor == SENSOR_RANGE && choose_station(v, m, z->key, 1) == v->stations;
    return room_with(v, m, s ? s->states : 0, offsets);
}

void mvcp_states_decay(vehicle *v, const model *m) {
    real decay[MAX_STATES], sigma[MAX_STATES];
    uint32_t seeds[MAX_STATES];
    if (v->local.size == BASE_STATES && !model_has_offsets(m))
        return;
    int i = 0;
    for (int kind = 0; v->held >> kind; kind++)
        for (int k = 0; k < size_of(v, kind); k++, i++) {
            decay[i] = m->process[kind].decay;
            sigma[i] = m->process[kind].sigma;
            seeds[i] = seed_of(v, kind, k) ^ m->seed;
        }
    for (; i % 4; i++)
        decay[i] = 0;
    mvcp_filter_decay(&v->local, decay, sigma, seeds);
    if (v->fused.size)
        mvcp_filter_decay(&v->fused, decay, sigma, seeds);
}
