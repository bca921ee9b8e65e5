#include "own_track.h"

#include <string.h>

enum { N = MVCP_STATES };

#define VAGUE R(1e6)        /* the variance of an axis that nothing has told of */
#define PINNED R(1e-10)     /* and of one that must stay put */
#define MAX_AGE R(1)        /* seconds for which a sighting is kept */
#define LOST_AFTER R(1)     /* seconds of surprises */
#define LOST_VARIANCE R(25) /* too vague to linearise at */

/* Eq. 38-39 for one number, measured `lag` seconds from now along `line`. */
static void measure(own_track *t, const real line[3], real lag, real value, real variance) {
    const real row[N] = {line[0], line[1], line[2], lag * line[0], lag * line[1], lag * line[2]};
    mvcp_information_update(&t->information, 1, row, &variance, &value);
}

static void measure_axis(own_track *t, int axis, real lag, real value, real variance) {
    const real line[3] = {axis == 0, axis == 1, axis == 2};
    measure(t, line, lag, value - t->origin[axis], variance);
}

/* Eq. 46-47 for the position. A speed is assumed, so that one position makes a whole state. */
static void forget(own_track *t, const model *m, const real origin[3], real speed) {
    real *matrix = t->information.matrix;
    memset(&t->information, 0, sizeof t->information);
    memcpy(t->origin, origin, sizeof t->origin);
    matrix[3 * N + 3] = matrix[4 * N + 4] = 1 / square(speed);
    matrix[5 * N + 5] = 1 / (m->flat ? PINNED : square(real_min(speed, START_CLIMB)));
    if (m->flat) {
        t->origin[2] = m->options.height[0];
        matrix[2 * N + 2] = 1 / PINNED;
    }
    t->ambiguous = t->surprised = 0;
    t->astray = t->silence = 0;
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
    const real dt = m->step.dt, accel[2] = {m->options.accel[0], m->flat ? 0 : m->options.accel[1]};
    int kept = 0;
    for (int i = 0; i < t->sighted; i++)
        if ((t->sightings[i].age += dt) <= MAX_AGE)
            t->sightings[kept++] = t->sightings[i];
    t->sighted = kept;
    t->silence += dt;
    t->astray = real_max(t->astray + (t->surprised ? dt : -dt / 4), 0);
    t->surprised = 0;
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
        measure_axis(t, k, 0, start[k], square(real_max(start[3], MIN_SIGMA)));
    refresh(t);
}

/* Notes a measurement that missed the prediction along `line`. */
static void judge(own_track *t, const real line[3], real lag, real miss, real variance) {
    real place[6], rate[6];
    mvcp_own_covariance(t, 0, place);
    mvcp_own_covariance(t, 1, rate);
    variance += sym_quadratic(place, line) + square(lag) * sym_quadratic(rate, line);
    t->surprised |= square(miss) > RANGE_GATE * variance;
    t->silence = real_min(t->silence, -lag);
}

static void start_at_fix(own_track *t, const model *m, const fix_reading *fix, int has_height) {
    const real *height = m->options.height;
    const real guess = real_min(real_max(0, height[0]), height[1]);
    const real origin[3] = {fix->position[0], fix->position[1],
                            has_height ? fix->position[2] : guess};
    forget(t, m, origin, START_SPEED);
    if (!has_height && !m->flat)
        measure_axis(t, 2, 0, guess, VAGUE);
}

fate mvcp_own_fix(own_track *t, const model *m, const fix_reading *fix) {
    real stated[3], then[3];
    const fate checked = check_fix_within(m, fix, stated);
    if (checked != FATE_USED)
        return checked;
    const int places = stated[0] > 0 && stated[1] > 0;
    if (!places && !t->placed)
        return FATE_NO_POSITION;
    const int starts = places && (!t->placed || t->ambiguous);
    if (starts)
        start_at_fix(t, m, fix, stated[2] > 0);
    mvcp_own_position(t, fix->lag, then);
    for (int k = 0; k < 3; k++) {
        const real line[3] = {k == 0, k == 1, k == 2};
        if (stated[k] == 0)
            continue;
        if (!starts)
            judge(t, line, fix->lag, fix->position[k] - then[k], stated[k]);
        measure_axis(t, k, fix->lag, fix->position[k], stated[k]);
    }
    refresh(t);
    return FATE_USED;
}

fate mvcp_own_sight(own_track *t, const model *m, const real station[3],
                    const range_reading *reading) {
    sighting seen = {station, reading->range, 0, -reading->lag};
    const fate checked = check_range(&m->options, reading, &seen.variance);
    if (checked != FATE_USED)
        return checked;
    if (!(dot3(station, station) < square(MAX_LENGTH)))
        return FATE_INVALID;
    int slot = 0, oldest = 0;
    for (; slot < t->sighted && t->sightings[slot].station != station; slot++)
        oldest = t->sightings[slot].age > t->sightings[oldest].age ? slot : oldest;
    slot = slot == MAX_SIGHTINGS ? oldest : slot;
    t->sighted += slot == t->sighted;
    t->sightings[slot] = seen;
    return FATE_USED;
}

/* Eq. 3-17 on the sightings, each widened for its age at a speed that suits the scene's size. */
static mvcp_status solve(const own_track *t, const model *m, mvcp_solution *out, real *speed) {
    real positions[3 * MAX_SIGHTINGS], ranges[MAX_SIGHTINGS], sigmas[MAX_SIGHTINGS], reach = 0;
    for (int i = 0; i < t->sighted; i++)
        reach += t->sightings[i].range / (real)t->sighted;
    *speed = real_min(real_max(reach / 2, 2), START_SPEED);
    for (int i = 0; i < t->sighted; i++) {
        const sighting *s = t->sightings + i;
        memcpy(positions + 3 * i, s->station, 3 * sizeof(real));
        ranges[i] = s->range;
        sigmas[i] = real_sqrt(s->variance + square(*speed * s->age));
    }
    const mvcp_spheres spheres = {(size_t)t->sighted, positions, ranges, sigmas, NULL};
    return mvcp_multilaterate_paper(&spheres, m->options.height, out, NULL);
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
        measure(t, lines[k], 0, 0, sym_quadratic(c, lines[k]));
    refresh(t);
}

int mvcp_own_acquire(own_track *t, const model *m) {
    real own[6], speed;
    mvcp_solution s;
    mvcp_own_covariance(t, 0, own);
    const int gone = !t->placed || t->astray > LOST_AFTER;
    if (t->sighted < 3 || !(gone || t->ambiguous || sym_trace(own) > LOST_VARIANCE))
        return 0;
    const mvcp_status status = solve(t, m, &s, &speed);
    if (status == MVCP_DEGENERATE || (status == MVCP_INCONSISTENT && t->placed))
        return 0;
    const int settles = t->ambiguous && status == MVCP_OK && t->sighted > 3;
    if (!gone && !settles && 8 * sym_trace(s.covariance) > sym_trace(own))
        return 0;
    start_at_solution(t, m, &s, speed);
    for (int k = 0; k < 3; k++)
        t->mirror[k] = s.mirror[k] - s.position[k];
    t->ambiguous = status == MVCP_AMBIGUOUS;
    t->surprised = status == MVCP_INCONSISTENT;
    return 1;
}

void mvcp_own_range(own_track *t, const model *m, const real station[3],
                    const range_reading *reading) {
    real variance = 0, line[3], covariance[6];
    check_range(&m->options, reading, &variance);
    mvcp_own_position(t, reading->lag, line);
    mvcp_own_covariance(t, 0, covariance);
    for (int k = 0; k < 3; k++)
        line[k] -= station[k];
    const real distance = real_max(real_sqrt(dot3(line, line)), MIN_SIGMA);
    for (int k = 0; k < 3; k++)
        line[k] /= distance;
    const real along = sym_quadratic(covariance, line);
    const real bend =
        curvature_variance(sym_trace(covariance) - along, real_min(distance, reading->range));
    /* Among enough stations, the curvature must not stop a vague track from closing in. */
    variance += t->sighted < 3 - m->flat ? bend : real_min(bend, along + variance);
    const real *mean = t->moments.mean, miss = reading->range - distance;
    judge(t, line, reading->lag, miss, variance);
    measure(t, line, reading->lag, miss + dot3(line, mean) + reading->lag * dot3(line, mean + 3),
            variance);
}

void mvcp_own_settle(own_track *t, const model *m) {
    const real *height = m->options.height, *variance = t->moments.covariance + 2 * N + 2;
    if (t->placed)
        refresh(t);
    if (!t->placed || m->flat)
        return;
    const real width = height[1] - height[0], limit = square(width) / 10 + PINNED;
    if (*variance > limit) {
        const real firmness = limit * *variance / (*variance - limit);
        if (firmness < MAX_LENGTH * limit) {
            measure_axis(t, 2, 0, height[0] + width / 2, firmness);
            refresh(t);
        }
    }
    /* Moving q alone brings z to the limit, and the other states along by regression. */
    const real z = t->origin[2] + t->moments.mean[2];
    const real excess = z - real_min(real_max(z, height[0]), height[1]);
    if (t->placed && excess != 0) {
        t->information.vector[2] -= excess / *variance;
        refresh(t);
    }
}
