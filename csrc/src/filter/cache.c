/* The latest range to each of a few radios: what they say of the geometry. */
#include "body.h"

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
        if (r->age > RECENT)
            continue;
        const real gap[3] = {position[0] - r->position[0], position[1] - r->position[1],
                             position[2] - r->position[2]};
        const real variance = r->variance + motion_variance(v->motion[0].psd, r->age);
        sym_add_outer(information, (real)r->clear / (variance * (dot3(gap, gap) + R(1e-6))), gap);
        *radios += r->clear > 0;
        nearest = nearest > 0 ? real_min(nearest, r->range) : r->range;
    }
    return nearest;
}

int mvcp_cache_rotation(const vehicle *v, const model *m, const real shift[3], real angle[3]) {
    const real *position = vehicle_output(v)->mean;
    real inertia[6] = {0}, moment[3] = {0, 0, 0}, total = 0;
    for (int i = 0; v->cache && i < v->cache->count; i++) {
        const cached_range *r = v->cache->of + i;
        const real gap[3] = {position[0] - r->position[0], position[1] - r->position[1],
                             position[2] - r->position[2]};
        const real weight =
            (real)r->clear / (r->variance + motion_variance(v->motion[0].psd, r->age));
        const real scaled = weight / (dot3(gap, gap) + R(1e-6));
        total += weight;
        sym_add_outer(inertia, -scaled, gap);
        for (int k = 0; r->fixed && k < 3; k++)
            moment[k] += scaled * (gap[(k + 1) % 3] * shift[(k + 2) % 3] -
                                   gap[(k + 2) % 3] * shift[(k + 1) % 3]);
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

void mvcp_cache_begin(vehicle *v, const model *m, int links) {
    const int was_caching = v->caches;
    v->caches = 1;
    if (v->cache)
        age(v->cache, m->dt);
    if (!v->placed)
        return;
    filter_block(vehicle_output(v), POSITION, v->posterior);
    /* A sure track with many links needs no second opinion, and saves its cost. */
    v->caches = v->rival.odds < DECISIVE || v->rejection > R(0.3) || sym_trace(v->posterior) > 25 ||
                links < FEW_LINKS;
    real information[6] = {0}, prior[6];
    int radios = 0;
    const real nearest =
        v->cache && was_caching && v->caches ? sum_information(v, information, &radios) : 0;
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
    const int ring = radios < 3 - level && !(level && vehicle_navigates(v)) &&
                     vehicle_fix_variance(v) > square(nearest);
    v->undetermined = ring ? v->undetermined + m->dt : 0;
}
