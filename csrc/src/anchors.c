#include "anchors.h"

#define MAX_AGE R(10) /* seconds for which an anchor is kept */
enum { FEW_LINKS = 6 };

static int is_vague(const vehicle *v) {
    return tile_corner_trace(filter_tile(&v->fused, 0, 0)) > 25;
}

int mvcp_vehicle_listen(vehicle *v, const model *m, int ranges) {
    if (!m->options.rounds)
        ranges = 0;
    v->keeps_anchors = !v->placed || v->unsettled || v->doubt > UNEASY || is_vague(v) ||
                       (ranges < FEW_LINKS && vehicle_leans_on_ranges(v));
    anchors *kept = v->anchors;
    while (kept && kept->count && kept->of[kept->count - 1].age > MAX_AGE)
        kept->count--;
    int recent = 0;
    real nearest = MAX_LENGTH;
    for (int i = 0; kept && i < kept->count; i++) {
        recent += kept->of[i].age < 2;
        nearest = real_min(nearest, kept->of[i].range);
    }
    v->well_anchored = recent >= 3 - m->flat;
    /* On a sphere or a ring, a linearised filter takes its own wandering for knowledge. So its
     * ranges count for less, and it reports the growth that it would have without them. */
    v->slack = 0;
    if (!v->placed || !vehicle_lacks_fixes(v) || ranges >= FEW_LINKS) {
        v->adrift = 0;
    } else if (recent && !v->well_anchored) {
        v->slack = RING_SLACK *
                   curvature_variance(tile_corner_trace(filter_tile(&v->fused, 0, 0)), nearest);
        v->adrift += m->step.dt;
    }
    return v->keeps_anchors || (kept && kept->count);
}

static real staleness(const anchor *a) {
    return a->variance + square(a->age);
}

void mvcp_anchors_keep(vehicle *v, const anchor *a) {
    anchors *kept = v->anchors;
    int slot = 0, worst = 0;
    for (; slot < kept->count && kept->of[slot].key != a->key; slot++)
        if (staleness(kept->of + slot) > staleness(kept->of + worst))
            worst = slot;
    if (slot == MAX_ANCHORS) {
        if (staleness(a) >= staleness(kept->of + worst))
            return;
        slot = worst;
    }
    kept->count += slot == kept->count;
    kept->of[slot] = *a;
    kept->fresh = 1;
}

static real distance_to(const vehicle *v, const anchor *a, real age) {
    real then[3];
    for (int k = 0; k < 3; k++)
        then[k] = filter_mean(&v->fused, k) - age * filter_mean(&v->fused, STATE_VELOCITY + k);
    return between(then, a->position);
}

void mvcp_anchors_solve(const vehicle *v, const model *m, int tracked, real haste, finding *out) {
    real positions[3 * MAX_ANCHORS], ranges[MAX_ANCHORS], sigmas[MAX_ANCHORS], reach = 0;
    uint8_t excluded[MAX_ANCHORS];
    const anchors *kept = v->anchors;
    for (int i = 0; i < kept->count; i++)
        reach += kept->of[i].range / (real)kept->count;
    out->speed = real_min(real_max(reach / 2, 2), START_SPEED);
    out->misfitted = out->too_short = out->excluded = 0;
    const real speed2 = tracked ? vehicle_speed_variance(v) : square(haste * out->speed);
    const real unknown_offsets = (square(2 * COMMON_OFFSET) + 1) * m->radio_variance;
    size_t count = 0;
    for (const anchor *a = kept->of; a < kept->of + kept->count; a++) {
        if (a->age > MAX_AGE)
            continue;
        const real variance = a->variance * v->range_noise + m->station_variance +
                              square(a->age) * (speed2 + m->step.drive.at[0] * a->age / 3) +
                              (tracked ? 0 : R(0.5) * unknown_offsets);
        ranges[count] = a->range;
        if (tracked) {
            const real offset = 2 * m->offsets * filter_mean(&v->fused, STATE_OFFSET);
            ranges[count] += distance_to(v, a, 0) - distance_to(v, a, a->age) - offset;
        }
        const real miss = v->placed ? a->range - distance_to(v, a, a->age) : 0;
        if (square(miss) > 16 * (variance + unknown_offsets)) {
            out->misfitted++;
            out->too_short += miss < 0;
        }
        for (size_t k = 0; k < 3; k++)
            positions[3 * count + k] = a->position[k];
        sigmas[count++] = real_sqrt(variance);
    }
    const mvcp_spheres spheres = {count, positions, ranges, sigmas, NULL};
    out->status = mvcp_multilaterate(&spheres, m->options.height, &out->solution, excluded);
    out->odds = 0;
    out->count = (int)count;
    for (size_t i = 0; i < count; i++) {
        out->excluded += excluded[i];
        if (out->status == MVCP_AMBIGUOUS && !excluded[i])
            out->odds += (square(ranges[i] - between(out->solution.mirror, positions + 3 * i)) -
                          square(ranges[i] - between(out->solution.position, positions + 3 * i))) /
                         (2 * square(sigmas[i]));
    }
}
