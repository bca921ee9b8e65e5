/* The latest range to each of a few radios: what they say of the geometry, and of the position. */
#include "cache.h"

#include "../multilateration/spheres.h"

#define MAX_AGE R(10) /* seconds for which a range is kept */
enum { FEW_LINKS = 6 };

static real staleness(const cached_range *r) {
    return r->variance + square(r->age);
}

void mvcp_cache_keep(vehicle *v, const cached_range *r) {
    range_cache *cache = v->cache;
    int slot = 0, worst = 0;
    if (!v->caches || !cache)
        return;
    for (; slot < cache->count && cache->of[slot].key != r->key; slot++)
        if (staleness(cache->of + slot) > staleness(cache->of + worst))
            worst = slot;
    if (slot == MAX_CACHED) {
        if (staleness(r) >= staleness(cache->of + worst))
            return;
        slot = worst;
    }
    cache->count += slot == cache->count;
    cache->of[slot] = *r;
    cache->fresh = 1;
}

static void age(range_cache *cache, real dt) {
    for (int i = cache->count; i-- > 0;)
        if ((cache->of[i].age += dt) > MAX_AGE)
            cache->of[i] = cache->of[--cache->count];
}

/* Sums the information of the cached ranges, and returns the shortest; 0 if none is recent. */
static real sum_information(const vehicle *v, real information[6], int *radios) {
    const real *position = vehicle_output(v)->mean;
    real nearest = 0;
    for (const cached_range *r = v->cache->of; r < v->cache->of + v->cache->count; r++) {
        if (r->age > T(60, 2))
            continue;
        const real gap[3] = {position[0] - r->position[0], position[1] - r->position[1],
                             position[2] - r->position[2]};
        const real variance = r->variance + motion_variance(v->motion[0].psd, r->age);
        sym_add_outer(information, (real)r->clear / (variance * (dot3(gap, gap) + R(1e-6))), gap);
        *radios += r->clear > (float)T(128, 0);
        nearest = nearest > 0 ? real_min(nearest, r->range) : r->range;
    }
    return nearest;
}

HOT int mvcp_cache_rotation(const vehicle *v, const model *m, const real shift[3], real angle[3]) {
    const real *position = vehicle_output(v)->mean;
    real inertia[6] = {0}, moment[3] = {0, 0, 0}, total = 0;
    for (int i = 0; v->cache && i < v->cache->count; i++) {
        const cached_range *r = v->cache->of + i;
        const real gap[3] = {position[0] - r->position[0], position[1] - r->position[1],
                             position[2] - r->position[2]};
        const real weight = (real)r->clear / (r->variance + motion_variance(v->motion[0].psd, r->age));
        const real scaled = weight / (dot3(gap, gap) + R(1e-6));
        total += weight;
        sym_add_outer(inertia, -scaled, gap);
        for (int k = 0; (r->fixed || T(126, 0)) && k < 3; k++)
            moment[k] += scaled * (gap[(k + 1) % 3] * shift[(k + 2) % 3] - gap[(k + 2) % 3] * shift[(k + 1) % 3]);
    }
    /* What fixes and the height limits have told does not turn. */
    const real level = 12 / (square(m->options.height[1] - m->options.height[0]) + R(1e-12));
    sym_add_diagonal(inertia, R(1.01) * total + 2 / vehicle_fix_variance(v));
    inertia[XX] += level;
    inertia[YY] += level;
    if (total == 0 || !sym_invert(inertia, inertia))
        return 0;
    sym_apply(inertia, moment, angle);
    return dot3(angle, angle) * filter_trace(vehicle_output(v), POSITION) > R(1e-6);
}

HOT void mvcp_cache_begin(vehicle *v, const model *m, int links) {
    const int was_caching = v->caches;
    v->caches = 1;
    if (v->cache)
        age(v->cache, m->dt);
    if (!v->placed)
        return;
    filter_block(T(26, 0) ? &v->local : vehicle_output(v), POSITION, v->posterior);
    v->caches = v->rival.odds < DECISIVE || v->rejection > T(61, 0.3) || sym_trace(v->posterior) > 25 ||
                links < FEW_LINKS;
    real information[6] = {0}, prior[6];
    int radios = 0;
    const real nearest = v->cache && was_caching && v->caches ? sum_information(v, information, &radios) : 0;
    if (nearest == 0) {
        v->undetermined *= !v->caches || vehicle_fix_variance(v) < square(MAX_SIGMA) ? 0 : 1;
        return;
    }
    if (sym_invert(v->posterior, prior)) {
        for (int k = 0; k < 6; k++)
            prior[k] += information[k];
        sym_invert(prior, v->posterior);
    }
    /* Too few radios leave a ring or a sphere, about as large as the shortest range. */
    const int level = m->options.height[1] - m->options.height[0] < nearest / 2;
    const int ring = radios < 3 - level && vehicle_fix_variance(v) > square(nearest);
    v->undetermined = ring ? v->undetermined + m->dt : 0;
}

static real distance_to(const vehicle *v, const cached_range *r, real age) {
    const real *mean = vehicle_output(v)->mean;
    real then[3];
    for (int k = 0; k < 3; k++)
        then[k] = mean[k] - age * mean[VELOCITY + k];
    return distance3(then, r->position);
}

void mvcp_cache_solve(const vehicle *v, const model *m, int tracked, real pace, snapshot_fit *out) {
    const range_cache *cache = v->cache;
    uint8_t excluded[MAX_CACHED];
    real reach = 0;
    for (int i = 0; i < cache->count; i++)
        reach += cache->of[i].range / (real)cache->count;
    out->speed = real_clamp(reach / 2, 2, START_SPEED);
    const real speed2 = tracked ? vehicle_speed_variance(v) : square(pace * out->speed);
    const real psd = real_max(v->motion[0].psd, T(64, 0) * m->psd[0]);
    const int scale = v->layout.at[STATE_SCALE];
    const real factor = (m->options.range_scale > 0 ? m->options.range_scale : 1) +
                        (tracked && scale != NO_STATE ? v->local.mean[scale] : 0);
    /* The offset of this radio, and as much for the other. */
    const real offsets = tracked && model_has_offsets(m) ? 2 * v->local.mean[OFFSET] : 0;
    const real unknown = m->process[STATE_STATION].prior +
                         (tracked ? 0 : T(65, 1.5) * m->process[STATE_OFFSET].prior);
    out->count = (size_t)cache->count;
    for (int i = 0; i < cache->count; i++) {
        const cached_range *r = cache->of + i;
        out->ranges[i] = (r->range - offsets) / factor;
        if (tracked)
            out->ranges[i] += distance_to(v, r, 0) - distance_to(v, r, r->age);
        out->sigmas[i] = real_sqrt(r->variance * v->range_noise + unknown + square(r->age) * speed2 +
                                   motion_variance(psd, r->age) * (1 + r->age));
        for (int k = 0; k < 3; k++)
            out->positions[3 * i + k] = r->position[k];
    }
    real limits[2];
    height_limits(m, cache->of->position, limits);
    const mvcp_spheres spheres = {out->count, out->positions, out->ranges, out->sigmas, NULL};
    out->status = mvcp_multilaterate(&spheres, limits, &out->solution, excluded);
    out->excluded = 0;
    for (int i = 0; i < cache->count; i++)
        out->excluded += excluded[i];
}

int mvcp_cache_mirror(const model *m, const snapshot_fit *fit, const real point[3], real image[3]) {
    real centre[3] = {0, 0, 0}, scatter[6] = {0}, total = 0, normal[3], gap[3];
    for (size_t i = 0; i < fit->count; i++) {
        const real weight = 1 / square(fit->sigmas[i]);
        subtract3(fit->positions + 3 * i, point, gap);
        gap[2] *= (real)!m->flat;
        add_scaled3(centre, weight, gap, centre);
        sym_add_outer(scatter, weight, gap);
        total += weight;
    }
    sym_add_outer(scatter, -1 / total, centre);
    if (m->flat) /* then the plane is upright */
        scatter[ZZ] = sym_trace(scatter);
    if (!plane_normal(scatter, normal) || sym_quadratic(scatter, normal) > T(146, 0.005) * sym_trace(scatter))
        return 0;
    add_scaled3(point, 2 * dot3(centre, normal) / total, normal, image);
    return 1;
}

real mvcp_cache_cost(const snapshot_fit *fit, const real point[3]) {
    real cost = 0;
    for (size_t i = 0; i < fit->count; i++) {
        const real residual = fit->ranges[i] - distance3(point, fit->positions + 3 * i);
        cost += real_min(square(residual / fit->sigmas[i]) / 2, residual > 0 ? T(66, 4) : T(67, 8));
    }
    return cost;
}
