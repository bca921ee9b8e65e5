/* Which states the central filter holds, and how they begin and move. */
#include <string.h>

#include "joint.h"

/* A companion has seen the measurements that the filter is about to, so a track begins with so many
 * times its covariance: enough to linearise ranges at, and next to nothing beside a fix. */
#define START_WIDENING R(25)
#define START_WIDENING_FIX R(100)
/* On motion noise that a companion has learned, since too little costs more than too much. */
#define NOISE_MARGIN R(2)
#define APART_TIME R(1)        /* seconds past the gate from its companion that lose a vehicle */
#define STATION_PATIENCE R(30) /* seconds for which a silent station keeps its state */

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

int mvcp_joint_reserve_states(joint *j, mvcp_fleet *fleet) {
    const filter before = j->filter;
    size_t size = least(fleet->stations, MAX_JOINT_STATIONS) + MAX_LINK_STATES;
    const mvcp_own_rows *own = fleet->rows.own;
    j->turns |= fleet->antennas || own[SENSOR_ODOMETRY].count || own[SENSOR_IMU].count;
    for (int kind = 0; kind < STATE_STATION; kind++)
        if (j->turns || kind < STATE_HEADING || kind > STATE_ACCEL_BIAS)
            size += (size_t)STATES[kind].size * (STATES[kind].shared ? 1 : fleet->count);
    if (size <= (size_t)before.room)
        return 1;
    const size_t room = (size + 3) / 4 * 4, reals = room * (room + 1);
    mvcp_buffer storage = {0};
    if (!mvcp_buffer_reserve(fleet, &storage, reals * sizeof(real) + room * sizeof(state_label)))
        return 0;
    real *mean = memset(storage.data, 0, reals * sizeof(real));
    state_label *labels = (state_label *)(mean + reals);
    j->filter = (filter){before.size, (int)room, mean, mean + room, NULL};
    for (int i = 0; i < before.size; i++) {
        mean[i] = before.mean[i];
        labels[i] = j->labels[i];
        memcpy(filter_row(&j->filter, i), filter_row(&before, i),
               (size_t)before.size * sizeof(real));
    }
    fleet->resize(j->storage.block, 0);
    j->storage = storage;
    j->labels = labels;
    return 1;
}

/* The place of the member that owns a state, or -1. */
static int32_t owner_of(const mvcp_fleet *fleet, const state_label *l) {
    return l->owner == FLEET || l->kind == STATE_STATION ? -1 : fleet->place_of[l->owner];
}

/* Whether a vehicle is past the gate from its companion, or `vaguer` times as vague. The answer is
 * also yes where rounding has ruined its covariance. */
static int differs(const joint *j, const joint_track *t, const vehicle *v, real gate, real vaguer) {
    real own[6], both[6], gap[3];
    filter_block(&j->filter, position_of(t), own);
    sym_add_diagonal(own, square(MIN_SIGMA) / 100);
    mvcp_vehicle_covariance(v, both);
    if (sym_trace(own) > vaguer * sym_trace(both) + 1)
        return 1;
    for (int k = 0; k < 6; k++)
        both[k] += own[k];
    for (int k = 0; k < 3; k++)
        gap[k] = j->filter.mean[position_of(t) + k] - vehicle_output(v)->mean[POSITION + k];
    return !sym_invert(own, own) || !sym_invert(both, both) || !(sym_quadratic(both, gap) < gate);
}

void mvcp_joint_review(joint *j, const mvcp_fleet *fleet) {
    for (size_t i = 0; i < j->count; i++) {
        joint_track *t = j->tracks + i;
        const vehicle *v = vehicle_at(fleet, i);
        if (!is_placed(t))
            continue;
        const int apart = differs(j, t, v, GATE, 100);
        t->apart = apart ? t->apart + fleet->model.dt : 0;
        t->lost = apart &&
                  (t->apart > APART_TIME || t->unproven || differs(j, t, v, (real)INFINITY, 100));
        t->unproven &= v->ambiguous;
    }
}

static void move(joint *j, const mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    filter *f = &j->filter;
    real *decay = j->vectors.data, *sigma = decay + f->room;
    for (size_t i = 0; i < j->count; i++) {
        joint_track *t = j->tracks + i;
        const vehicle *v = vehicle_at(fleet, i);
        const real scale = v->boost * (m->options.learn_accel ? NOISE_MARGIN : 1);
        /* A stiffer track would take the jitter of its Jacobians for information [hanyang-los-a1].
         */
        const real psd[2] = {real_max(scale * v->motion[0].psd, m->psd[0]),
                             m->flat ? 0 : scale * v->motion[1].psd};
        t->step.couplings = t->step.noises = 0;
        t->motion.layout.at[STATE_HEADING] = NO_STATE;
        if (!t->lost && t->layout.at[STATE_HEADING] != NO_STATE) {
            t->motion =
                mvcp_body_motion(v->body, &t->layout, vehicle_reckons(v) ? 1 : scale / v->boost);
            mvcp_filter_follow(f, &t->motion, 0);
        } else if (!t->lost)
            mvcp_constant_velocity(&t->layout, m->dt, psd, &t->step);
        mvcp_filter_move(f, &t->step, 0);
    }
    memset(decay, 0, (size_t)f->room * sizeof *decay);
    for (int i = 0; i < f->size; i++) {
        state_label *l = j->labels + i;
        const int32_t place = owner_of(fleet, l);
        l->parent = i;
        l->unheard += m->dt;
        decay[i] = l->decay = m->process[l->kind].decay;
        sigma[i] = l->sigma = place < 0 || j->tracks[place].lost
                                  ? m->process[l->kind].sigma
                                  : process_sigma(m, vehicle_at(fleet, (size_t)place), l->kind,
                                                  i - j->tracks[place].layout.at[l->kind]);
        if (l->link)
            sigma[i] = l->sigma = real_sqrt(m->link_variance * (1 - square(l->decay)));
    }
    mvcp_filter_decay(f, decay, sigma, NULL);
}

/* The scale's prior is as wide as the widest that a companion has found cause for. The smoother
 * takes the difference for process noise. */
static void widen_scale(joint *j, const mvcp_fleet *fleet) {
    const real before = real_max(j->scale_prior, fleet->model.process[STATE_SCALE].prior);
    real widest = before;
    for (size_t i = 0; i < j->count; i++)
        widest = real_max(widest, vehicle_at(fleet, i)->scale_prior);
    for (int i = 0; widest > before && i < j->filter.size; i++)
        if (j->labels[i].kind == STATE_SCALE) {
            filter_row(&j->filter, i)[i] += widest - before;
            j->labels[i].sigma = real_sqrt(widest - before);
            j->scale_prior = widest;
        }
}

static int is_kept(const joint *j, const mvcp_fleet *fleet, const state_label *l, int crowded) {
    const int32_t place = owner_of(fleet, l);
    if (l->link)
        return l->unheard < FORGET_TIME;
    if (l->kind == STATE_STATION)
        return l->unheard < (crowded ? 1 : STATION_PATIENCE);
    return l->owner == FLEET ||
           (place >= 0 && !j->tracks[place].lost && !(j->tracks[place].stale & STATE_BIT(l->kind)));
}

/* Marginalises out the states that are of no more use. */
static void drop_states(joint *j, const mvcp_fleet *fleet) {
    filter *f = &j->filter;
    int size = 0, stations = 0;
    for (int i = 0; i < f->size; i++)
        stations += j->labels[i].kind == STATE_STATION && !j->labels[i].link;
    for (int i = 0; i < f->size; i++)
        if (is_kept(j, fleet, j->labels + i, stations == MAX_JOINT_STATIONS))
            j->labels[size++] = j->labels[i];
    for (int i = 0; size < f->size && i < f->size; i++) {
        const int from = i < size ? j->labels[i].parent : i;
        f->mean[i] = i < size ? f->mean[from] : 0;
        for (int k = 0; k < f->size; k++)
            filter_row(f, i)[k] =
                i < size && k < size ? filter_row(f, from)[j->labels[k].parent] : 0;
    }
    f->size = size;
}

/* Finds the layouts from the labels. Returns how many stations have a state. */
static int lay_out(joint *j, const mvcp_fleet *fleet) {
    int *stations = j->stations.data, count = 0;
    for (size_t i = 0; i < fleet->stations; i++)
        stations[i] = NO_STATE;
    for (int kind = 0; kind < STATE_KINDS; kind++)
        j->shared.at[kind] = NO_STATE;
    for (size_t i = 0; i < j->count; i++)
        j->tracks[i].layout = j->shared;
    for (int i = j->filter.size; i--;) {
        const state_label *l = j->labels + i;
        if (l->link)
            continue;
        count += l->kind == STATE_STATION;
        if (l->kind == STATE_STATION)
            stations[l->owner - fleet->station_base] = i;
        else
            (l->owner == FLEET ? &j->shared : &j->tracks[owner_of(fleet, l)].layout)->at[l->kind] =
                (int16_t)i;
    }
    return count;
}

/* Adds a kind's states with their prior, and returns the first. */
static int16_t append(joint *j, const model *m, state_kind kind, int32_t owner) {
    filter *f = &j->filter;
    const int first = f->size;
    for (; f->size < first + STATES[kind].size; f->size++) {
        j->labels[f->size] = (state_label){kind, owner, NO_STATE, 0, 0, 0, 0};
        filter_row(f, f->size)[f->size] = m->process[kind].prior;
    }
    return (int16_t)first;
}

int mvcp_joint_add_link(joint *j, const model *m, uint64_t radios) {
    if (!(m->link_variance > 0) || j->link_states >= MAX_LINK_STATES)
        return NO_STATE;
    const int state = append(j, m, STATE_STATION, FLEET);
    filter_row(&j->filter, state)[state] = m->link_variance;
    j->labels[state].link = radios;
    j->link_states++;
    return state;
}

/* A radio's offset is the common one plus a part of its own. */
static void start_offset(joint *j, const model *m, int offset, int common) {
    filter *f = &j->filter;
    for (int k = 0; k < offset; k++)
        filter_row(f, offset)[k] = filter_row(f, k)[offset] = filter_row(f, common)[k];
    filter_row(f, offset)[offset] +=
        filter_variance(f, common) - m->process[STATE_COMMON_OFFSET].prior;
    f->mean[offset] = f->mean[common];
}

static void require(joint *j, const model *m, joint_track *t, state_set kinds) {
    int16_t *at = t->layout.at;
    kinds &= m->estimated & ~STATE_BIT(STATE_STATION);
    for (state_kind kind = 0; kind < STATE_KINDS; kind++)
        if (STATES[kind].shared) {
            if (kinds & STATE_BIT(kind) && j->shared.at[kind] == NO_STATE)
                j->shared.at[kind] = append(j, m, kind, FLEET);
            at[kind] = j->shared.at[kind];
        }
    for (state_kind kind = 0; kind < STATE_KINDS; kind++)
        if (kinds & STATE_BIT(kind) && at[kind] == NO_STATE) {
            at[kind] = append(j, m, kind, t->radio);
            if (kind == STATE_OFFSET && at[STATE_COMMON_OFFSET] != NO_STATE)
                start_offset(j, m, at[kind], at[STATE_COMMON_OFFSET]);
        }
}

static void set_block(joint *j, const model *m, int first, const real mean[3], const real packed[6],
                      real factor) {
    filter *f = &j->filter;
    for (int i = 0, entry = 0; i < 3; i++) {
        f->mean[first + i] = mean[i];
        for (int k = i; k < 3; k++, entry++)
            filter_row(f, first + i)[first + k] = filter_row(f, first + k)[first + i] =
                m->flat && k == 2 ? 0 : factor * packed[entry];
    }
}

static void begin_anew(joint *j, const model *m, joint_track *t, const vehicle *v, int has_fix) {
    const filter *from = vehicle_output(v);
    real position[6], velocity[6];
    require(j, m, t, TRACK_STATES);
    mvcp_vehicle_covariance(v, position);
    filter_block(from, VELOCITY, velocity);
    set_block(j, m, position_of(t), from->mean + POSITION, position,
              has_fix ? START_WIDENING_FIX : START_WIDENING);
    set_block(j, m, velocity_of(t), from->mean + VELOCITY, velocity,
              v->restarts == t->restarts ? START_WIDENING : 1);
    memcpy(t->linearised, from->mean + POSITION, sizeof t->linearised);
    t->unproven = v->ambiguous;
    t->apart = 0;
    t->lost = 0;
}

/* Returns whether it has added the state of the station's offset. */
static int hear_station(joint *j, const mvcp_fleet *fleet, int32_t station, int has_room) {
    const model *m = &fleet->model;
    int *state = (int *)j->stations.data + station;
    const int adds = *state == NO_STATE && has_room && m->estimated & STATE_BIT(STATE_STATION);
    if (adds)
        *state = append(j, m, STATE_STATION, fleet->station_base + station);
    if (*state != NO_STATE)
        j->labels[*state].unheard = 0;
    return adds;
}

/* Gives a member the states that its measurements need. Returns how many stations it has added. */
static int provide(joint *j, const mvcp_fleet *fleet, size_t i, int station_room) {
    const model *m = &fleet->model;
    const mvcp_end *stations = mvcp_fleet_ends(fleet, i, END_STATION), *end;
    const mvcp_end *vehicles = mvcp_fleet_ends(fleet, i, END_VEHICLE);
    joint_track *t = j->tracks + i;
    state_set kinds = track_states(vehicle_at(fleet, i)) & ~TRACK_STATES;
    int has_fix = 0, added = 0;
    for (end = mvcp_fleet_ends(fleet, i, END_OWN); end < stations; end++)
        if (fate_is_used((fate)fleet->rows.own[end->other].fate[end->row])) {
            kinds |= mvcp_sensor((sensor_kind)end->other)->states;
            has_fix |= end->other == SENSOR_GNSS;
        }
    if (t->lost)
        begin_anew(j, m, t, vehicle_at(fleet, i), has_fix);
    require(j, m, t, kinds);
    t->unanchored = has_fix || stations < vehicles ? 0 : t->unanchored + m->dt;
    for (end = mvcp_fleet_ends(fleet, i, END_OWN); end < stations; end++) {
        const mvcp_own_rows *own = fleet->rows.own + SENSOR_TDOA;
        if (end->other != SENSOR_TDOA || !fate_is_used((fate)own->fate[end->row]))
            continue;
        added +=
            hear_station(j, fleet, own->a[end->row] - fleet->station_base, added < station_room);
        added +=
            hear_station(j, fleet, own->b[end->row] - fleet->station_base, added < station_room);
        t->unanchored = 0;
    }
    for (end = stations; end < vehicles; end++)
        added += hear_station(j, fleet, end->other, added < station_room);
    return added;
}

void mvcp_joint_predict(joint *j, const mvcp_fleet *fleet) {
    move(j, fleet);
    widen_scale(j, fleet);
    for (size_t i = 0; i < j->count; i++) {
        joint_track *t = j->tracks + i;
        const vehicle *v = vehicle_at(fleet, i);
        t->lost =
            t->lost || !v->placed || (v->restarts != t->restarts && differs(j, t, v, GATE, 8));
        mvcp_joint_unlink(j, t, fleet->model.dt);
    }
    drop_states(j, fleet);
    int stations = lay_out(j, fleet);
    for (size_t i = 0; i < j->count; i++) {
        if (vehicle_at(fleet, i)->placed)
            stations += provide(j, fleet, i, MAX_JOINT_STATIONS - stations);
        j->tracks[i].restarts = vehicle_at(fleet, i)->restarts;
        j->tracks[i].stale = 0;
    }
}
