#include "own_track.h"

#include <string.h>

#include "sensors/range.h"

enum { N = MVCP_STATES };

#define VAGUE R(1e6)        /* m^2, of an axis that nothing has told of */
#define MAX_AGE R(1)        /* seconds for which a range is kept */
#define LOST_AFTER R(1)     /* seconds of innovations past the gate */
#define LOST_VARIANCE R(25) /* m^2: too vague to linearise at */

fate mvcp_paper_check(const model *m, const measurement *z, real variance[3]) {
    const fate checked = mvcp_sensor(z->sensor)->check(m, z, variance);
    const int modelled = z->sensor == SENSOR_GNSS || z->sensor == SENSOR_RANGE;
    return checked == MVCP_FATE_USED && !modelled ? MVCP_FATE_NO_INFORMATION : checked;
}

/* Eq. 38-39 for the position along `line`, measured from the origin. */
static void measure(own_track *t, const real line[3], real value, real variance) {
    const real row[N] = {line[0], line[1], line[2], 0, 0, 0};
    mvcp_information_update(&t->information, 1, row, &variance, &value);
}

/* A sensor's rows at the track's mean. */
static int observe(const own_track *t, const model *m, const measurement *z, const real variance[3],
                   observation *rows) {
    const state_layout layout = kinematic_layout(0);
    real mean[N];
    memcpy(mean, t->moments.mean, sizeof mean);
    mvcp_own_position(t, 0, mean);
    const sensor_view view = {.mean = mean, .layout = &layout, .station = NO_STATE, .noise = 1};
    return mvcp_sensor(z->sensor)->observe(m, &view, z, variance, rows);
}

/* Eq. 38-39 for one of those. If it is `tested`, an innovation past the gate is noted. */
static void update(own_track *t, const observation *row, real lag, int tested) {
    const information_pair pair = {N, t->information.vector, t->information.matrix};
    const real variance = row->variance + observation_variance(row, t->moments.covariance, N);
    t->inconsistent |= tested && square(row->innovation) > GATE * variance;
    t->silence = real_min(t->silence, -lag);
    mvcp_pair_update(pair, row, t->moments.mean);
}

static void measure_axis(own_track *t, int axis, real value, real variance) {
    const real line[3] = {axis == 0, axis == 1, axis == 2};
    measure(t, line, value - t->origin[axis], variance);
}

/* Eq. 46-47 for the position. A speed is assumed, so that one position makes a whole state. */
static void forget(own_track *t, const model *m, const real origin[3], real speed) {
    real *matrix = t->information.matrix;
    memset(&t->information, 0, sizeof t->information);
    memset(&t->moments, 0, sizeof t->moments);
    memcpy(t->origin, origin, sizeof t->origin);
    matrix[3 * N + 3] = matrix[4 * N + 4] = 1 / square(speed);
    matrix[5 * N + 5] = 1 / (m->flat ? PINNED_VARIANCE : square(real_min(speed, START_CLIMB)));
    if (m->flat) {
        t->origin[2] = m->options.height[0] + level_surface(m, origin, NULL);
        matrix[2 * N + 2] = 1 / PINNED_VARIANCE;
    }
    t->ambiguous = t->inconsistent = 0;
    t->inconsistent_for = t->silence = 0;
    t->restarts++;
}

/* A track whose information has faded past working precision is lost. */
static void refresh(own_track *t) {
    t->placed = mvcp_to_moments(&t->information, &t->moments) == MVCP_OK;
}

void mvcp_own_position(const own_track *t, real lag, real position[3]) {
    for (int k = 0; k < 3; k++)
        position[k] = t->origin[k] + t->moments.mean[k] + lag * t->moments.mean[k + 3];
}

void mvcp_own_covariance(const own_track *t, int of_velocity, real covariance[6]) {
    const real *corner = t->moments.covariance + (of_velocity ? 3 * N + 3 : 0);
    for (int i = 0, entry = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            covariance[entry++] = corner[i * N + j];
}

void mvcp_own_predict(own_track *t, const model *m) {
    const real dt = m->dt, accel[2] = {m->options.accel[0], m->flat ? 0 : m->options.accel[1]};
    int kept = 0;
    for (int i = 0; i < t->kept_count; i++)
        if ((t->kept[i].age += dt) <= MAX_AGE)
            t->kept[kept++] = t->kept[i];
    t->kept_count = kept;
    t->silence += dt;
    t->inconsistent_for = real_max(t->inconsistent_for + (t->inconsistent ? dt : -dt / 4), 0);
    t->inconsistent = 0;
    if (!t->placed)
        return;
    t->placed = mvcp_information_predict(&t->information, dt, accel) == MVCP_OK;
    if (t->placed)
        refresh(t);
}

void mvcp_own_start(own_track *t, const model *m, const real start[4]) {
    if (!(dot3(start, start) < square(MAX_LENGTH) && start[3] >= 0 && start[3] < MAX_SIGMA))
        return;
    forget(t, m, start, START_SPEED);
    for (int k = 0; k < 3 - m->flat; k++)
        measure_axis(t, k, start[k], square(real_max(start[3], MIN_SIGMA)));
    refresh(t);
}

static void start_at_fix(own_track *t, const model *m, const real fix[3], int has_height) {
    real limits[2];
    height_limits(m, fix, limits);
    const real guess = real_clamp(level_surface(m, fix, NULL), limits[0], limits[1]);
    const real origin[3] = {fix[0], fix[1], has_height ? fix[2] : guess};
    forget(t, m, origin, START_SPEED);
    if (!has_height && !m->flat)
        measure_axis(t, 2, guess, VAGUE);
}

fate mvcp_own_fix(own_track *t, const model *m, const measurement *z, const real variance[3]) {
    const int places = variance[0] > 0 && variance[1] > 0;
    if (!places && !t->placed)
        return MVCP_FATE_NO_POSITION;
    const int starts = places && (!t->placed || t->ambiguous);
    if (starts)
        start_at_fix(t, m, z->value, variance[2] > 0);
    observation rows[MAX_ROWS];
    const int count = observe(t, m, z, variance, rows);
    for (int r = 0; r < count; r++)
        update(t, rows + r, z->lag, !starts);
    refresh(t);
    return MVCP_FATE_USED;
}

void mvcp_own_keep(own_track *t, const model *m, const measurement *z, real variance) {
    const real *at = z->station;
    int slot = 0, oldest = 0;
    for (; slot < t->kept_count && t->kept[slot].key != z->key; slot++)
        oldest = t->kept[slot].age > t->kept[oldest].age ? slot : oldest;
    slot = slot == MAX_KEPT_RANGES ? oldest : slot;
    t->kept_count += slot == t->kept_count;
    t->kept[slot] = (kept_range){
        z->key, {at[0], at[1], at[2]}, unscaled_range(m, z->value[0]), variance, -z->lag};
}

/* Eq. 3-17 on the kept ranges, each widened for its age at a speed that suits the scene's size. */
static mvcp_status solve(const own_track *t, const model *m, mvcp_solution *out, real *speed) {
    real positions[3 * MAX_KEPT_RANGES], ranges[MAX_KEPT_RANGES], sigmas[MAX_KEPT_RANGES],
        mean_range = 0;
    for (int i = 0; i < t->kept_count; i++)
        mean_range += t->kept[i].range / (real)t->kept_count;
    *speed = real_min(real_max(mean_range / 2, 2), START_SPEED);
    for (int i = 0; i < t->kept_count; i++) {
        const kept_range *s = t->kept + i;
        memcpy(positions + 3 * i, s->station, 3 * sizeof(real));
        ranges[i] = s->range;
        sigmas[i] = real_sqrt(s->variance + square(*speed * s->age));
    }
    const mvcp_spheres spheres = {(size_t)t->kept_count, positions, ranges, sigmas, NULL};
    real limits[2];
    height_limits(m, positions, limits);
    return mvcp_multilaterate_paper(&spheres, limits, out, NULL);
}

/* Takes a density of the position as three measurements, the rows of its inverse's L D L'. */
static void start_at_solution(own_track *t, const model *m, const mvcp_solution *s, real speed) {
    const real *c = s->covariance;
    const real y_on_x = c[XY] / c[XX], y_rest = c[YY] - y_on_x * c[XY];
    const real z_on_y = (c[YZ] - y_on_x * c[XZ]) / y_rest;
    const real z_on_x = c[XZ] / c[XX] - z_on_y * y_on_x;
    const real lines[3][3] = {{1, 0, 0}, {-y_on_x, 1, 0}, {-z_on_x, -z_on_y, 1}};
    forget(t, m, s->position, speed);
    for (int k = 0; k < 3 - m->flat; k++)
        measure(t, lines[k], 0, sym_quadratic(c, lines[k]));
    refresh(t);
}

int mvcp_own_acquire(own_track *t, const model *m) {
    real own[6], speed;
    mvcp_solution s;
    mvcp_own_covariance(t, 0, own);
    const int gone = !t->placed || t->inconsistent_for > LOST_AFTER;
    if (t->kept_count < 3 || !(gone || t->ambiguous || sym_trace(own) > LOST_VARIANCE))
        return 0;
    const mvcp_status status = solve(t, m, &s, &speed);
    if (status == MVCP_DEGENERATE || (status == MVCP_INCONSISTENT && t->placed))
        return 0;
    const int settles = t->ambiguous && status == MVCP_OK && t->kept_count > 3;
    if (!gone && !settles && 8 * sym_trace(s.covariance) > sym_trace(own))
        return 0;
    start_at_solution(t, m, &s, speed);
    for (int k = 0; k < 3; k++)
        t->mirror[k] = s.mirror[k] - s.position[k];
    t->ambiguous = status == MVCP_AMBIGUOUS;
    t->inconsistent = status == MVCP_INCONSISTENT;
    return 1;
}

void mvcp_own_range(own_track *t, const model *m, const measurement *z, const real variance[3]) {
    observation row;
    real gap[3], covariance[6];
    observe(t, m, z, variance, &row);
    mvcp_own_position(t, z->lag, gap);
    mvcp_own_covariance(t, 0, covariance);
    for (int k = 0; k < 3; k++)
        gap[k] -= z->station[k];
    const range_prediction p = range_predict(m, z->value[0], gap, 0, 0);
    const real along = sym_quadratic(covariance, p.direction);
    const real second_order = (real)range_curvature_variance(
        (float)(sym_trace(covariance) - along), (float)real_min(p.distance, z->value[0]));
    /* Among enough stations, the curvature must not stop a vague track from closing in. */
    row.variance +=
        t->kept_count < 3 - m->flat ? second_order : real_min(second_order, along + row.variance);
    update(t, &row, z->lag, 1);
}

void mvcp_own_settle(own_track *t, const model *m) {
    const real *variance = t->moments.covariance + 2 * N + 2;
    real position[3], limits[2];
    if (t->placed)
        refresh(t);
    if (!t->placed || !(m->flat || m->limited))
        return;
    mvcp_own_position(t, 0, position);
    height_limits(m, position, limits);
    if (m->flat) {
        t->origin[2] = limits[0];
        return;
    }
    const real restraint = height_restraint(limits, *variance);
    if (restraint > 0) {
        measure_axis(t, 2, (limits[0] + limits[1]) / 2, restraint);
        refresh(t);
    }
    /* Moving q alone moves z, and the other states along by regression. */
    const real excess = height_excess(limits, t->origin[2] + t->moments.mean[2], *variance);
    if (t->placed && excess != 0) {
        t->information.vector[2] -= excess / *variance;
        refresh(t);
    }
}
