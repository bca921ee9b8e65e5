/* In the central filter, the measurements that involve no other radio, and the height limits. */
#include "joint.h"

#define DOWNWEIGHT R(0.25) /* of a measurement that the companion doubts */

static void update(joint *j, const model *m, size_t count) {
    if (!count)
        return;
    const pending_update pending = mvcp_update_mean(joint_covariance(j), j->rows.data, count,
                                                    j->vectors.data, j->scratch.data);
    mvcp_update_covariance(joint_covariance(j), &pending);
    mvcp_joint_move(j, m, j->vectors.data);
}

/* Writes the rows of a measurement that the companion has used, and returns how many. */
static size_t observe(joint *j, const mvcp_fleet *fleet, size_t i, const mvcp_end *end,
                      observation *rows) {
    joint_track *t = j->tracks + i;
    measurement z;
    uint8_t *written = mvcp_fleet_measurement(fleet, end, END_OWN, &z);
    const sensor *s = mvcp_sensor(z.sensor);
    sensor_view view = joint_view(j, fleet, i, j->filter.mean);
    real variance[3], arm[3], nis = 0;
    if (!s->observe || !fate_is_used((fate)*written) ||
        s->check(&fleet->model, &z, variance) != MVCP_FATE_USED)
        return 0;
    const vehicle *v = vehicle_at(fleet, i);
    view.noise = z.sensor == SENSOR_TDOA ? v->range_noise : v->own[z.sensor].noise;
    view_from(&view, v, &z.antenna, z.lag, arm);
    const int count = s->observe(&fleet->model, &view, &z, variance, rows);
    if (z.sensor == SENSOR_TDOA) {
        const mvcp_own_rows *own = fleet->rows.own + SENSOR_TDOA;
        const int *offsets = j->stations.data;
        observe_linear(rows, view.mean, offsets[own->b[end->row] - fleet->station_base], 1);
        observe_linear(rows, view.mean, offsets[own->a[end->row] - fleet->station_base], -1);
    }
    const int zero = z.sensor == SENSOR_HEIGHT ? t->layout.at[STATE_HEIGHT_ZERO] : NO_STATE;
    /* A new zero is as vague as its first innovation, as the companion's is. */
    if (zero != NO_STATE && j->labels[zero].parent == NO_STATE)
        filter_row(&j->filter, zero)[zero] = square(rows->innovation) + rows->variance +
                                             filter_variance(&j->filter, position_of(t) + 2);
    for (observation *row = rows; row < rows + count; row++) {
        const real predicted = joint_variance(j, row), total = predicted + row->variance;
        nis += square(row->innovation) / total;
        if (*written == MVCP_FATE_DOWNWEIGHTED)
            row->variance += total * (1 / DOWNWEIGHT - 1);
        row->variance = joint_floor(row->variance, predicted);
    }
    if (nis < GATE * (real)count)
        return (size_t)count;
    *written = MVCP_FATE_OUTLIER;
    t->stale |= zero == NO_STATE ? 0 : STATE_BIT(STATE_HEIGHT_ZERO);
    return 0;
}

/* Writes the rows of a rest that the companion has taken, and returns how many. */
static size_t observe_rest(const joint *j, const joint_track *t, const vehicle *v,
                           observation *rows) {
    if (!v->body || !v->body->rests || !is_placed(t) || t->layout.at[STATE_ACCEL_BIAS] == NO_STATE)
        return 0;
    const body_motion motion = mvcp_body_motion(v->body, &t->layout, 1);
    mvcp_observe_rest(&motion, j->filter.mean, 0, rows);
    mvcp_observe_rest(&motion, j->filter.mean, 1, rows + 3);
    return REST_ROWS;
}

void mvcp_joint_take_own(joint *j, mvcp_fleet *fleet) {
    size_t count = 0;
    for (size_t i = 0; i < j->count; i++) {
        const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_OWN);
        count += observe_rest(j, j->tracks + i, vehicle_at(fleet, i),
                              (observation *)j->rows.data + count);
        for (; is_placed(j->tracks + i) && end < mvcp_fleet_ends(fleet, i, END_STATION); end++)
            count += observe(j, fleet, i, end, (observation *)j->rows.data + count);
    }
    update(j, &fleet->model, count);
}

void mvcp_joint_confine(joint *j, const model *m) {
    filter *f = &j->filter;
    const joint_track *t, *last = j->tracks + j->count;
    real limits[2];
    size_t count = 0;
    for (t = j->tracks; m->limited && t < last; t++) {
        if (!is_placed(t))
            continue;
        const int z = position_of(t) + 2;
        observation *row = (observation *)j->rows.data + count;
        height_limits(m, f->mean + position_of(t), limits);
        *row = (observation){(limits[0] + limits[1]) / 2 - f->mean[z],
                             height_restraint(limits, filter_variance(f, z)),
                             1,
                             {(int16_t)z},
                             {1}};
        count += row->variance > 0;
    }
    update(j, m, count);
    for (t = j->tracks; (m->limited || m->flat) && t < last; t++) {
        if (!is_placed(t))
            continue;
        const int z = position_of(t) + 2;
        const real variance = filter_variance(f, z);
        height_limits(m, f->mean + position_of(t), limits);
        const real excess = variance > 0 ? height_excess(limits, f->mean[z], variance) : 0;
        for (int i = 0; excess != 0 && i < f->size; i++)
            f->mean[i] -= excess * filter_row(f, z)[i] / variance;
        if (m->flat)
            f->mean[z] = limits[0];
    }
}
