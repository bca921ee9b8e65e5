#include "snapshot.h"

#include "../multilateration/spheres.h"

static real distance_to(const vehicle *v, const cached_range *r, real age) {
    const real *mean = vehicle_output(v)->mean;
    real then[3];
    for (int k = 0; k < 3; k++)
        then[k] = mean[k] - age * mean[VELOCITY + k];
    return distance3(then, r->position);
}

void mvcp_snapshot_solve(const vehicle *v, const model *m, int tracked, real pace,
                         snapshot_fit *out) {
    const range_cache *cache = v->cache;
    uint8_t excluded[MAX_CACHED];
    real reach = 0;
    for (int i = 0; i < cache->count; i++)
        reach += cache->of[i].range / (real)cache->count;
    out->speed = real_clamp(reach / 2, 2, START_SPEED);
    const real speed2 = tracked ? vehicle_speed_variance(v) : square(pace * out->speed);
    const int scale = v->layout.at[STATE_SCALE];
    const real factor = (m->options.range_scale > 0 ? m->options.range_scale : 1) +
                        (tracked && scale != NO_STATE ? v->local.mean[scale] : 0);
    /* The offset of this radio, and as much for the other. */
    const real offsets = tracked && model_has_offsets(m) ? 2 * v->local.mean[OFFSET] : 0;
    const real unknown =
        m->process[STATE_STATION].prior + (tracked ? 0 : R(1.5) * m->process[STATE_OFFSET].prior);
    out->count = (size_t)cache->count;
    for (int i = 0; i < cache->count; i++) {
        const cached_range *r = cache->of + i;
        out->ranges[i] = (r->range - offsets) / factor;
        if (tracked)
            out->ranges[i] += distance_to(v, r, 0) - distance_to(v, r, r->age);
        /* Ranges of a like age have been carried on by the same guess, and count as one. */
        real alike = 1;
        for (int j = 0; tracked && j < cache->count; j++)
            alike += j != i && 2 * cache->of[j].age > r->age;
        const real moved =
            square(r->age) * speed2 + motion_variance(v->motion[0].psd, r->age) * (1 + r->age);
        out->sigmas[i] = real_sqrt(r->variance * v->range_noise + unknown + alike * moved);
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

int mvcp_snapshot_mirror(const model *m, const snapshot_fit *fit, const real point[3],
                         real image[3]) {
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
    if (!plane_normal(scatter, normal) ||
        sym_quadratic(scatter, normal) > R(0.005) * sym_trace(scatter))
        return 0;
    add_scaled3(point, 2 * dot3(centre, normal) / total, normal, image);
    return 1;
}

real mvcp_snapshot_cost(const snapshot_fit *fit, const real point[3]) {
    real cost = 0;
    for (size_t i = 0; i < fit->count; i++) {
        const real residual = fit->ranges[i] - distance3(point, fit->positions + 3 * i);
        cost += real_min(square(residual / fit->sigmas[i]) / 2, residual > 0 ? 4 : 8);
    }
    return cost;
}
