/* Which states the central filter holds, and how they begin and move. */
#include <string.h>

#include "joint.h"

#define DISTRUST R(4) /* a shadow has seen the measurements that the filter is about to */
#define APART R(16)   /* squared sigmas between a vehicle and its shadow */
#define ADRIFT_VARIANCE R(4)
#define DISSENT R(3)      /* measurements */
#define DISSENT_TIME R(2) /* seconds for which they are remembered */

static size_t find_extra(const joint *j, int32_t low, int32_t high) {
    size_t begin = 0, end = j->extra_count;
    while (begin < end) {
        const size_t middle = (begin + end) / 2;
        const extra *e = j->extras + middle;
        if (e->low < low || (e->low == low && e->high < high))
            begin = middle + 1;
        else
            end = middle;
    }
    return begin;
}

static int holds(const joint *j, size_t at, int32_t low, int32_t high) {
    return at < j->extra_count && j->extras[at].low == low && j->extras[at].high == high;
}

int32_t mvcp_joint_extra(const joint *j, int32_t a, int32_t b) {
    const int32_t low = a < b ? a : b, high = a < b ? b : a;
    const size_t at = find_extra(j, low, high);
    return holds(j, at, low, high) ? j->extras[at].state : NO_STATE;
}

static int32_t add_state(joint *j, int32_t parent, real factor, real variance) {
    j->lineage[j->size] = lineage_of(parent, factor, variance);
    return (int32_t)j->size++;
}

/* Notes that two radios were heard. If they have no state and there is `room`, they get one of
 * this variance. Returns whether they did. */
static int hear(joint *j, int32_t a, int32_t b, int room, real variance) {
    const int32_t low = a < b ? a : b, high = a < b ? b : a;
    const size_t at = find_extra(j, low, high);
    if (holds(j, at, low, high)) {
        j->extras[at].silence = 0;
        return 0;
    }
    if (!room)
        return 0;
    memmove(j->extras + at + 1, j->extras + at, (j->extra_count++ - at) * sizeof(extra));
    j->extras[at] = (extra){low, high, add_state(j, NO_STATE, 0, variance), 0};
    return 1;
}

static int is_present(const mvcp_fleet *fleet, int32_t radio) {
    return radio >= fleet->station_base || fleet->place_of[radio] >= 0;
}

/* Keeps the extras that are still of use, and returns how many are stations'. */
static size_t carry_extras(joint *j, const mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    const real decay = real_exp(-m->step.dt / WANDER_TIME);
    const int crowded = j->size > LINK_ROOM;
    size_t kept = 0, stations = 0, known = 0;
    for (size_t i = 0; i < j->extra_count; i++)
        known += j->extras[i].low == j->extras[i].high;
    for (size_t i = 0; i < j->extra_count; i++) {
        extra e = j->extras[i];
        const int stale = (e.silence += m->step.dt) > WANDER_TIME;
        if (e.low == e.high) {
            if (stale && known == MAX_JOINT_STATIONS)
                continue;
            e.state = add_state(j, e.state, 1, 0);
            stations++;
        } else {
            if (stale || crowded || !is_present(fleet, e.low) || !is_present(fleet, e.high))
                continue;
            e.state = add_state(j, e.state, decay, m->wander_variance * (1 - square(decay)));
        }
        j->extras[kept++] = e;
    }
    j->extra_count = kept;
    return stations;
}

static void list_extras(joint *j, const mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    const real offset_variance = m->station_variance - m->wander_variance;
    size_t stations = carry_extras(j, fleet);
    for (size_t i = 0; i < fleet->count; i++) {
        const mvcp_end *vehicles = mvcp_fleet_ends(fleet, i, END_VEHICLE);
        const mvcp_end *last = m->options.rounds ? mvcp_fleet_ends(fleet, i, END_KINDS) : vehicles;
        for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_STATION); end < last; end++) {
            const int32_t other = end < vehicles ? fleet->station_base + end->other
                                                 : fleet->members[end->other].radio;
            if (end < vehicles)
                stations +=
                    (size_t)hear(j, other, other, stations < MAX_JOINT_STATIONS, offset_variance);
            hear(j, fleet->members[i].radio, other, j->size < LINK_ROOM, m->wander_variance);
        }
    }
}

/* Whether a vehicle, `ahead` seconds on, is far from its shadow or `vaguer` times as vague. The
 * answer is also yes where rounding has ruined its covariance. */
static int strays(const joint *j, const seat *s, const vehicle *v, const model *m, real ahead,
                  real vaguer, int may_differ) {
    real own[6], rate[6], both[6], gap[3];
    joint_block(j, s->first, s->first, own);
    joint_block(j, s->first + JOINT_VELOCITY, s->first + JOINT_VELOCITY, rate);
    mvcp_vehicle_covariance(v, both);
    const real shadow = sym_trace(both);
    for (int k = 0; k < 6; k++)
        own[k] += square(ahead) * rate[k];
    sym_add_diagonal(own,
                     m->step.drive.at[0] * ahead * square(ahead) / 3 + square(MIN_SIGMA) / 100);
    for (int k = 0; k < 6; k++)
        both[k] += own[k];
    for (int k = 0; k < 3; k++)
        gap[k] = j->mean[s->first + k] + ahead * j->mean[s->first + JOINT_VELOCITY + k] -
                 filter_mean(&v->fused, k);
    if (sym_trace(own) > vaguer * shadow + 1 || !sym_invert(own, own) || !sym_invert(both, both))
        return 1;
    return !(sym_quadratic(both, gap) < (may_differ ? (real)INFINITY : APART));
}

void mvcp_joint_review(joint *j, const mvcp_fleet *fleet) {
    for (size_t i = 0; i < fleet->count; i++) {
        seat *s = j->seats + i;
        const vehicle *v = shadow_of(fleet, i);
        s->lost = s->first != NO_STATE &&
                  strays(j, s, v, &fleet->model, 0, 100, s->dissent < DISSENT && !s->unproven);
        s->unproven &= v->ambiguous;
        s->fix_noise = v->fixes.noise;
    }
}

/* Lists a vehicle's states. `before` is the first that it had, and `anew` drops its motion. */
static void list_vehicle(joint *j, const model *m, const vehicle *v, int32_t before, int anew) {
    const int32_t first = (int32_t)j->size, parents[2] = {before, before + JOINT_VELOCITY};
    if (anew) {
        for (int k = 0; k < JOINT_OFFSET; k++)
            add_state(j, NO_STATE, 0, 0);
    } else {
        mvcp_lineage_move(j->lineage, first, first + JOINT_VELOCITY, parents, m, v, v->boosted);
        j->size += JOINT_OFFSET;
    }
    if (m->offsets > 0)
        add_state(j, anew ? NO_STATE : before + JOINT_OFFSET, 1,
                  anew ? m->radio_variance : m->step.drive.at[3] * m->step.dt);
    for (int k = 0; m->fix_slow > 0 && k < 3; k++)
        add_state(j, anew ? NO_STATE : before + joint_gnss(m) + k, m->step.decay[0].at[k],
                  anew ? 1 : m->step.renewal[0].at[k]);
}

static int has_ends(const mvcp_fleet *fleet, size_t i, int from, int to) {
    return mvcp_fleet_ends(fleet, i, from) < mvcp_fleet_ends(fleet, i, to);
}

static int is_adrift(const joint *j, const seat *s) {
    real place[6];
    if (s->lost || s->adrift < ADRIFT_TIME)
        return 0;
    joint_block(j, s->first, s->first, place);
    return sym_trace(place) > ADRIFT_VARIANCE;
}

/* A group with no fix and no station turns, and linearised ranges feign to know how far. So when
 * one returns, each of the group gets a share of its variance as an error of its own. */
static void loosen(joint *j, dense before, int32_t parent, int32_t first) {
    for (int32_t k = 0; k < JOINT_OFFSET; k++)
        j->lineage[first + k].variance += dense_row(before, (size_t)(parent + k))[parent + k] / 10;
}

static void set_block(joint *j, int32_t first, const model *m, const real packed[6]) {
    real *at = dense_row(j->covariance, (size_t)first) + first;
    for (size_t i = 0, entry = 0; i < 3; i++)
        for (size_t k = i; k < 3; k++, entry++)
            at[i * j->size + k] = at[k * j->size + i] = m->flat && k == 2 ? 0 : packed[entry];
}

/* A fix that is yet to be taken sets the position, so the prior is a hundred times less sure. */
static void yield_to_fixes(const mvcp_fleet *fleet, size_t i, real covariance[6]) {
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_STATION);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_FIX); end < last; end++) {
        const fix_reading fix = mvcp_fleet_fix(fleet, end);
        real stated[3];
        if (fleet->fixes.fate[end->row] > FATE_DOWNWEIGHTED)
            continue;
        mvcp_check_fix(&fix, stated);
        for (int k = 0; k < 3; k++)
            covariance[sym_diagonal(k)] += 100 * stated[k];
        return;
    }
}

static void begin_anew(joint *j, const mvcp_fleet *fleet, size_t i) {
    const model *m = &fleet->model;
    const vehicle *v = shadow_of(fleet, i);
    seat *s = j->seats + i;
    real place[6], rate[6], *mean = j->mean + s->first;
    /* Unless the shadow has begun twice, it took the start. */
    const int given = v->restarts == 1 && dot3(s->start, s->start) < square(MAX_LENGTH) &&
                      s->start[3] >= 0 && s->start[3] < MAX_SIGMA;
    mvcp_vehicle_covariance(v, place);
    tile_corner(filter_tile(&v->fused, 1, 1), rate);
    for (int k = 0; k < 6; k++) {
        place[k] *= given ? 0 : DISTRUST;
        rate[k] *= v->restarts == s->restarts ? DISTRUST : 1;
    }
    if (given)
        sym_add_diagonal(place, square(real_max(s->start[3], MIN_SIGMA)));
    else
        yield_to_fixes(fleet, i, place);
    for (int k = 0; k < 3; k++) {
        mean[k] = given ? s->start[k] : filter_mean(&v->fused, k);
        mean[JOINT_VELOCITY + k] = filter_mean(&v->fused, STATE_VELOCITY + k);
    }
    if (m->flat)
        mean[2] = m->options.height[0];
    set_block(j, s->first, m, place);
    set_block(j, s->first + JOINT_VELOCITY, m, rate);
    s->unproven = v->ambiguous;
    s->dissent = 0;
    s->silence = v->silence;
}

void mvcp_joint_predict(joint *j, const mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    const real dt = m->step.dt, *mean = j->mean;
    const dense covariance = j->covariance;
    int adrift[MAX_JOINT_VEHICLES], regained = 0;
    for (size_t i = 0; i < fleet->count; i++) {
        seat *s = j->seats + i;
        const vehicle *v = shadow_of(fleet, i);
        s->lost = s->first == NO_STATE || s->lost ||
                  (v->restarts != s->restarts && strays(j, s, v, m, dt, 8, 0));
        s->silence += dt;
        s->dissent *= real_exp(-dt / DISSENT_TIME);
        s->rejected = 0;
        mvcp_joint_unlink(j, s, dt);
        adrift[i] = is_adrift(j, s);
        if (has_ends(fleet, i, END_FIX, END_VEHICLE)) {
            regained |= adrift[i];
            s->adrift = 0;
        } else if (s->adrift > 0 || has_ends(fleet, i, END_VEHICLE, END_KINDS)) {
            s->adrift += dt;
        }
    }

    j->size = 0;
    j->lineage = j->lineages.data;
    for (size_t i = 0; i < fleet->count; i++) {
        seat *s = j->seats + i;
        const int32_t before = s->first;
        s->first = shadow_of(fleet, i)->placed ? (int32_t)j->size : NO_STATE;
        if (s->first != NO_STATE)
            list_vehicle(j, m, shadow_of(fleet, i), before, s->lost);
        if (regained && adrift[i]) {
            loosen(j, covariance, before, s->first);
            s->adrift = 0;
        }
    }
    if (m->offsets > 0) {
        const real variance = square(COMMON_OFFSET) * m->radio_variance;
        j->common = add_state(j, j->common, 1, j->common == NO_STATE ? variance : 0);
        list_extras(j, fleet);
    }

    const mvcp_buffer next = j->densities[1];
    j->densities[1] = j->densities[0];
    j->densities[0] = next;
    j->mean = next.data;
    j->covariance = dense_of(j->mean + j->size, j->size, j->size);
    const dense scratch = {j->change.data, j->size, covariance.columns, 0};
    mvcp_lineage_mean(j->lineage, j->size, dt, mean, j->mean);
    mvcp_lineage_covariance(j->lineage, dt, covariance, scratch, j->covariance);

    for (size_t i = 0; i < fleet->count; i++) {
        seat *s = j->seats + i;
        if (s->first != NO_STATE && s->lost)
            begin_anew(j, fleet, i);
        s->restarts = shadow_of(fleet, i)->restarts;
        s->start[3] = (real)NAN;
    }
}
