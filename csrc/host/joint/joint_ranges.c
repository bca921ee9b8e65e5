/* An epoch's ranges in the central filter: one update, repeated at its own result for as long as
 * the linearisation or the weights would change. */
#include <string.h>

#include "joint.h"
#include "sensors/range.h"

enum { MAX_PASSES = 8 };

/* A vague prediction lets outliers through the gate. So each later pass tests a range by its
 * residual, against this share of the prediction's variance that the pass before allowed. */
#define TIGHTENING R(0.25)

/* An obstacle lengthens many ranges in a row, which would add up to a pull however little each
 * weighs. So a range's noise is divided by this power of the probability that it is clear. */
#define DOUBT_POWER R(30)

/* The link between two radios, which is added if need be. */
static joint_link *link_of(joint *j, const model *m, uint64_t radios) {
    size_t begin = 0, end = j->link_count;
    while (begin < end) {
        const size_t middle = (begin + end) / 2;
        if (j->links[middle].radios < radios)
            begin = middle + 1;
        else
            end = middle;
    }
    joint_link *l = j->links + begin;
    if (begin == j->link_count || l->radios != radios) {
        memmove(l + 1, l, (j->link_count++ - begin) * sizeof *l);
        *l = (joint_link){radios, source_new(m->stamp), NO_STATE};
    }
    return l;
}

static joint_link *link_at(joint *j, const mvcp_fleet *fleet, int32_t row) {
    const mvcp_range_rows *r = &fleet->rows.ranges;
    const int32_t *antenna = r->antenna ? r->antenna + 2 * (size_t)row : NULL;
    /* Antennas are numbered down from the top, which no radio reaches. */
    const uint64_t a =
        antenna && antenna[0] >= 0 ? ~(uint32_t)antenna[0] : (uint32_t)r->source[row];
    const uint64_t b =
        antenna && antenna[1] >= 0 ? ~(uint32_t)antenna[1] : (uint32_t)r->target[row];
    return link_of(j, &fleet->model, a < b ? a << 32 | b : b << 32 | a);
}

/* Forgets the links that have long been silent, and finds the others' states. */
static void review_links(joint *j, const model *m) {
    size_t kept = 0;
    for (size_t i = 0; i < j->link_count; i++)
        if (source_interval(&j->links[i].state, m->stamp) < FORGET_TIME) {
            j->links[kept] = j->links[i];
            j->links[kept++].bias = NO_STATE;
        }
    j->link_count = kept;
    j->link_states = 0;
    for (int i = 0; i < j->filter.size; i++)
        if (j->labels[i].link) {
            link_of(j, m, j->labels[i].link)->bias = i;
            j->link_states++;
        }
}

/* Lists the ranges that the filter can use. The others keep the fate that the companion gave. */
static size_t gather(joint *j, mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    size_t count = 0;
    for (size_t i = 0; i < j->count; i++) {
        const mvcp_end *vehicles = mvcp_fleet_ends(fleet, i, END_VEHICLE);
        const mvcp_end *last = m->options.rounds ? mvcp_fleet_ends(fleet, i, END_KINDS) : vehicles;
        for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_STATION); end < last; end++) {
            if (end->row < 0)
                continue;
            joint_range *r = (joint_range *)j->ranges.data + count;
            const int linked = end >= vehicles;
            uint8_t *written =
                mvcp_fleet_measurement(fleet, end, linked ? END_VEHICLE : END_STATION, &r->z);
            mvcp_fleet_antenna(fleet, linked ? fleet->rows.ranges.antenna : NULL,
                               2 * (size_t)end->row + 1, &r->far);
            r->ends[0] = i;
            r->ends[1] = linked ? (size_t)end->other : i;
            joint_track *a = j->tracks + i, *b = j->tracks + r->ends[1];
            real stated[3];
            if (*written == MVCP_FATE_STUCK ||
                mvcp_sensor_range.check(m, &r->z, stated) != MVCP_FATE_USED)
                continue;
            if (!is_placed(a) || !is_placed(b) || (linked && (a->unproven || b->unproven))) {
                *written =
                    is_placed(a) && is_placed(b) ? MVCP_FATE_AMBIGUOUS : MVCP_FATE_NO_POSITION;
                continue;
            }
            joint_link *l = link_at(j, fleet, end->row);
            if (l->bias == NO_STATE)
                l->bias = mvcp_joint_add_link(j, m, l->radios);
            if (l->bias != NO_STATE)
                j->labels[l->bias].unheard = 0;
            r->bias = l->bias;
            r->before = l->state;
            r->interval = source_interval(&r->before, stamp_at(m->stamp, (float)r->z.lag));
            r->drift = square((real)r->interval) *
                       (filter_trace(&j->filter, velocity_of(a)) +
                        (linked ? filter_trace(&j->filter, velocity_of(b)) : 0)) /
                       2;
            r->station = linked ? NO_STATE : ((const int *)j->stations.data)[end->other];
            r->stated = stated[0];
            r->row = end->row;
            count++;
            if (linked)
                mvcp_joint_link(j, a, b);
        }
    }
    return count;
}

/* A vehicle is taken to move where its companion has moved its own point of linearisation. */
static void note_motion(joint_track *t, const vehicle *v) {
    t->moving[0] = v->linearised[0] != t->followed[0];
    t->moving[1] = v->linearised[2] != t->followed[2];
    memcpy(t->followed, v->linearised, sizeof t->followed);
}

/* Holds the points of linearisation, for the reason that filter/track.c gives. */
static void follow(joint *j, const real *mean) {
    for (joint_track *t = j->tracks; t < j->tracks + j->count; t++) {
        if (!is_placed(t))
            continue;
        const real *p = mean + position_of(t);
        real *held = t->linearised;
        if (t->moving[0] || square(p[0] - held[0]) + square(p[1] - held[1]) > square(HOLD_DISTANCE))
            memcpy(held, p, 2 * sizeof *p);
        if (t->moving[1] || real_abs(p[2] - held[2]) > HOLD_DISTANCE)
            held[2] = p[2];
    }
}

/* The range's row at the states `mean`. */
static void linearise(const joint *j, const mvcp_fleet *fleet, joint_range *r, const real *mean,
                      observation *row) {
    const model *m = &fleet->model;
    const joint_track *other = j->tracks + r->ends[1];
    sensor_view a = joint_view(j, fleet, r->ends[0], mean);
    real point[3], arms[2][3];
    view_from(&a, vehicle_at(fleet, r->ends[0]), &r->z.antenna, r->z.lag, arms[0]);
    a.noise = real_max(vehicle_at(fleet, r->ends[0])->range_noise,
                       vehicle_at(fleet, r->ends[1])->range_noise);
    a.linearised = memcpy(point, j->tracks[r->ends[0]].linearised, sizeof point);
    a.station = r->station;
    if (r->ends[0] == r->ends[1]) {
        const real variance[3] = {r->stated, 0, 0};
        mvcp_sensor_range.observe(m, &a, &r->z, variance, row);
        observe_linear(row, mean, r->bias, 1);
        view_position(&a, r->z.lag, point);
        r->distance = distance3(point, r->z.station);
        return;
    }
    sensor_view b = joint_view(j, fleet, r->ends[1], mean);
    view_from(&b, vehicle_at(fleet, r->ends[1]), &r->far, r->z.lag, arms[1]);
    for (int k = 0; k < 3; k++) /* only the gap matters, so this holds both ends */
        point[k] += mean[position_of(other) + k] - other->linearised[k];
    r->distance = mvcp_range_between(m, &a, &b, &r->z, r->stated, row);
    observe_linear(row, mean, r->bias, 1);
    row->variance += r->bias == NO_STATE ? m->link_variance : 0;
}

/* The variance of one end's position relative to the other's, across the line between them. */
static real variance_across(const joint *j, const joint_range *r) {
    const filter *f = &j->filter;
    const int a = position_of(j->tracks + r->ends[0]), b = position_of(j->tracks + r->ends[1]);
    real c[6], gap[3];
    for (int i = 0, entry = 0; i < 3; i++) {
        const real *mine = filter_row(f, a + i), *theirs = filter_row(f, b + i);
        gap[i] = f->mean[a + i] - (a == b ? r->z.station[i] : f->mean[b + i]);
        for (int k = i; k < 3; k++)
            c[entry++] = mine[a + k] + (a == b ? 0 : theirs[b + k] - mine[b + k] - theirs[a + k]);
    }
    return real_max(sym_trace(c) - sym_quadratic(c, gap) / (dot3(gap, gap) + R(1e-12)), 0);
}

/* Tests a row, with `share` of the prediction's variance. It is clear with a probability of `most`
 * at most, so that a pass cannot excuse a range by having followed it. */
static void weigh(joint_range *r, observation *row, real share, float most) {
    const real noise = row->variance + r->second_order, total = noise + share * r->predicted;
    const range_test test = {(float)row->innovation, (float)total,
                             (float)(2 * noise + r->drift + R(0.1) * share * r->predicted)};
    r->clear = float_min(clear_probability(&r->before, r->interval, &test), most);
    const real weight = (real)range_weight(r->clear);
    row->variance =
        weight > 0
            ? joint_floor(noise * pow((real)r->clear, -DOUBT_POWER) + total * (1 / weight - 1),
                          r->predicted)
            : 0;
}

static void weigh_first(const joint *j, const mvcp_fleet *fleet, joint_range *r, observation *row) {
    linearise(j, fleet, r, j->filter.mean, row);
    r->innovation = (float)row->innovation;
    r->predicted = joint_variance(j, row);
    const real second_order = (real)range_curvature_variance(
        (float)variance_across(j, r), (float)real_min(r->distance, r->z.value[0]));
    /* Capped, since later passes linearise at a better guess, and a vague track must close in. */
    r->second_order = real_min(second_order, 2 * (r->predicted + row->variance));
    weigh(r, row, 1, 1);
}

/* Returns whether the range has so changed that the update must be made again. */
static int weigh_again(const joint *j, const mvcp_fleet *fleet, joint_range *r, observation *row,
                       real share) {
    const real *change = j->vectors.data, before = row->variance;
    const real linear = row->innovation - observation_apply(row, change);
    const float clear = r->clear;
    linearise(j, fleet, r, change + j->filter.room, row);
    const real residual = row->innovation;
    weigh(r, row, share, clear);
    row->innovation += observation_apply(row, change);
    return fabsf(r->clear - clear) > 0.3f || (before > 0 && square(residual - linear) > before / 4);
}

void mvcp_joint_take_ranges(joint *j, mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    review_links(j, m);
    const size_t count = gather(j, fleet);
    joint_range *ranges = j->ranges.data;
    observation *rows = j->rows.data;
    real *change = j->vectors.data, *iterate = change + j->filter.room, share = 1;
    for (size_t i = 0; i < j->count; i++)
        note_motion(j->tracks + i, vehicle_at(fleet, i));
    if (!count)
        return;
    follow(j, j->filter.mean);
    for (size_t i = 0; i < count; i++)
        weigh_first(j, fleet, ranges + i, rows + i);

    pending_update pending;
    for (int pass = 1, again = 1; again; pass++) {
        pending = mvcp_update_mean(joint_covariance(j), rows, count, change, j->scratch.data);
        for (int i = 0; i < j->filter.size; i++)
            iterate[i] = j->filter.mean[i] + change[i];
        follow(j, iterate);
        share *= TIGHTENING;
        again = 0;
        for (size_t i = 0; i < count && pass < MAX_PASSES; i++)
            again |= weigh_again(j, fleet, ranges + i, rows + i, share);
    }
    mvcp_update_covariance(joint_covariance(j), &pending);
    mvcp_joint_move(j, m, change);

    for (const joint_range *r = ranges; r < ranges + count; r++) {
        source *s = &link_at(j, fleet, r->row)->state;
        s->stamp = stamp_at(m->stamp, (float)r->z.lag);
        s->faulty = r->clear > 0 ? 1 - r->clear : 1;
        s->innovation = r->innovation;
        fleet->rows.ranges.fate[r->row] =
            (uint8_t)range_fate(r->innovation, range_weight(r->clear));
        fleet->rows.ranges.residual[r->row] = (float)(r->z.value[0] - r->distance);
    }
}
