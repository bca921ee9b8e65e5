/* A vehicle's own ranges to stations. */
#include "vehicle.h"

enum { SLOT_PATIENCE = 20 }; /* epochs for which a silent station keeps its slot */
enum { SUSPECT = 9, MAX_SUSPICION = 27 };

/* The station's slot: its own, a stale one, a new one, or -1. Stale ones go first, so that a
 * vehicle that passes many stations keeps a small filter. */
static int choose_slot(const vehicle *v, uint32_t station) {
    int stalest = -1;
    for (int i = 0; i < v->slots; i++) {
        if (v->slot_key[i] == station)
            return i;
        if (stalest < 0 || v->slot_heard[i] > v->slot_heard[stalest])
            stalest = i;
    }
    const int full = v->slots == MAX_SLOTS, grows = (STATE_SLOT + v->slots) % 4 == 0;
    if (stalest >= 0 && grows && v->slot_heard[stalest] > (full ? 1 : 5) * SLOT_PATIENCE)
        return stalest;
    return full ? -1 : v->slots;
}

int mvcp_vehicle_is_cramped(const vehicle *v, const model *m, uint32_t station) {
    return m->offsets > 0 && (STATE_SLOT + choose_slot(v, station)) / 4 >= v->capacity;
}

static void start_offset(vehicle *v, const model *m, int state, uint32_t station) {
    const probe error = probe_scale((float)real_sqrt(m->station_variance), probe_draw(station));
    if (state / 4 == v->fused.blocks) {
        mvcp_filter_extend(&v->own);
        mvcp_filter_extend(&v->fused);
    }
    mvcp_filter_reset(&v->own, state, 0, m->station_variance, &error);
    mvcp_filter_reset(&v->fused, state, 0, m->station_variance, &error);
}

/* The station's slot, or -1 if there is no room for one. */
static int claim_slot(vehicle *v, const model *m, uint32_t station) {
    const int slot = choose_slot(v, station);
    if (slot < 0 || (m->offsets > 0 && (STATE_SLOT + slot) / 4 >= v->capacity))
        return -1;
    if (slot == v->slots || v->slot_key[slot] != station) {
        if (m->offsets > 0)
            start_offset(v, m, STATE_SLOT + slot, station);
        v->slots = (uint8_t)(v->slots + (slot == v->slots));
        v->slot_key[slot] = station;
        v->slot_suspicion[slot] = 0;
    }
    v->slot_heard[slot] = 0;
    return slot;
}

/* A station that has been wrong while the rest were right must be right for a while. Else a
 * misplaced one, whose error sweeps through zero, would be let in and carry the track away. */
static int is_on_probation(vehicle *v, int slot, real z2) {
    if (slot < 0)
        return 0;
    int suspicion = v->slot_suspicion[slot] + (z2 < 4 ? -1 : z2 < RANGE_GATE ? 0 : 2);
    if (suspicion < 0 || v->doubt > R(0.5))
        suspicion = 0;
    v->slot_suspicion[slot] = (uint8_t)(suspicion < MAX_SUSPICION ? suspicion : MAX_SUSPICION);
    return suspicion >= SUSPECT;
}

HOT fate mvcp_vehicle_station(vehicle *v, const model *m, uint32_t station, const real position[3],
                              const range_reading *reading, real *residual) {
    const real lag = reading->lag, range = reading->range;
    real stated;
    const fate checked = check_range(&m->options, reading, &stated);
    *residual = (real)NAN;
    if (checked != FATE_USED)
        return checked;
    if (!(dot3(position, position) < square(MAX_LENGTH)))
        return FATE_INVALID;
    if (v->keeps_anchors && v->anchors) {
        const anchor a = {{position[0], position[1], position[2]}, range, stated, -lag, station};
        mvcp_anchors_keep(v, &a);
    }
    if (!v->placed)
        return FATE_NO_POSITION;

    /* Both filters linearise at the fused track, which is the better guess. */
    filter *f = &v->fused;
    const quad then = quad_spatial(quad_step(f->state[0].mean, lag, f->state[1].mean));
    const quad sight = quad_subtract(then, quad_of(position[0], position[1], position[2], 0));
    const real distance = real_max(real_sqrt(quad_dot(sight, sight)), MIN_SIGMA);
    const quad u = quad_scale(1 / distance, sight), offset = quad_of(0, 0, 0, m->offsets);
    const int slot = claim_slot(v, m, station);
    measurement row;
    row.h = (slopes){quad_add(u, offset),
                     quad_step(offset, lag, u),
                     -1,
                     lag != 0 || m->offsets > 0,
                     m->offsets > 0 && slot >= 0 ? STATE_SLOT + slot : 0,
                     1};
    const real line[3] = {u.at[0], u.at[1], u.at[2]};
    const tile *place = filter_tile(f, 0, 0);
    const real shared = sym_quadratic(v->shared, line);
    const real across = tile_corner_trace(place) - quad_dot(u, tile_apply(place, u)) +
                        sym_trace(v->shared) - shared;
    const real noise = stated * v->range_noise +
                       (row.h.extra ? 0 : m->offsets * m->station_variance) -
                       m->step.drive.at[0] * lag * lag * lag / 3;
    forecast fused;
    mvcp_filter_forecast(f, &row.h, &fused);
    real bend = curvature_variance(across, real_min(distance, range));
    v->tally.starved += bend > 25 * noise;
    /* Stations that stand together share that error, and it must not hide their differences. */
    if (v->well_anchored)
        bend = real_min(bend, (fused.variance + shared + noise));
    else
        bend = RING_BEND * bend + v->slack;

    if (fused.variance < square(range)) /* else it says more of the track than of the station */
        *residual = range - distance;
    /* An uncertain position is on average further off than its mean, and the gains that follow
     * its jitter triple that. Left in, it would leak into the offsets, and from there into z. */
    const real bulge = m->walled ? 0 : real_min(3 * across / (2 * range), real_sqrt(stated));
    const real linear = range - distance + quad_dot(u, then) - m->offsets * bulge;
    const real miss = linear - fused.value.mean;
    const real spread = fused.variance + shared + noise + bend, z2 = miss * miss / spread;
    const int suspect = is_on_probation(v, slot, z2);
    if (!tally_range(&v->tally, miss, z2))
        return miss > 0 ? FATE_TOO_LONG : FATE_TOO_SHORT;
    if (suspect)
        return FATE_OUTLIER;
    const real widened = range_widening(miss, z2, v->wariness);
    row.variance = noise + bend + widened * spread + STATION_CAUTION * fused.variance;
    row.measured = (strand){linear, probe_scale((float)real_sqrt(row.variance), vehicle_draw(v))};
    mvcp_filter_measure(&v->own, &row, 1);
    mvcp_filter_update(f, &fused, &row);
    vehicle_ranged(v, lag);
    return accepted((float)widened);
}
