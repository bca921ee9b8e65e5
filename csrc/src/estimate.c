/* The end of a vehicle's epoch: what it learns of its own reliability, and what it reports. */
#include "vehicle.h"

#define PLANE_SIGMA R(0.05) /* no floor is flatter, nor any antenna's height better known */

HOT void mvcp_vehicle_covariance(const vehicle *v, real out[6]) {
    tile_corner(filter_tile(&v->fused, 0, 0), out);
    const real known = sym_trace(out);
    const real seen = (real)(v->scatter[XX] + v->scatter[YY] + v->scatter[ZZ]);
    if (!v->cooperated || seen <= known)
        return;
    const real excess = 1 - known / seen, shape = SHAPE_FROM_FILTER;
    for (int k = 0; k < 6; k++)
        out[k] += excess * ((1 - shape) * (real)v->scatter[k] + shape * out[k] * seen / known);
}

INLINE void follow_probes(vehicle *v, const model *m) {
    const probe *error = v->fused.state->error;
    float now[6];
    for (int i = 0, entry = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            now[entry++] = probe_mean_product(error[i], error[j]);
    float *mean = v->scatter;
    const float size = now[XX] + now[YY] + now[ZZ], past = mean[XX] + mean[YY] + mean[ZZ];
    /* A change by more than a factor of 2 is no accident of the draws, and is followed at once. */
    const float rescale = past > 2 * size               ? 2 * size / past
                          : 2 * past < size && past > 0 ? size / (2 * past)
                                                        : 1;
    const float blend = past > 0 ? (float)(m->blend * R(0.6)) : 1;
    for (int k = 0; k < 6; k++)
        mean[k] = (1 - blend) * rescale * mean[k] + blend * now[k];
}

INLINE void adapt(vehicle *v, const model *m) {
    const tally *t = &v->tally;
    if (t->plausible) {
        const real count = (real)t->plausible, rate = count / (count + RANGE_NOISE_SAMPLES);
        const real change = 1 + rate * (t->misfit / count / RANGE_MISFIT - 1);
        v->range_noise = real_min(real_max(v->range_noise * change, 1), R(1e6));
    }
    if (t->seen) {
        const real count = (real)t->seen;
        const real wariness = v->wariness + WARINESS_RISE * (real)t->skew - WARINESS_FALL * count;
        v->wariness = real_min(real_max(wariness, m->offsets), 1);
        v->doubt += ((real)t->rejected - count * v->doubt) / (count + DOUBT_SAMPLES);
    }
    const int swerved = t->impossible >= 2 && 2 * t->rejected > t->seen;
    /* A manoeuvre explains a dispute away. A misplaced station comes to fit now and then. */
    v->dispute *= v->boost > 1 ? square(square(1 - m->blend)) : 1 - m->blend / 4;
    if (t->rejected && (swerved || v->doubt > (t->impossible ? DISPUTED : BELIED)) &&
        vehicle_lacks_fixes(v))
        v->dispute = t->excess / (real)t->rejected;
    /* Ranges that miss by many times their stated sigma are more likely wrong than noisy. */
    const real misfit = (v->range_noise - RANGE_GATE) * square(2 * m->options.range_sigma);
    if (misfit > v->dispute && vehicle_lacks_fixes(v))
        v->dispute = misfit;
    /* Process noise opens the gate only along directions that no accepted measurement holds. */
    if (swerved)
        v->boost = MAX_BOOST;
    else if (t->rejected && v->doubt > DOUBTFUL)
        v->boost = real_min(v->boost * 4, MAX_BOOST);
    else if (v->boost > 1)
        v->boost = real_max(v->boost * square(square(1 - m->blend)), 1);
}

HOT void mvcp_vehicle_settle(vehicle *v, const model *m) {
    if (!v->placed)
        mvcp_anchors_review(v, m);
    if (v->placed)
        mvcp_track_confine(v, m);
}

HOT void mvcp_vehicle_end(vehicle *v, const model *m) {
    if (v->placed)
        adapt(v, m);
    mvcp_anchors_review(v, m);
    if (v->cooperated)
        follow_probes(v, m);
    if (v->cooperated && !v->tally.links) {
        const sheaf carry = v->carry;
        sheaf_step(&v->carry, (float)-m->blend, &carry, 4);
    }
}

/* Replaces the density by the moments of its part between the height limits. */
static void truncate_height(const real height[2], mvcp_estimate *e) {
    real *c = e->covariance;
    const real sigma = real_sqrt(c[ZZ]), reach = 4;
    const real z = real_min(real_max(e->position[2], height[0] - 2 * sigma), height[1] + 2 * sigma);
    const real low = real_max((height[0] - z) / sigma, -reach);
    const real high = real_min((height[1] - z) / sigma, reach);
    real shift = 0, variance = 1;
    if (low > -reach || high < reach) {
        enum { STEPS = 16 };
        real mass = 0, second = 0;
        for (int i = 0; i < STEPS; i++) {
            const real at = low + (high - low) * ((real)i + R(0.5)) / STEPS;
            const real density = real_exp(-at * at / 2);
            mass += density;
            shift += density * at;
            second += density * at * at;
        }
        shift /= mass;
        variance = real_min(second / mass - shift * shift, 1);
    }
    const real column[3] = {c[XZ] / sigma, c[YZ] / sigma, sigma};
    e->position[2] = z;
    for (int k = 0; k < 3; k++)
        e->position[k] += shift * column[k];
    sym_add_outer(c, real_max(variance, R(1e-4)) - 1, column);
}

void mvcp_estimate_confine(const model *m, mvcp_estimate *e) {
    const real *height = m->options.height;
    if (m->flat) {
        e->position[2] = height[0];
        e->covariance[ZZ] += square(PLANE_SIGMA);
    } else if (height[0] > -MAX_LENGTH || height[1] < MAX_LENGTH) {
        truncate_height(height, e);
    }
}

static mvcp_status status_of(const vehicle *v) {
    if (v->ambiguous)
        return MVCP_AMBIGUOUS;
    if (v->silence > COASTING_AFTER)
        return MVCP_COASTING;
    return v->dispute > tile_corner_trace(filter_tile(&v->fused, 0, 0)) ? MVCP_INCONSISTENT
                                                                        : MVCP_OK;
}

HOT void mvcp_vehicle_estimate(const vehicle *v, const model *m, mvcp_estimate *out) {
    if (!v->placed) {
        *out = unknown_estimate();
        return;
    }
    for (int k = 0; k < 3; k++) {
        out->position[k] = filter_mean(&v->fused, k);
        out->velocity[k] = filter_mean(&v->fused, STATE_VELOCITY + k);
    }
    mvcp_vehicle_covariance(v, out->covariance);
    const real unseen = v->dispute + vehicle_drift(v, m);
    for (int k = 0; k < 3 - m->flat; k++)
        out->covariance[sym_diagonal(k)] += unseen;
    out->offset = out->offset_sigma = 0;
    if (m->offsets > 0) {
        const probe error = v->fused.state->error[STATE_OFFSET];
        const real seen = v->cooperated ? (real)probe_mean_product(error, error) : 0;
        out->offset = filter_mean(&v->fused, STATE_OFFSET);
        out->offset_sigma =
            real_sqrt(real_max(filter_entry(&v->fused, STATE_OFFSET, STATE_OFFSET), seen));
    }
    mvcp_estimate_confine(m, out);
    if (v->ambiguous)
        sym_add_outer(out->covariance, R(0.5), v->mirror);
    out->status = status_of(v);
}
