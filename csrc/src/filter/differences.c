/* Time differences of arrival: their robust update, and the search for a position from them alone.
 */
#include "differences.h"

#include <string.h>

#include "../sensors/range.h"
#include "body.h"

#define OUTLIER_DENSITY R(0.03) /* per metre, times the odds of one */
#define SEARCH_PERIOD R(0.45)   /* seconds, while the track fits */
#define UNTRACKED_SPEED R(2)    /* m/s */
#define WORST_COST R(6)         /* of one difference */
enum { STARTS = 8, DESCENT_STEPS = 12 };

static real age_of(const model *m, uint32_t stamp) {
    return (real)(m->stamp - stamp) * R(1e-6);
}

/* Replaces the oldest. A pair's last goes first, unless that would leave too few to check by. */
static void keep_difference(struct difference_cache *cache, const model *m,
                            const cached_difference *d) {
    int oldest = 0, same = -1, repeats = 0;
    for (int i = 0; i < cache->count; i++) {
        const uint32_t age = m->stamp - cache->of[i].stamp;
        oldest = age > m->stamp - cache->of[oldest].stamp ? i : oldest;
        if (memcmp(cache->of + i, d, offsetof(cached_difference, value)))
            continue;
        same = same < 0 || age > m->stamp - cache->of[same].stamp ? i : same;
        repeats++;
    }
    const int full = cache->count == MAX_DIFFERENCES;
    cache->of[repeats > 1 || (full && repeats) ? same : full ? oldest : cache->count++] = *d;
    cache->fresh = 1;
}

outcome mvcp_measure_difference(vehicle *v, const model *m, const measurement *z, real stated) {
    const real variance[3] = {stated, 0, 0};
    outcome out = {v->differences ? MVCP_FATE_NO_POSITION : MVCP_FATE_NO_ROOM, 0, NAN};
    cached_difference d = {{0}, {0}, z->value[0], stated, stamp_at(m->stamp, (float)z->lag)};
    real reach[3] = {0, 0, 0};
    if (has_arm(z))
        d.variance += 2 * mvcp_body_reach(v, z->antenna.arm, z->lag, reach);
    for (int k = 0; k < 3; k++) {
        d.station[k] = z->station[k];
        d.reference[k] = z->value[1 + k];
    }
    d.variance += 2 * dot3(reach, reach);
    if (v->differences)
        keep_difference(v->differences, m, &d);
    if (!v->placed)
        return out;

    comparison c;
    const int offsets[2] = {mvcp_states_station(v, m, z->key),
                            mvcp_states_station(v, m, z->reference)};
    mvcp_vehicle_observe(v, m, z, variance, NO_STATE, v->range_noise, &c);
    const real *position = vehicle_output(v)->mean;
    const real near = real_min(distance3(position, d.station), distance3(position, d.reference));
    c.rows[0].variance += (real)range_curvature_variance(
        (float)filter_trace(vehicle_output(v), POSITION), (float)near);
    for (int end = 0; end < 2; end++) {
        observe_linear(c.rows, v->local.mean, offsets[end], end ? -1 : 1);
        c.rows[0].variance += offsets[end] == NO_STATE ? m->process[STATE_STATION].prior : 0;
    }
    mvcp_vehicle_compare(v, &c);
    const float innovation = (float)c.innovation[0], spread = (float)c.variance[0];
    const float nis = innovation * innovation / spread, fits = student_density(innovation, spread);
    /* A vague track must not take all for outliers, which are as widely spread then. */
    const float wild = float_min((float)OUTLIER_DENSITY, 0.01f / float_sqrt(spread));
    out.weight = nis < (float)GATE ? range_weight(fits / (fits + wild)) : 0;
    out.fate = out.weight > 0 ? range_fate(innovation, out.weight) : MVCP_FATE_OUTLIER;
    count_range(&v->counts, 0, fabsf(innovation), nis, out.weight);
    if (out.weight > 0) {
        mvcp_vehicle_correct(v, &c, (real)out.weight);
        vehicle_ranged(v, z->lag);
    }
    return out;
}

/* A local optimum of the position. */
typedef struct {
    real position[3], covariance[6], cost;
    int fitting; /* differences */
} optimum;

typedef struct {
    const vehicle *v;
    const model *m;
    int tracked; /* the track's velocity brings differences up to the epoch */
    int count;   /* of those that are recent */
    real centre[3], size, limits[2];
} difference_search;

/* Sums the normal equations under Cauchy weights of that `width`, and sets the cost. */
static void sum_differences(const difference_search *s, optimum *c, real width2, real gradient[3]) {
    const struct difference_cache *cache = s->v->differences;
    const real *velocity = vehicle_output(s->v)->mean + VELOCITY;
    const real speed2 = s->tracked ? 2 * vehicle_speed_variance(s->v) : square(UNTRACKED_SPEED);
    memset(c->covariance, 0, sizeof c->covariance);
    c->cost = gradient[0] = gradient[1] = gradient[2] = 0;
    c->fitting = 0;
    for (const cached_difference *d = cache->of; d < cache->of + cache->count; d++) {
        const real age = age_of(s->m, d->stamp);
        real then[3], jacobian[3];
        if (age > RECENT)
            continue;
        for (int k = 0; k < 3; k++)
            then[k] = c->position[k] - (s->tracked ? age * velocity[k] : 0);
        const real residual =
            d->value - mvcp_difference_at(then, d->station, d->reference, jacobian);
        const real variance = d->variance * s->v->range_noise + square(age) * speed2 +
                              2 * s->m->process[STATE_STATION].prior;
        const real weight = 1 / (variance + width2 + square(residual) / 4);
        sym_add_outer(c->covariance, weight, jacobian);
        for (int k = 0; k < 3; k++)
            gradient[k] += weight * residual * jacobian[k];
        c->cost += real_min(square(residual) / (2 * variance), WORST_COST);
        c->fitting += square(residual) < 2 * WORST_COST * variance;
    }
}

/* Gauss-Newton, with weights that narrow as it goes. */
static void descend(const difference_search *s, optimum *c) {
    real width2 = square(s->size / 4), gradient[3], step[3];
    for (int i = 0; i <= DESCENT_STEPS; i++, width2 /= 4) {
        c->position[2] = real_clamp(c->position[2], s->limits[0], s->limits[1]);
        sum_differences(s, c, i < DESCENT_STEPS ? width2 : 0, gradient);
        sym_add_diagonal(c->covariance, 1 / square(s->size));
        c->covariance[ZZ] += 1 / (square(s->limits[1] - s->limits[0]) + square(MIN_SIGMA));
        if (!sym_invert(c->covariance, c->covariance)) {
            c->cost = square(MAX_SIGMA);
            return;
        }
        sym_apply(c->covariance, gradient, step);
        const real shortened = 1 / (1 + dot3(step, step) / square(s->size));
        for (int k = 0; i < DESCENT_STEPS && k < 3; k++)
            c->position[k] += shortened * step[k];
    }
}

static int is_far_from(const optimum *a, const real point[3]) {
    real information[6], gap[3];
    for (int k = 0; k < 3; k++)
        gap[k] = a->position[k] - point[k];
    return sym_invert(a->covariance, information) && sym_quadratic(information, gap) > 9;
}

/* The best optimum and the best other one, from starts all round the stations. */
static void explore(const difference_search *s, optimum best[2]) {
    best[0].cost = best[1].cost = square(MAX_SIGMA);
    for (int start = 0; start < STARTS; start++) {
        const real out = start % 4 ? s->size : 0;
        real toward[2];
        optimum c;
        mvcp_angle_pair((real)start * R(2.4), toward);
        c.position[0] = s->centre[0] + out * toward[0];
        c.position[1] = s->centre[1] + out * toward[1];
        c.position[2] = s->centre[2] + (start < STARTS / 2 ? -s->size : s->size) / 4;
        descend(s, &c);
        const int distinct = start == 0 || is_far_from(best, c.position);
        /* Of mirror images that fit alike, the lower was found first, and stays. */
        if (c.cost < best[0].cost - (distinct ? R(0.1) : 0) || start == 0) {
            if (distinct && start)
                best[1] = best[0];
            best[0] = c;
        } else if (distinct && c.cost < best[1].cost) {
            best[1] = c;
        }
    }
    if (best[1].cost < square(MAX_SIGMA) && !is_far_from(best, best[1].position))
        best[1].cost = square(MAX_SIGMA);
}

/* Returns whether there are enough recent differences, between enough stations. */
static int survey_stations(difference_search *s) {
    const struct difference_cache *cache = s->v->differences;
    const real *sites[2 * MAX_DIFFERENCES];
    int stations = 0;
    for (const cached_difference *d = cache->of; d < cache->of + cache->count; d++)
        for (int end = 0; end < 2 && age_of(s->m, d->stamp) <= RECENT; end++) {
            int i = 0;
            sites[stations] = end ? d->reference : d->station;
            while (distance3(sites[i], sites[stations]) > 0)
                i++;
            stations += i == stations;
            s->count += end;
        }
    for (int i = 0; i < stations; i++)
        for (int k = 0; k < 3; k++)
            s->centre[k] += sites[i][k] / (real)stations;
    for (int i = 0; i < stations; i++)
        s->size = real_max(s->size, distance3(sites[i], s->centre));
    height_limits(s->m, s->centre, s->limits);
    const int axes = s->limits[1] - s->limits[0] < s->size / 2 ? 2 : 3;
    return stations > axes && s->count > axes;
}

static void begin_at(vehicle *v, const model *m, optimum *c, real size) {
    for (int k = 0; k < 6; k++)
        c->covariance[k] *= 4;
    mvcp_track_restart(v, m, c->position, c->covariance, real_clamp(size / 2, 2, START_SPEED));
    v->rival.prior = 0;
}

NOINLINE void mvcp_differences_review(vehicle *v, const model *m) {
    struct difference_cache *cache = v->differences;
    const int doubted = !v->placed || v->rejection > R(0.5);
    if (!cache->fresh || (!doubted && age_of(m, cache->reviewed) < SEARCH_PERIOD))
        return;
    cache->fresh = 0;
    cache->reviewed = m->stamp;
    difference_search s = {v, m, !doubted, 0, {0, 0, 0}, 0, {0, 0}};
    optimum best[2], here;
    /* Where ranges can test the track, they do. */
    if (!survey_stations(&s) || (!doubted && v->cache && v->cache->count > 2))
        return;
    explore(&s, best);
    if (4 * best->fitting < 3 * s.count || !(sym_trace(best->covariance) < square(s.size))) {
        v->range_noise = v->placed ? v->range_noise : real_min(v->range_noise * R(1.2), 100);
        return;
    }
    rival *r = &v->rival;
    const int vague =
        v->placed && filter_trace(vehicle_output(v), POSITION) > 25 * sym_trace(best->covariance);
    if (!v->placed || vague || (doubted && is_far_from(best, vehicle_output(v)->mean))) {
        here = best[0];
        begin_at(v, m, &here, s.size);
        r->evidence = real_min(best[1].cost - here.cost, DECISIVE);
        best[0] = best[1];
    } else {
        memcpy(here.position, vehicle_output(v)->mean, sizeof here.position);
        descend(&s, &here);
        if (!is_far_from(best, here.position))
            best[0] = best[1];
        r->evidence += (real_clamp(best->cost - here.cost, -DECISIVE, DECISIVE) - r->evidence) / 3;
        if (r->evidence < -DECISIVE / 2) {
            const optimum left = here;
            here = best[0];
            best[0] = left;
            begin_at(v, m, &here, s.size);
        }
    }
    for (int k = 0; best->cost < square(MAX_SIGMA) && k < 3; k++)
        r->offset[k] = best->position[k] - here.position[k];
    r->odds = r->evidence > DECISIVE / 2 ? DECISIVE : r->evidence;
    v->ambiguous = r->odds < DECISIVE / 3 && best->cost < square(MAX_SIGMA);
}
