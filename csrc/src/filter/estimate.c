/* What a vehicle reports. */
#include "body.h"

void mvcp_vehicle_covariance(const vehicle *v, real out[6]) {
    filter_block(vehicle_output(v), POSITION, out);
    if (!v->cooperated)
        return;
    /* The ensemble knows the error's size, but seven members are a poor guide to its shape. So its
     * covariance is shrunk toward a multiple of the local filter's. */
    real local[6], inverse[6], size = 0;
    filter_block(&v->local, POSITION, local);
    if (!sym_invert(local, inverse))
        return;
    real floor = 0;
    for (int k = 0; k < 6; k++) {
        const real twice = k == XX || k == YY || k == ZZ ? 1 : 2;
        size += twice * inverse[k] * (real)v->scatter[k];
        floor += twice * inverse[k] * out[k];
    }
    const real axes = local[ZZ] < R(1e-8) ? 2 : 3;
    const real excess = real_max(ENSEMBLE_MARGIN - floor / (size + R(1e-30)), 0);
    for (int k = 0; k < 6; k++)
        out[k] +=
            excess * ((1 - SHRINKAGE) * (real)v->scatter[k] + SHRINKAGE * local[k] * size / axes);
}

static mvcp_status status_of(const vehicle *v, real misfit) {
    if (v->ambiguous)
        return MVCP_AMBIGUOUS;
    if (v->silence > COASTING_AFTER)
        return MVCP_COASTING;
    if (misfit > filter_trace(vehicle_output(v), POSITION))
        return MVCP_INCONSISTENT;
    /* Without fixes to settle it, even a near rival leaves the side in doubt. So does one that has
     * merged with a vague track. */
    const int unresolved =
        v->rival.odds < DOUBTFUL && vehicle_fix_variance(v) >= square(MAX_SIGMA) &&
        dot3(v->rival.offset, v->rival.offset) + 4 * filter_trace(vehicle_output(v), POSITION) >
            square(R(0.5));
    return v->undetermined > COASTING_AFTER || unresolved ? MVCP_AMBIGUOUS : MVCP_OK;
}

void mvcp_vehicle_integrity(const vehicle *v, const model *m, integrity *out) {
    /* Fixes that agree with the track bound how far off it can be, unless they are in doubt too. */
    const real misfit =
        v->misfit < vehicle_fix_variance(v) || vehicle_is_contradicted(v) ? v->misfit : 0;
    out->status = status_of(v, misfit);
    out->unmodelled =
        misfit + 3 * motion_variance(real_max(v->motion[0].psd, m->psd[0]), v->undetermined);
    out->rival_probability = 0;
    if (v->rival.odds < DECISIVE)
        out->rival_probability = v->ambiguous ? R(0.5) : 1 / (1 + real_exp(v->rival.odds));
    for (int k = 0; k < 3; k++)
        out->rival[k] = v->rival.offset[k];
}

void mvcp_vehicle_estimate(const vehicle *v, const model *m, mvcp_estimate *out) {
    const filter *f = vehicle_output(v);
    integrity known;
    if (!v->placed) {
        *out = unknown_estimate();
        return;
    }
    for (int k = 0; k < 3; k++) {
        out->position[k] = f->mean[POSITION + k];
        out->velocity[k] = f->mean[VELOCITY + k];
    }
    out->offset = out->offset_sigma = 0;
    if (model_has_offsets(m)) {
        out->offset = v->local.mean[OFFSET];
        out->offset_sigma = real_sqrt(filter_variance(&v->local, OFFSET));
    }
    report_heading(f, v->layout.at[STATE_HEADING], out);
    mvcp_vehicle_covariance(v, out->covariance);
    mvcp_vehicle_integrity(v, m, &known);
    mvcp_report(m, &known, out);
}
